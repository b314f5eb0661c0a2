"""Says which necessary roles a table lacks, and which keys would supply them."""

from collections.abc import Iterator

from validator.common.formatting import listed
from validator.errors import Fault
from validator.submission.roles import candidates
from validator.submission.rows.outcome_source import OutcomeSource
from validator.submission.rows.screening import SCORE_REMEDY
from validator.submission.rows.typed import TypedTable
from validator.tables.header import is_figure


def _missing(typed: TypedTable, role: str, alternative: str = "") -> Fault:
    table = typed.table
    headless = " If the file has no header, name its columns with `read: {names: [...]}`."
    cause = (
        f"the column for '{role}' is missing. Name it with `--column {role}=NAME` or under "
        f"`columns`{alternative}. The columns are {listed(table.columns)}."
    ) + headless * any(map(is_figure, table.columns))
    return table.fault("column_missing", cause, key=f"columns.{role}")


def _other_pds(typed: TypedTable, given: set[str]) -> str:
    if scores := candidates(typed.table.columns, ["score"], use_aliases=True).get("score"):
        return f". If {scores[0]} is a score, {SCORE_REMEDY}"
    if "grade" in given:
        return ", or give a `master_scale` with each grade's PD, a `model_file` or a `curve`"
    return (
        ", or give a `model_file`, a `curve`, a `score` with its scaling, or a `grade` and a `master_scale`"
    )


def missing_roles(
    typed: TypedTable, source: OutcomeSource, needs_pd: bool, needs_outcome: bool
) -> Iterator[Fault]:
    given = {*typed.origin, *typed.columns, *typed.mapping.unmatched}
    if typed.is_panel:
        yield from (_missing(typed, role) for role in ("id", "period") if role not in given)
    if needs_pd and "pd" not in given:
        yield _missing(typed, "pd", _other_pds(typed, given))
    if needs_outcome and source is OutcomeSource.NONE:
        events = "an `event`" if typed.is_panel else "`time` and `event`"
        others = f", or give {events}, a `default_date`, `days_past_due` or a register under `defaults`"
        yield _missing(
            typed, "default", f"{others}. To reconcile capital alone, write `columns: {{default: null}}`"
        )
    if source.is_dated and not given & {"period", "origination"} and not typed.is_panel:
        yield _missing(
            typed,
            "period",
            ", or give one date for all rows with `--set period=2024-12-31`. "
            "Default dates count from it, or else from the `origination`",
        )
    elif source.is_dated and source is not OutcomeSource.STATUS and typed.start and typed.start.days is None:
        role = "period" if typed.calendar else "origination"
        cause = (
            "default dates need the day on which each window starts, not a year or a number. "
            f"If it counts days, say `units: {{{role}: sas_date}}` or `excel_date`."
        )
        yield typed.table.fault("periods_not_dates", cause, typed.origin[role][1], key=f"units.{role}")
    if source is OutcomeSource.REGISTER and not given & {"id", "obligor"} and not typed.is_panel:
        yield _missing(typed, "obligor", ", or name the `id`. The default register is joined on it")
    if "count" in given and (typed.is_panel or "obligor" in given or source.is_dated):
        cause = (
            "grouped rows (`count`) cannot be a panel, name an `obligor`, or take their outcomes from dates."
        )
        yield typed.table.fault("groups_not_possible", cause, key="columns.count")
