"""Names that submissions, policies and formulas share. Arrays hold positions in these tuples."""

from enum import IntEnum
from typing import Literal

ASSET_CLASSES = (
    "corporate",
    "sovereign",
    "bank",
    "public_sector",
    "large_financial",
    "hvcre",
    "residential_mortgage",
    "qrre",
    "qrre_transactor",
    "other_retail",
)
RETAIL_CLASSES = ("residential_mortgage", "qrre", "qrre_transactor", "other_retail")
APPROACHES = ("foundation", "advanced")
COLLATERAL_TYPES = ("unsecured", "financial", "receivables", "real_estate", "other_physical")

# Where a rated obligor can be after a year, other than in a grade.
DEFAULTED, OTHER_MODEL, EXITED = DESTINATIONS = ("default", "other_model", "exit")

# Roles whose values are known only after the PD was set.
OUTCOME_ROLES = (
    "default",
    "event",
    "time",
    "realised_lgd",
    "received",
    "end_grade",
    "default_date",
    "end_date",
    "cure_date",
    "default_rate",
)


# Whether a prepaid loan can no longer default (a competing risk), or is merely lost from view.
Prepayment = Literal["competing", "censoring"]


class Event(IntEnum):
    """How a loan's observation ends."""

    CENSORED = 0  # still alive when last seen
    DEFAULT = 1
    PREPAID = 2
    MATURED = 3  # repaid at term: gone for good, so not censored
