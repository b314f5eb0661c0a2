"""Columns whose values are of a size that contradicts their unit. Each finding is a role and a fault."""

from collections.abc import Iterator

import numpy as np

from validator.common.arrays import IntArray
from validator.common.vocabulary import RETAIL_CLASSES
from validator.errors import Fault
from validator.submission.manifest import Manifest
from validator.submission.roles import AMOUNTS, SCALE_ROLES
from validator.submission.rows.typed import TypedTable

_SIZED = {"time", "term", "maturity", "ead", "pd"}
_LONGEST_MATURITY, _LARGEST_USUAL_LOAN = 50, 5e10
# Each column's partner, and the least and the most that it can be of it.
_PARTNERS = {
    "rwa": ("ead", 0.002, 50),
    "realised_ead": ("ead", 0.005, 200),
    "pd_before_margin": ("pd", 1 / 40, 20),
    "default_rate": ("pd", 1 / 25, 40),
}


def scale_doubts(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, Fault]]:
    """Capping would hide these: every maturity at five years, or no firm small enough to be an SME."""
    classes = typed.columns.get("asset_class")
    wholesale = (
        ~classes.isin(RETAIL_CLASSES) if classes is not None else np.zeros(len(typed.table), dtype=bool)
    )
    for role, least, typical, unit in (("maturity", 6, 12, "months"), ("turnover", 500, 5000, "thousands")):
        if role in typed.mapping.roles and role in typed.columns and role not in manifest.units:
            if role in typed.divisors and (role == "turnover" or typed.divisors[role] != 1):
                continue
            values = typed.columns[role][wholesale & ~np.isnan(typed.columns[role])]
            per_euro = max(manifest.euro_rate or 1, 1) if role == "turnover" else 1
            if len(values) >= 3 and (
                (np.mean(values >= least * per_euro) > 0.9 and np.median(values) >= typical * per_euro)
                or (role == "maturity" and np.mean(values > _LONGEST_MATURITY) > 0.1)
            ):
                yield role, in_doubt(typed, role, f"the median is {np.median(values):,.0f}", unit)


def size_doubts(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, Fault]]:
    """Values that no loan has, in the unit that was assumed or that the file states."""
    for role in typed.mapping.roles.keys() & typed.columns.keys() & _SIZED - manifest.units.keys():
        divisor, cause = typed.divisors.get(role, 1), None
        if (role != "time" and divisor == 1) or not len(
            values := typed.columns[role][~np.isnan(typed.columns[role])]
        ):
            continue
        if role == "time":
            months = values * manifest.months_a_time_unit
            if len(months) >= 3 and (np.mean(months > 480) > 0.2 or np.median(months) >= 300):
                cause, unit = f"the median is {np.median(months):,.0f} months", "days"
        elif role == "term" and np.median(values) > 12 * _LONGEST_MATURITY:
            cause, unit = f"the median is {np.median(values):,.0f} months", "months"
        elif (
            role == "maturity" and (values * divisor).max() <= 5 and (np.round(values * divisor, 6) % 1).any()
        ):
            cause, unit = "its values look like years, though the file says otherwise", "years"
        elif role == "ead" and "count" not in typed.columns and np.median(values) > _LARGEST_USUAL_LOAN:
            cause, unit = (
                f"in the unit that the file states, the median loan is {np.median(values):,.0f}",
                "ones",
            )
        elif role == "pd" and typed.roles is SCALE_ROLES and values.max() * divisor <= 1:
            cause, unit = (
                "no PD is written above 1, though the file says that they are no fractions",
                "fraction",
            )
        if cause:
            yield role, in_doubt(typed, role, cause, unit)


def partner_doubts(typed: TypedTable, manifest: Manifest) -> Iterator[tuple[str, Fault]]:
    """A column that is tens of times larger or smaller than one which it must resemble."""
    nearest = min(typed.mapping.curve, key=lambda month: abs(month - manifest.horizon_months), default=None)
    partners = _PARTNERS | (
        {f"curve {nearest}": ("pd", 1 / 40, 40)} if manifest.curve.kind == "cumulative_pd" else {}
    )
    for name, (partner, least, most) in partners.items():
        key = name.split()[0]
        if {name, partner} <= typed.columns.keys() & typed.origin.keys() and key not in manifest.units:
            both = ~np.isnan(typed.columns[name] + typed.columns[partner])
            own, other = (typed.columns[each].sum(where=both) for each in (name, partner))
            is_given = not (typed.is_constant(name) or typed.is_constant(partner))
            # Few defaults are no sign, unless a stated unit has made them so few.
            least *= name != "default_rate" or typed.divisors.get(name, 1) > 1
            if is_given and own > 0 and other > 0 and not least <= own / other <= most:
                cause = f"it is {own / other:.2g} times column {typed.origin[partner][1]}"
                if key not in AMOUNTS:
                    yield name, in_doubt(typed, name, cause, "fraction" if own < other else "percent")
                else:  # the bank's figure may really be this wrong, and nothing else rests on it
                    doubt = in_doubt(typed, name, cause, "thousands" if own < other else "ones")
                    typed.warn(doubt.removeprefix(f"{typed.table.name}, "))


def in_doubt(typed: TypedTable, name: str, cause: str, unit: str, rows: IntArray | None = None) -> Fault:
    key = name.split()[0]
    cause += f", so its unit is in doubt. State it under `units`, such as `units: {{{key}: {unit}}}`."
    return typed.table.fault("unit_in_doubt", cause, typed.origin[name][1], rows, f"units.{key}")
