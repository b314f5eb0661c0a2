"""The roles that a column can play, and how columns are matched to them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

from validator.common.inputs import Role, Roles, SideTable

_FIRST_ROLES = {
    "id": Role(
        "label",
        "the loan",
        "loan_id loan_no loan_number account_id account_no exposure_id facility_id contract_id",
    ),
    "obligor": Role("label", "the borrower", "obligor_id customer_id client_id borrower_id counterparty_id"),
    "period": Role("period", "start of the observation window", "year snapshot_date observation_date cohort"),
    "pd": Role(
        "rate",
        "probability of default over the horizon",
        "pd_12m pd_1y pd12 pd_1yr one_year_pd predicted_pd pd_estimate final_pd prob_default "
        "probability_of_default default_probability pd_pct pd_percent",
        ceiling=1,
    ),
    "default": Role(
        "flag",
        "1 if the loan defaulted within the horizon",
        "defaults defaulted default_flag default_12m default_indicator is_default bad bad_12m bad_flag target",
    ),
    "grade": Role("label", "rating grade", "rating rating_grade risk_grade rating_class pool"),
    "count": Role("number", "obligors that a grouped row stands for", "obligors n_obligors n_loans"),
    "ead": Role("number", "exposure at default", "exposure exposure_at_default"),
    "lgd": Role("rate", "loss given default", "loss_given_default downturn_lgd", ceiling=1),
    "asset_class": Role("label", "IRB asset class", "exposure_class"),
    "maturity": Role("number", "effective maturity in years", "effective_maturity maturity_years", True),
    "turnover": Role("number", "annual sales in millions", "turnover_meur", True),
    "collateral": Role("label", "type of collateral", "collateral_type", True),
    "in_default": Role("flag", "1 if already in default at the start"),
    "elbe": Role("rate", "best estimate of a defaulted exposure's loss rate", "", True, ceiling=1),
    "rwa": Role("number", "the bank's own risk-weighted assets", "risk_weighted_assets reported_rwa", True),
    "realised_lgd": Role("rate", "loss rate of a closed default", "realized_lgd observed_lgd", True),
    "infrastructure": Role("flag", "1 if the infrastructure supporting factor applies"),
    "end_grade": Role("label", "grade at the end of the window", "end_rating rating_end grade_end", True),
    "overridden": Role("flag", "1 if the rating was overridden", "override override_flag"),
    "time": Role("number", "periods until the event", "time_to_event"),
    "event": Role("label", "how the observation ended", "event_type"),
    "origination": Role("period", "when the loan was granted", "origination_date"),
    "amount": Role("number", "amount lent"),
    "rate": Role("rate", "annual interest rate", ceiling=3),  # interest can pass 100% a year
    "term": Role("number", "contractual term in months"),
    "received": Role("number", "all cash received", "", True),
}
_DEFAULT_DATES = "date_of_default default_dt date_default default_start default_start_date defaulted_on"
_CURE_DATES = "cured_date date_of_cure cure_dt cured_on default_end default_end_date"
# Submissions older than these roles may have unrelated columns of the same names. So a column that only its
# name gives such a role is taken on trial: unless the run depends on it, any fault just leaves it unused.
ON_TRIAL = {
    "default_date": Role("date", "the day of default, blank if there was none", _DEFAULT_DATES, True),
    "end_date": Role("date", "the day the loan was repaid or sold", "exit_date close_date closed_date", True),
    "cure_date": Role("date", "the day it performed again, blank while in default", _CURE_DATES, True),
    "days_past_due": Role("number", "days past due at the start", "dpd days_in_arrears days_overdue"),
    "default_rate": Role(
        "rate", "share of a grouped row that defaulted", "observed_default_rate odr", ceiling=1
    ),
    "score": Role("number", "points of a scorecard", "rating_score total_score points"),
    "pd_before_margin": Role("rate", "the PD before its margin of conservatism", "pd_before_moc", ceiling=1),
    "approach": Role("label", "foundation or advanced IRB", "irb_approach", True),
    "total_assets": Role("number", "the obligor's total assets in millions", "", True),
    "drawn": Role("number", "amount drawn", "drawn_amount", True),
    "undrawn": Role("number", "amount committed but not drawn", "undrawn_amount", True),
    "ccf": Role("rate", "credit conversion factor", "credit_conversion_factor", True, ceiling=3),
}
ROLES = _FIRST_ROLES | ON_TRIAL

REGISTER_ROLES = {
    "id": ROLES["id"],
    "obligor": ROLES["obligor"],
    "default_date": Role("date", "the day of default", _DEFAULT_DATES),
    "cure_date": ROLES["cure_date"],
}
SCALE_ROLES = {
    "grade": ROLES["grade"],
    "pd": replace(ROLES["pd"], aliases=f"{ROLES['pd'].aliases} pd_mid mid_pd grade_pd"),
    "score_from": Role("number", "the grade's lowest score", "score_min min_score", True),
    "score_to": Role("number", "the grade's highest score", "score_max max_score", True),
}
MACRO_ROLES = {"period": Role("period", "the month", "month date observation_date")}
REPAYMENT_ROLES = {
    "id": ROLES["id"],
    "due_month": Role("number", "months from the loan's start to the instalment", "instalment installment"),
    "days_late": Role(
        "number", "days by which it was paid late, or has been overdue so far", "days_delinquent"
    ),
}
# The tables that go into building the sample, by their key in the manifest. A suite declares its own.
SIDE_TABLES = {
    "defaults": SideTable(REGISTER_ROLES, [("obligor", "id"), ("default_date",)]),
    "master_scale": SideTable(SCALE_ROLES, [("grade",), ("pd",)]),
    "macro": SideTable(MACRO_ROLES, [("period",)]),
    "repayments": SideTable(REPAYMENT_ROLES, [("id",), ("due_month",), ("days_late",)]),
}

AMOUNTS = ("ead", "drawn", "undrawn", "realised_ead", "rwa", "amount", "received")
APPROACH_SPELLINGS = {
    **dict.fromkeys(["foundation", "foundationirb", "firb", "irbf", "irbfoundation", "f"], "foundation"),
    **dict.fromkeys(["advanced", "advancedirb", "airb", "irbadvanced", "a"], "advanced"),
}
# All that a development sample is read for; a fault in any other of its columns harms nothing.
TRAINING_ROLES = (
    *("id", "obligor", "period", "pd", "default", "grade", "count"),
    *("in_default", "time", "event", "origination", "term", "default_date", "end_date"),
    *("cure_date", "days_past_due", "default_rate", "score"),
)
# Markers that banks commonly set on the few rows concerned and leave blank on the others.
BLANK_MEANS_NO = ("in_default", "overridden", "infrastructure")
# Often mere features, so a faulty column is not forced into these roles just for its name.
ONLY_IF_CLEAN = ("amount", "rate", "term", "origination")


@lru_cache(maxsize=20_000)
def squeeze(name: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name)).casefold()


def known_names(roles: Roles = _FIRST_ROLES) -> list[str]:
    """Headers by which to recognise a table's sheet and header row."""
    return [name for role, spec in roles.items() for name in (role, *spec.aliases.split())]


def candidates(
    headers: Iterable[str], wanted: Iterable[str], use_aliases: bool, roles: Roles = ROLES
) -> Mapping[str, list[str]]:
    """The headers that could play each role. One that carries the role's own name beats any alias."""
    headers = list(headers)
    positions: dict[str, list[int]] = {}
    for position, header in enumerate(headers):
        positions.setdefault(squeeze(header), []).append(position)
    found = {}
    for role in wanted:
        aliases = set(map(squeeze, roles[role].aliases.split())) if use_aliases else set()
        places = positions.get(squeeze(role)) or sorted(
            at for alias in aliases for at in positions.get(alias, ())
        )
        if matches := [headers[at] for at in places]:
            found[role] = [role] if role in matches else matches
    return found
