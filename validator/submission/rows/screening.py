"""Stops on a whole column in doubt, and measures what leaving out invalid rows costs."""

from collections.abc import Iterator

import numpy as np

from validator.common.arrays import BoolArray, FloatArray
from validator.common.vocabulary import RETAIL_CLASSES, Event
from validator.portfolio import Exclusion
from validator.submission.manifest import Manifest
from validator.submission.roles import WORKOUT_ROLES
from validator.submission.rows.schema import Fault
from validator.submission.rows.typed import TypedTable

# Above these, a fifth of a column is more likely in another unit than wrong.
_USUAL_LIMITS = {
    "pd": (1, "percent"),
    "lgd": (1, "percent"),
    "elbe": (1, "percent"),
    "rate": (1, "percent"),
    "realised_lgd": (3, "percent"),
    "curve": (1.5, "percent"),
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
    return dict([*_scale_doubts(typed, manifest), *_large_values(typed, manifest)])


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
                        f"{table.name}, column {header}: {len(large):,} values lie above {limit:,} (row "
                        f"{table.row_numbers[large[0]]}: {table.cell(header, int(large[0]))}), so its unit is in "
                        f"doubt. State it under `units`, such as `units: {{{role}: {unit}}}`."
                    ),
                )
    if "pd" in typed.mapping.roles and {"pd", "default"} <= set(typed.columns) and "pd" not in manifest.units:
        loans = _counts(typed)
        loans = loans * ~typed.columns["pending"] if "pending" in typed.columns else loans
        defaults, expected = np.nansum(typed.columns["default"]), np.nansum(typed.columns["pd"] * loans)
        if np.all(~(typed.columns["pd"] > 1)) and defaults >= 3 and 40 * defaults < expected < 250 * defaults:
            yield (
                "pd",
                (
                    f"{typed.table.name}, column {typed.mapping.roles['pd']}: the PDs predict {expected:,.0f} "
                    f"defaults and {defaults:,.0f} occurred, so they may be percentages. "
                    "Say which with `units: {pd: percent}` or `units: {pd: fraction}`."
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


def _counts(typed: TypedTable) -> FloatArray:
    return np.clip(
        np.nan_to_num(typed.columns.get("count", np.ones(len(typed.table))), nan=1, posinf=1), 0, None
    )


def _defaults(typed: TypedTable, manifest: Manifest) -> FloatArray:
    """Defaults by row, NaN where the outcome cannot be read."""
    loans, columns = _counts(typed), typed.columns
    if "default" in columns:
        flag = columns["default"]
        return np.where((flag >= 0) & (flag <= loans) & (flag == np.floor(flag)), flag, np.nan)
    event = columns.get("event", np.zeros(len(loans)))
    in_time = ~(
        columns.get("time", np.zeros(len(loans))) * manifest.months_a_time_unit > manifest.horizon_months
    )
    return np.where(np.isnan(event), np.nan, (event == Event.DEFAULT) * in_time * loans)


def measure_exclusion(
    typed: TypedTable, manifest: Manifest, faults: list[Fault], excluded: BoolArray
) -> Exclusion:
    loans, defaults = _counts(typed), _defaults(typed, manifest)
    exposure = np.abs(np.nan_to_num(typed.columns.get("ead", np.zeros(len(loans))), posinf=0, neginf=0))
    known = np.nan_to_num(defaults)

    def share(amounts: FloatArray, rows: BoolArray, empty: float = 0.0) -> float:
        return float(amounts[rows].sum() / amounts.sum()) if amounts.any() else empty

    def shares(rows: BoolArray) -> dict[str, float]:
        return {
            "loan_share": share(loans, rows),
            "exposure_share": share(exposure, rows, np.nan),
            "default_share": share(known, rows),
        }

    period = typed.columns.get("period", np.zeros(len(loans)))
    latest = (exposure if exposure.any() else loans) * (period == np.fmax.reduce(period))
    unknown = excluded & np.isnan(defaults)
    listing = [
        {"file": f.file, "column": f.column, "cause": f.cause, "rows": int(f.rows.sum())}
        | shares(f.rows)
        | {"examples": f.examples}
        for f in faults
    ]
    return Exclusion(
        file=typed.table.name,
        rows=int(excluded.sum()),
        unknown_outcome_share=share(np.where(unknown, loans, known), unknown),
        latest_share=share(latest, excluded),
        faults=listing,
        **shares(excluded),
    )
