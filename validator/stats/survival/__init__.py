"""Survival statistics. Times are months, `event` holds `validator.common.vocabulary.Event` codes, and a loan is at
risk when entry < t <= time. A higher score means a higher risk."""

from validator.common.vocabulary import Prepayment
from validator.stats.survival.concordance import Concordance, harrell_c, uno_c
from validator.stats.survival.cox import fit_cox
from validator.stats.survival.cox_results import BaselineHazard, ChiSquareTest, Coefficient, CoxFit
from validator.stats.survival.curves import (
    CurveKind,
    conditional_on_survival,
    interpolate,
    non_monotone,
    to_cumulative,
    to_hazard,
    to_monthly,
    to_survival,
)
from validator.stats.survival.expected import expected_default_curve
from validator.stats.survival.measures import (
    Discrimination,
    HorizonMeasures,
    NotEstimable,
    integrated_brier,
    interval_discrimination,
    measures_by_horizon,
)
from validator.stats.survival.observed import (
    LifeTable,
    ObservedCurve,
    aalen_johansen,
    kaplan_meier,
    life_table,
    observed_default_curve,
)
from validator.stats.survival.risk_sets import NotEstimableError, follow_up
from validator.stats.survival.weights import HorizonOutcomes, censoring_weights

__all__ = [
    "BaselineHazard",
    "ChiSquareTest",
    "Coefficient",
    "Concordance",
    "CoxFit",
    "CurveKind",
    "Discrimination",
    "HorizonMeasures",
    "HorizonOutcomes",
    "LifeTable",
    "NotEstimable",
    "NotEstimableError",
    "ObservedCurve",
    "Prepayment",
    "aalen_johansen",
    "censoring_weights",
    "conditional_on_survival",
    "expected_default_curve",
    "fit_cox",
    "follow_up",
    "harrell_c",
    "integrated_brier",
    "interpolate",
    "interval_discrimination",
    "kaplan_meier",
    "life_table",
    "measures_by_horizon",
    "non_monotone",
    "observed_default_curve",
    "to_cumulative",
    "to_hazard",
    "to_monthly",
    "to_survival",
    "uno_c",
]
