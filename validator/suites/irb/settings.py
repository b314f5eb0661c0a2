"""This suite's own blocks of a policy, and its own table."""

from pydantic import Field

from validator.common.inputs import Role, SideTable
from validator.policy.settings import Block, Probability
from validator.submission.roles import REGISTER_ROLES, ROLES

_WORKOUT_ROLES = {
    "id": ROLES["id"],
    "default_date": REGISTER_ROLES["default_date"],
    "closed_date": Role("date", "the day the workout closed, blank while open", "close_date", True),
    "age": Role("number", "years from the default to this row's estimates", "years_in_default", True),
    "grade": Role("label", "the LGD or CCF pool", "pool lgd_pool lgd_grade", True),
    "ead": Role("number", "exposure at default", ROLES["ead"].aliases, True),
    "lgd": Role("rate", "estimated loss given default", "estimated_lgd predicted_lgd", True, ceiling=3),
    "realised_lgd": ROLES["realised_lgd"],
    "elbe": Role("rate", "best estimate of the loss rate at this age", "", True, ceiling=3),
    "lgd_in_default": Role("rate", "estimated LGD in default at this age", "", True, ceiling=3),
    "ccf": ROLES["ccf"],
    "realised_ccf": Role("rate", "realised conversion factor", "realized_ccf observed_ccf", True),
    "drawn": ROLES["drawn"],
    "undrawn": ROLES["undrawn"],
    "realised_ead": Role("number", "amount drawn at default", "realized_ead observed_ead", True),
}
WORKOUTS = SideTable(_WORKOUT_ROLES, [("realised_lgd", "realised_ccf", "realised_ead")])
_MARKET_ROLES = {
    "period": Role("period", "the start of the year over which the rate was measured", "year date"),
    "default_rate": Role("rate", "the market's default rate", "rate market_rate", ceiling=1),
}
MARKET_RATES = SideTable(_MARKET_ROLES, [("period",), ("default_rate",)])


class SelectionSettings(Block):
    declined_share: Probability = 0.3
    max_weight: float = Field(20, ge=1)


class LowDefaultSettings(Block):
    confidence: Probability = 0.9
    margin_confidence: Probability = 0.75
    significance: Probability = 0.05
    power: Probability = 0.8
