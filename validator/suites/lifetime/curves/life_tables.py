"""Hazards of default and prepayment by the loans' age: for the whole book, by term and by grade."""

from collections.abc import Iterator

import numpy as np

from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output, rows
from validator.common.vocabulary import Event
from validator.portfolio import Sample
from validator.record import Row
from validator.stats import pools
from validator.stats.survival import life_table
from validator.suites.lifetime.curves.cohort import Cohort

_MOST_TERMS, _MOST_INTERVALS = 5, 40
_HALF_YEARS_UP_TO = 72

TABLES = {
    "lifetime.life_table": TableSpec(
        "Life table by age of the loan",
        columns(
            by=("By", Unit.TEXT),
            group=("Group", Unit.TEXT),
            start=("After month", Unit.COUNT),
            end=("To month", Unit.COUNT),
            at_risk=("At risk", Unit.COUNT),
            defaults=("Defaults", Unit.COUNT),
            prepaid=("Prepaid", Unit.COUNT),
            matured=("Matured", Unit.COUNT),
            censored=("Censored", Unit.COUNT),
            default_hazard=("Default hazard", Unit.RATE),
            prepayment_hazard=("Prepayment hazard", Unit.RATE),
        ),
        "{group}, to month {end}",
    )
}


def ages(sample: Sample, members: IntArray) -> tuple[FloatArray, FloatArray]:
    """The loans' ages in months when first and last seen. Only a panel has loans that enter late."""
    entry = sample["entry"][members] if sample.has("entry") else np.zeros(len(members))
    return entry, entry + sample["time"][members]


def _interval_ends(oldest: float, period: float) -> FloatArray:
    step = 6 if oldest <= _HALF_YEARS_UP_TO else 12 * np.ceil(oldest / 12 / _MOST_INTERVALS)
    step = period * np.ceil(step / period)
    return step * np.arange(1, max(np.ceil(oldest / step), 1) + 1)


def _by_term(cohort: Cohort) -> Iterator[tuple[str, IntArray]]:
    term = cohort.book.sample["term"][cohort.rows]
    edges = np.unique(term)[:-1]
    if len(edges) >= _MOST_TERMS:
        edges = pools.quantile_edges(term, np.ones(len(term)), pools.equal_shares(_MOST_TERMS))
    band = pools.assign(term, edges)
    for index in np.unique(band):
        low, high = term[band == index].min(), term[band == index].max()
        yield f"{low:g} months" if low == high else f"{low:g} to {high:g} months", cohort.rows[band == index]


def _group_rows(sample: Sample, members: IntArray, ends: FloatArray) -> list[Row]:
    (entry, exit_age), event = ages(sample, members), sample["event"][members]
    table = life_table(exit_age, event, ends, entry=entry)
    # An interval that was watched only in part would show a hazard that is too low.
    cut_short = np.any(event[exit_age == exit_age.max()] == Event.CENSORED)
    partial = (table.start < entry.min()) | (cut_short & (table.end > exit_age.max()))
    hazards = {
        name: np.where(partial, np.nan, getattr(table, name))
        for name in ("default_hazard", "prepayment_hazard")
    }
    return [row for row in rows(**vars(table) | hazards) if row["at_risk"]]


def tabulate_hazards(cohort: Cohort, output: Output) -> None:
    sample = cohort.book.sample
    ends = _interval_ends(ages(sample, cohort.rows)[1].max(), cohort.period)
    groups = [("book", "All loans", cohort.rows)]
    if sample.has("term"):
        groups += [("term", name, members) for name, members in _by_term(cohort)]
    groups += [("grade", name, part.rows) for name, part in cohort.by_grade()]
    output.tables["lifetime.life_table"] = [
        {"by": by, "group": name} | row
        for by, name, members in groups
        for row in _group_rows(sample, members, ends)
    ]
    if sample.has("entry"):
        output.notes.append(
            "Hazards and hazard ratios run by age since origination, with each loan at risk from its first row."
            if sample.has("origination")
            else "With no `origination`, a loan's age counts from its first row."
        )
