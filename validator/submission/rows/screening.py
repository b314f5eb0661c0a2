"""Stops on a whole column whose unit or meaning is in doubt."""

import re
from collections.abc import Iterator

import numpy as np

from validator.common.arrays import FloatArray
from validator.errors import Fault, fault
from validator.submission.manifest import Manifest
from validator.submission.roles import squeeze
from validator.submission.rows.magnitudes import in_doubt, partner_doubts, scale_doubts, size_doubts
from validator.submission.rows.typed import TypedTable

SCORE_REMEDY = (
    "give its scaling, as in `score: {points: 600, odds: 50, points_to_double: 20}`, "
    "or a `master_scale` with score bands"
)
_ONE_IS_GOOD = "`outcomes: {default: [0], good: [1]}`"
_GOOD_WORDS = re.compile(r"good|(?<!un)(?<!not)paid|(?<!non)performing|surviv|no[nt]?default|^ok$|^gut")
# Above these, a fifth of a column is more likely in another unit than wrong.
_USUAL_LIMITS = {
    "pd": (1, "percent"),
    "lgd": (1, "percent"),
    "elbe": (1, "percent"),
    "rate": (1, "percent"),
    "realised_lgd": (3, "percent"),
    "curve": (1.5, "percent"),
    "prepayment_curve": (1.5, "percent"),
    "turnover": (100_000, "ones"),
    "total_assets": (10_000_000, "ones"),
    "pd_before_margin": (1, "percent"),
    "lgd_in_default": (3, "percent"),
    "ccf": (3, "percent"),
    "realised_ccf": (10, "percent"),
    "age": (40, "days"),
}
_LEAST_MEAN_PD = 1e-4  # a third of the lowest regulatory floor


def unit_doubts(typed: TypedTable, manifest: Manifest) -> dict[str, Fault]:
    """By role. Excluding the large values of a column in percent would silently misread the small ones."""
    finders = (scale_doubts, _large_values, _outcome_doubts, _score_doubt, size_doubts, partner_doubts)
    return dict(doubt for find in finders for doubt in find(typed, manifest))


def _large_values(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, Fault]]:
    for name, (table, header) in typed.origin.items():
        role = name.split()[0]
        if role in _USUAL_LIMITS.keys() - manifest.units and table is typed.table and name in typed.columns:
            limit, unit = _USUAL_LIMITS[role]
            limit = max(limit, typed.roles[role].ceiling or 0) if role in ("lgd", "elbe") else limit
            if role in ("turnover", "total_assets"):
                limit = round(limit * max(manifest.euro_rate or 1, 1))
            values = typed.columns[name]
            large = np.flatnonzero(values > limit)
            if len(large) >= max(3, np.count_nonzero(~np.isnan(values)) / 5):
                example = f"{table.place(large[0])}: {table.cell(header, int(large[0]))}"
                cause = f"{len(large):,} values lie above {limit:,} ({example})"
                yield name, in_doubt(typed, name, cause, unit, large)


def pd_unit_doubt(
    typed: TypedTable, manifest: Manifest, pd: FloatArray, loans: FloatArray, defaults: FloatArray
) -> Fault | None:
    """Where all PDs are written below 1, only the outcomes show whether they are percentages."""
    key, name = "pd", "pd"
    if "pd" not in typed.origin and typed.mapping.curve:
        key, name = "curve", f"curve {min(typed.mapping.curve)}"
    if name not in typed.origin or typed.is_constant(name) or key in manifest.units:
        return None
    divisor = typed.divisors.get(name, 1)
    observed, expected = np.nansum(defaults), np.nansum(pd * loans)
    if np.any(pd * divisor > 1):
        return None
    # Beyond this many defaults, fractions are the likelier reading by the Poisson law.
    likelier_fractions = observed > expected * (divisor - 1) / np.log(divisor) if divisor > 1 else False
    if divisor == 1 and observed >= 3 and 40 * observed < expected < 250 * observed:
        predicted, unit = f"the PDs predict {expected:,.0f}", "percentages"
    elif likelier_fractions or (divisor > 1 and expected < _LEAST_MEAN_PD * loans.sum()):
        predicted, unit = f"in the unit that the file states, the PDs predict {expected:,.2f}", "fractions"
    else:
        return None
    cause = f"{predicted} defaults and {observed:,.0f} occurred, so they may be {unit}."
    choice = f"Say which with `units: {{{key}: percent}}` or `units: {{{key}: fraction}}`."
    return typed.table.fault("unit_in_doubt", f"{cause} {choice}", typed.origin[name][1], key=f"units.{key}")


def _outcome_doubts(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, Fault]]:
    roles, columns = typed.mapping.roles, typed.columns
    loans = counts(typed) * ~columns.get("pending", np.False_)
    if "pd" in columns and "default" in typed.roles:
        performing = columns.get("in_default", 0) != 1
        pds = columns["pd"] if performing is True else np.where(performing, columns["pd"], np.nan)
        if doubt := pd_unit_doubt(
            typed, manifest, pds, loans, columns.get("default", np.zeros(1)) * performing
        ):
            yield "pd", doubt
    if "default" not in columns:
        return
    if "default" in roles and not manifest.outcomes and 2 * np.nansum(columns["default"]) > loans.sum():
        sentence = f"most loans have a 1 in column {roles['default']}. If that means good, say so with {_ONE_IS_GOOD}"
        if "count" not in columns and _GOOD_WORDS.search(squeeze(roles["default"])):
            message = f"{typed.table.name}: {sentence}; if not, swap the two values there."
            places = typed.table.places(roles["default"], key="outcomes")
            yield "default", fault("outcome_in_doubt", message, **places)
        elif "count" not in columns:
            typed.table.notes.append(f"Read as defaults, though {sentence}.")


def _score_doubt(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, Fault]]:
    if "pd" in typed.mapping.roles and "pd" in typed.columns:
        divisor = typed.divisors.get("pd", 1)
        values, header = typed.columns["pd"] * divisor, typed.mapping.roles["pd"]
        named_so = "score" in squeeze(header) or "points" in squeeze(header)
        above = np.count_nonzero(values > (1 if named_so and "pd" not in manifest.units else 100))
        if divisor <= 100 and 2 * above > len(values) and (values > 100).any():
            cause = (
                f"values from {np.nanmin(values):g} to {np.nanmax(values):g} look like a score, not a PD. "
                f"Name it as the `score`, and {SCORE_REMEDY}. "
                "If they are PDs in basis points, say `units: {pd: basis_points}`."
            )
            yield "pd", typed.table.fault("pd_looks_like_score", cause, header, key="score")


def counts(typed: TypedTable) -> FloatArray:
    if "count" not in typed.columns:
        return np.ones(len(typed.table))
    return np.clip(np.nan_to_num(typed.columns["count"], nan=1, posinf=1), 0, None)
