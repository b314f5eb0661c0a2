"""The roles that a column can play, and how columns are matched to them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

Kind = Literal["number", "rate", "flag", "label", "period"]


@dataclass(frozen=True)
class Role:
    kind: Kind
    meaning: str
    aliases: str = ""
    may_be_blank: bool = False


ROLES = {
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
    ),
    "default": Role(
        "flag",
        "1 if the loan defaulted within the horizon",
        "defaults defaulted default_flag default_12m default_indicator is_default bad bad_12m bad_flag target",
    ),
    "grade": Role("label", "rating grade", "rating rating_grade risk_grade rating_class pool"),
    "count": Role("number", "obligors that a grouped row stands for", "obligors n_obligors n_loans"),
    "ead": Role("number", "exposure at default", "exposure exposure_at_default"),
    "lgd": Role("rate", "loss given default", "loss_given_default downturn_lgd"),
    "asset_class": Role("label", "IRB asset class", "exposure_class"),
    "maturity": Role("number", "effective maturity in years", "effective_maturity maturity_years", True),
    "turnover": Role("number", "annual sales in millions", "turnover_meur", True),
    "collateral": Role("label", "type of collateral", "collateral_type", True),
    "in_default": Role("flag", "1 if already in default at the start"),
    "elbe": Role("rate", "best estimate of a defaulted exposure's loss rate", "", True),
    "rwa": Role("number", "the bank's own risk-weighted assets", "risk_weighted_assets reported_rwa", True),
    "realised_lgd": Role("rate", "loss rate of a closed default", "realized_lgd observed_lgd", True),
    "infrastructure": Role("flag", "1 if the infrastructure supporting factor applies"),
    "end_grade": Role("label", "grade at the end of the window", "end_rating rating_end grade_end", True),
    "overridden": Role("flag", "1 if the rating was overridden", "override override_flag"),
    "time": Role("number", "periods until the event", "time_to_event"),
    "event": Role("label", "how the observation ended", "event_type"),
    "origination": Role("period", "when the loan was granted", "origination_date"),
    "amount": Role("number", "amount lent"),
    "rate": Role("rate", "annual interest rate"),
    "term": Role("number", "contractual term in months"),
    "received": Role("number", "all cash received", "", True),
}


# All that a development sample is read for; a fault in any other of its columns harms nothing.
TRAINING_ROLES = (
    *("id", "obligor", "period", "pd", "default", "grade", "count"),
    *("in_default", "time", "event", "origination", "term"),
)
# Markers that banks commonly set on the few rows concerned and leave blank on the others.
BLANK_MEANS_NO = ("in_default", "overridden", "infrastructure")
# Often mere features, so a faulty column is not forced into these roles just for its name.
ONLY_IF_CLEAN = ("amount", "rate", "term", "origination")


def squeeze(name: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def known_names() -> list[str]:
    return [name for role, spec in ROLES.items() for name in (role, *spec.aliases.split())]


def candidates(headers: Iterable[str], roles: Iterable[str], use_aliases: bool) -> Mapping[str, list[str]]:
    """The headers that could play each role. One that carries the role's own name beats any alias."""
    squeezed = {header: squeeze(header) for header in headers}
    found = {}
    for role in roles:
        aliases = set(map(squeeze, ROLES[role].aliases.split())) if use_aliases else set()
        matches = (
            [header for header in squeezed if header == role]
            or [header for header, name in squeezed.items() if name == squeeze(role)]
            or [header for header, name in squeezed.items() if name in aliases]
        )
        if matches:
            found[role] = matches
    return found
