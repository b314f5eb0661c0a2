"""Stops on a whole column whose unit or meaning is in doubt."""

import re
from collections.abc import Iterator

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.vocabulary import RETAIL_CLASSES
from validator.submission.manifest import Manifest
from validator.submission.roles import WORKOUT_ROLES, squeeze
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


def unit_doubts(typed: TypedTable, manifest: Manifest) -> dict[str, str]:
    """By role. Excluding the large values of a column in percent would silently misread the small ones."""
    return dict(
        doubt
        for find in (_scale_doubts, _large_values, _outcome_doubts, _score_doubt)
        for doubt in find(typed, manifest)
    )


def _large_values(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, str]]:
    for name, (table, header) in typed.origin.items():
        role = name.split()[0]
        if role in _USUAL_LIMITS.keys() - manifest.units and table is typed.table and name in typed.columns:
            limit, unit = _USUAL_LIMITS[role]
            limit = max(limit, 3) if role in ("lgd", "elbe") and typed.roles is WORKOUT_ROLES else limit
            values = typed.columns[name]
            large = np.flatnonzero(values > limit)
            if len(large) >= max(3, np.count_nonzero(~np.isnan(values)) / 5):
                yield (
                    name,
                    (
                        f"{table.name}, column {header}: {len(large):,} values lie above {limit:,} ("
                        f"{table.place(large[0])}: {table.cell(header, int(large[0]))}), so its unit is in "
                        f"doubt. State it under `units`, such as `units: {{{role}: {unit}}}`."
                    ),
                )


def percent_doubt(place: str, pd: FloatArray, loans: FloatArray, defaults: FloatArray) -> str | None:
    """PDs in percent that all lie below 1 show only in the outcomes."""
    observed, expected = np.nansum(defaults), np.nansum(pd * loans)
    if np.any(pd > 1) or observed < 3 or not 40 * observed < expected < 250 * observed:
        return None
    return (
        f"{place}: the PDs predict {expected:,.0f} defaults and {observed:,.0f} occurred, so they may be "
        "percentages. Say which with `units: {pd: percent}` or `units: {pd: fraction}`."
    )


def _outcome_doubts(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, str]]:
    roles, columns = typed.mapping.roles, typed.columns
    if "default" not in columns:
        return
    loans = counts(typed) * ~columns.get("pending", np.False_)
    if "pd" in roles and "pd" in columns and "pd" not in manifest.units:
        place = f"{typed.table.name}, column {roles['pd']}"
        if doubt := percent_doubt(place, columns["pd"], loans, columns["default"]):
            yield "pd", doubt
    if "default" in roles and not manifest.outcomes and 2 * np.nansum(columns["default"]) > loans.sum():
        sentence = f"most loans have a 1 in column {roles['default']}. If that means good, say so with {_ONE_IS_GOOD}"
        if "count" not in columns and _GOOD_WORDS.search(squeeze(roles["default"])):
            yield "default", f"{typed.table.name}: {sentence}; if not, swap the two values there."
        elif "count" not in columns:
            typed.table.notes.append(f"Read as defaults, though {sentence}.")


def _score_doubt(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, str]]:
    if "pd" in typed.mapping.roles and "pd" in typed.columns:
        values, header = typed.columns["pd"] * manifest.divisor("pd"), typed.mapping.roles["pd"]
        named_so = "score" in squeeze(header) or "points" in squeeze(header)
        above = np.count_nonzero(values > (1 if named_so and "pd" not in manifest.units else 100))
        if manifest.divisor("pd") <= 100 and 2 * above > len(values) and (values > 100).any():
            yield (
                "pd",
                (
                    f"{typed.table.name}, column {header}: values from {np.nanmin(values):g} to {np.nanmax(values):g} "
                    f"look like a score, not a PD. Name it as the `score`, and {SCORE_REMEDY}. "
                    "If they are PDs in basis points, say `units: {pd: basis_points}`."
                ),
            )


def _scale_doubts(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, str]]:
    """Capping would hide these: every maturity at five years, or no firm small enough to be an SME."""
    classes = typed.columns.get("asset_class")
    wholesale = (
        ~classes.isin(RETAIL_CLASSES) if classes is not None else np.zeros(len(typed.table), dtype=bool)
    )
    for role, least, typical, unit in (("maturity", 6, 12, "months"), ("turnover", 500, 5000, "thousands")):
        if role in typed.mapping.roles and role in typed.columns and role not in manifest.units:
            values = typed.columns[role][wholesale & ~np.isnan(typed.columns[role])]
            if len(values) >= 3 and np.mean(values >= least) > 0.9 and np.median(values) >= typical:
                yield (
                    role,
                    (
                        f"{typed.table.name}, column {typed.mapping.roles[role]}: the median is "
                        f"{np.median(values):,.0f}, so its unit is in doubt. "
                        f"State it under `units`, such as `units: {{{role}: {unit}}}`."
                    ),
                )


def counts(typed: TypedTable) -> FloatArray:
    if "count" not in typed.columns:
        return np.ones(len(typed.table))
    return np.clip(np.nan_to_num(typed.columns["count"], nan=1, posinf=1), 0, None)
