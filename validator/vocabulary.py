"""Names that submissions, policies and formulas share. Arrays hold positions in these tuples."""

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
COLLATERAL_TYPES = ("unsecured", "financial", "receivables", "real_estate", "other_physical")

# Where a rated obligor can be after a year, other than in a grade.
DEFAULTED, OTHER_MODEL, EXITED = DESTINATIONS = ("default", "other_model", "exit")

# Roles whose values are known only after the PD was set.
OUTCOME_ROLES = ("default", "event", "time", "realised_lgd", "received", "end_grade")
