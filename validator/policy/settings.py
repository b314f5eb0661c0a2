"""The blocks of a policy that several suites, or the study, read. A suite declares those that are its alone."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from validator.common.vocabulary import ASSET_CLASSES, COLLATERAL_TYPES
from validator.errors import did_you_mean
from validator.policy.challenger_settings import BaseLearner


def _one_of(names: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"'{name}' is not one of {', '.join(names)}.{did_you_mean(name, names)}")
        return name

    return AfterValidator(check)


Fraction = Annotated[float, Field(ge=0, le=1)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Cutoff = Probability | Literal["default_rate", "default_share", "least_cost"]
AssetClass = Annotated[str, _one_of(ASSET_CLASSES)]
Collateral = Annotated[str, _one_of((*COLLATERAL_TYPES, "any"))]


class Block(BaseModel):
    """A group of settings, as a pydantic model that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class CapitalSettings(Block):
    regime: Literal["basel3", "basel2", "crr3", "uk"] = "basel3"
    under_estimation_cost: Positive = 5
    min_defaults: int = Field(10, ge=1)
    pd_pools: int = Field(20, ge=1, le=1000)
    ead_bands: list[Probability] = [0.5, 0.75, 0.9]
    # These change the regime's own parameters.
    scaling: Positive | None = None
    financial_multiplier: float | None = Field(None, gt=0, le=4)
    pd_floors: dict[AssetClass, Fraction] = {}
    lgd_floors: dict[AssetClass, dict[Collateral, Fraction]] = {}
    supporting_factors: bool | None = None
    lgd_floors_in_default: bool | None = None
    mortgage_risk_weight_floor: Fraction | None = None
    # For the limits that are not in euro, where the book is in another currency than theirs.
    per_euro: dict[Annotated[str, _one_of(("USD", "GBP"))], Positive] = {}


class Assumptions(Block):
    asset_class: AssetClass | None = None
    lgd: Fraction | None = None
    ead: Positive | None = None
    maturity: Positive | None = None


class CalibrationSettings(Block):
    correlation: float | None = Field(None, ge=0, lt=1)
    confidence: Probability = 0.95
    pools: int = Field(10, ge=1, le=1000)
    censoring: Literal["reweight", "count"] = "reweight"


_WHOLESALE = ("corporate", "sovereign", "bank", "public_sector", "large_financial", "hvcre")


class CycleSettings(Block):
    min_windows: int = Field(5, ge=3)
    persistence: float = Field(0.3, ge=0, le=0.9)
    restate_pds: bool = True
    swing: Positive = 0.35
    swing_by_class: dict[AssetClass, Positive] = dict.fromkeys((*_WHOLESALE, "residential_mortgage"), 0.7)
    swing_years: Positive = 2
    series_priors: tuple[Positive, Positive, Positive] = (1, 1, 2)
    market_prior: Positive = 20
    swing_left_by_market: Probability = 0.43
    new_scale_beyond: float = Field(1.5, gt=1)
    new_scale_followed: Probability = 0.5
    least_market_weight: Probability = 0.5
    quietest_market: Probability = 0.05
    least_stayers: Probability = 0.5
    pools_differ_beyond: Positive = 0.15
    usual_fall: Probability = 0.1
    usual_fall_deviations: Positive = 3


class FitSettings(Block):
    """A correction counts in part from the first p-value, and in full from the second."""

    enters_at: Probability = 0.05
    in_full_at: Probability = 0.001
    as_clear_within: float = Field(20, gt=1)  # the ratio of two causes' p-values
    most_groups: int = Field(8, ge=0, le=50)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.in_full_at >= self.enters_at:
            raise ValueError("`in_full_at` must be less than `enters_at`")
        return self


class ChallengeSettings(Block):
    cutoff: Cutoff = "default_rate"
    missed_default_cost: Positive = 5
    folds: int = Field(5, ge=2, le=20)
    max_training_rows: int = Field(100_000, ge=100)
    min_training_defaults: int = Field(20, ge=2)
    min_development_defaults: Positive = 0.5
    leak_auc: float = Field(0.98, gt=0.5, le=1)


class RecalibrationSettings(Block):
    rescale_to: Probability | Literal["observed", "long_run", "em"] = "observed"
    significance: Probability = 0.05


class LifetimeSettings(Block):
    default_lag_months: int = Field(3, ge=0)
    discount_rate: Fraction = 0
    pd_tolerance: Fraction = 0.01
    hacs_base: BaseLearner = "xgboost"


class DeficiencyScale(Block):
    metric: str = "capital.rwa_shortfall"
    interval: tuple[str, str] = ("capital.total_shortfall_lower", "capital.total_shortfall_upper")
    major: Positive = 0.05
    severe: Positive = 0.10
    surplus_counts: bool = True


class ReportSettings(Block):
    templates: str | None = None
    logo: str | None = None
    reference_docx: str | None = None
    sections: list[str] | None = None
