"""The units in which each role may be given. The first of each is the usual one."""

from validator.common.inputs import Roles
from validator.submission.roles import AMOUNTS
from validator.tables import DATE_UNITS
from validator.tables.unit_words import Dimension

_RATES = {"fraction": 1.0, "percent": 100.0, "basis_points": 10_000.0, "per_mille": 1000.0}
ONES = {"ones": 1.0, "thousands": 1e-3, "millions": 1e-6, "billions": 1e-9}
_MILLIONS = {"millions": 1.0, "thousands": 1e3, "ones": 1e6, "billions": 1e-3}
_YEARS = {"years": 1.0, "months": 12.0, "days": 365.0, "quarters": 4.0, "weeks": 365 / 7}
_MONTHS = {"months": 1.0} | {unit: number / 12 for unit, number in _YEARS.items()}
_DAYS = {"days": 1.0} | {unit: number / 365 for unit, number in _YEARS.items()}
# What a column's numbers are divided by, for the roles that are not rates.
_DIVISORS = {
    **dict.fromkeys(["maturity", "age"], _YEARS),
    **dict.fromkeys(["time", "term", "due_month"], _MONTHS),
    **dict.fromkeys(["days_past_due", "days_late"], _DAYS),
    **dict.fromkeys(["turnover", "total_assets"], _MILLIONS),
    **dict.fromkeys(AMOUNTS, ONES),
}


def divisors(key: str) -> dict[str, float]:
    """For a role that `has_unit`, or a curve."""
    return _DIVISORS.get(key, _RATES)


def dimension_of(key: str) -> Dimension:
    return "rate" if key not in _DIVISORS else "money" if "ones" in _DIVISORS[key] else "time"


def has_unit(key: str, roles: Roles) -> bool:
    return key in (*_DIVISORS, "curve", "prepayment_curve") or (key in roles and roles[key].kind == "rate")


def units_by_key(roles: Roles) -> dict[str, list[str]]:
    """All that may stand under `units`."""
    numbers = {
        key: list(divisors(key)) for key in (*roles, "curve", "prepayment_curve") if has_unit(key, roles)
    }
    return numbers | {key: list(DATE_UNITS) for key, role in roles.items() if role.kind in ("date", "period")}


def spelt(unit: str) -> str:
    return "fractions" if unit == "fraction" else unit.replace("_", " ")
