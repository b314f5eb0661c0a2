"""The `study` block of a policy."""

from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, Field

from validator.policy.settings import Block, Cutoff, Probability

Item = TypeVar("Item")
Distinct = Annotated[list[Item], AfterValidator(lambda items: list(dict.fromkeys(items)))]
Month = Annotated[int, Field(gt=0)]
Sampler = Literal["over", "under", "smote", "adasyn", "one_sided"]
Recalibration = Literal["rescaling", "platt", "isotonic"]


class StudySettings(Block):
    models: Distinct[str] | None = None  # None: every model that the data allow
    folds: int = Field(5, ge=2, le=20)
    repeats: int = Field(2, ge=1, le=100)
    confidence: float = Field(0.95, ge=0.5, lt=1)
    tuning_trials: int = Field(0, ge=0, le=1000)
    inner_folds: int = Field(3, ge=2, le=10)
    sensitivity_models: Distinct[str] = ["logistic", "xgboost"]
    resampling: Distinct[Sampler] = ["over", "under", "smote", "adasyn", "one_sided"]
    recalibration: Distinct[Recalibration] = ["rescaling", "platt", "isotonic"]
    cutoffs: Distinct[Cutoff] = [0.5, "least_cost", "default_share", "default_rate"]
    horizons: Distinct[Month] | None = None  # None: those of the challengers
    from_months: Distinct[Month] | None = None  # None: the first two horizons
    approval_rates: Distinct[Probability] = [0.2, 0.35, 0.5, 0.7, 0.9]
    portfolio_shares: Distinct[Probability] = [0.02, 0.1, 0.3]
