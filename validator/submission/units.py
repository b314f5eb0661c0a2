"""The units in which each role may be given. The first of each is the usual one."""

from validator.submission.roles import AMOUNTS, EVERY_ROLE
from validator.tables import DATE_UNITS
from validator.tables.unit_words import Dimension

_RATES = {"fraction": 1.0, "percent": 100.0, "basis_points": 10_000.0, "per_mille": 1000.0}
ONES = {"ones": 1.0, "thousands": 1e-3, "millions": 1e-6, "billions": 1e-9}
_MILLIONS = {"millions": 1.0, "thousands": 1e3, "ones": 1e6, "billions": 1e-3}
_YEARS = {"years": 1.0, "months": 12.0, "days": 365.0, "quarters": 4.0, "weeks": 365 / 7}
_MONTHS = {"months": 1.0} | {unit: number / 12 for unit, number in _YEARS.items()}
_DAYS = {"days": 1.0} | {unit: number / 365 for unit, number in _YEARS.items()}
# What a column's numbers are divided by.
DIVISORS = {
    **{role: _RATES for role, spec in EVERY_ROLE.items() if spec.kind == "rate"},
    **dict.fromkeys(["curve", "prepayment_curve"], _RATES),
    **dict.fromkeys(["maturity", "age"], _YEARS),
    **dict.fromkeys(["time", "term", "due_month"], _MONTHS),
    **dict.fromkeys(["days_past_due", "days_late"], _DAYS),
    **dict.fromkeys(["turnover", "total_assets"], _MILLIONS),
    **dict.fromkeys(AMOUNTS, ONES),
}
DIMENSIONS: dict[str, Dimension] = {
    role: "rate" if units is _RATES else "money" if "ones" in units else "time"
    for role, units in DIVISORS.items()
}
DATED = [role for role, spec in EVERY_ROLE.items() if spec.kind in ("date", "period")]
UNITS = {role: list(units) for role, units in DIVISORS.items()} | {role: list(DATE_UNITS) for role in DATED}


def spelt(unit: str) -> str:
    return "fractions" if unit == "fraction" else unit.replace("_", " ")
