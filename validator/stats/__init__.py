"""Pure functions on arrays. The names exported here are the public ones."""

from validator.stats.calibration import (
    binomial_p_value,
    brier_score,
    correlated_binomial_p_value,
    hosmer_lemeshow,
    jeffreys_p_value,
    spiegelhalter,
)
from validator.stats.capital_error import capital_error
from validator.stats.discrimination import ScoreTable, auc, auc_standard_error, h_measure, ks, paired_delong
from validator.stats.implicit_rate import implicit_rate_gap
from validator.stats.irb import irb_capital
from validator.stats.low_default import pluto_tasche
from validator.stats.multiplicity import holm
from validator.stats.stability import population_stability
from validator.stats.survival import aalen_johansen, harrell_c, kaplan_meier, uno_c

__all__ = [
    "ScoreTable",
    "aalen_johansen",
    "auc",
    "auc_standard_error",
    "binomial_p_value",
    "brier_score",
    "capital_error",
    "correlated_binomial_p_value",
    "h_measure",
    "harrell_c",
    "holm",
    "hosmer_lemeshow",
    "implicit_rate_gap",
    "irb_capital",
    "jeffreys_p_value",
    "kaplan_meier",
    "ks",
    "paired_delong",
    "pluto_tasche",
    "population_stability",
    "spiegelhalter",
    "uno_c",
]
