"""Tests whether a challenger ranks better than the submitted model, on average over horizons or landmarks."""

from collections.abc import Mapping
from dataclasses import dataclass

from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import Unit, columns
from validator.evaluation.models import SUBMITTED
from validator.record import Row
from validator.stats.discrimination import upper_tail
from validator.stats.influence import standard_error
from validator.stats.multiplicity import holm

RANKING_COLUMNS = columns(
    mean_auc=("Mean AUC", Unit.SCORE),
    mean_auc_se=("Standard error of the mean AUC", Unit.SCORE),
    auc_gap=("AUC gap", Unit.SCORE),
    auc_gap_se=("Standard error", Unit.SCORE),
    better_p=("DeLong p, one-sided", Unit.P_VALUE),
    better_p_adjusted=("Adjusted DeLong p", Unit.P_VALUE),
)
BEST_GAP_METRICS = {
    "auc_gap": ("Best challenger's mean AUC less the submitted", Unit.SCORE),
    "auc_gap_p": ("Adjusted DeLong p", Unit.P_VALUE),
    "best_auc_lower": ("Best challenger's mean AUC, less two standard errors", Unit.SCORE),
}


@dataclass(frozen=True)
class MeanAuc:
    value: float
    influence: FloatArray  # by loan, over all the horizons or landmarks at which it counts


def compare_rankings(models: Mapping[str, MeanAuc], obligor: IntArray | None) -> dict[str, Row]:
    """`RANKING_COLUMNS` by model. The adjustment allows for picking the best of the challengers."""
    rows: dict[str, Row] = {name: {"mean_auc": each.value} for name, each in models.items()}
    if SUBMITTED not in models:
        return rows
    submitted, rivals = models[SUBMITTED], [name for name in models if name != SUBMITTED]
    for name in rivals:
        gap = models[name].value - submitted.value
        error = standard_error(models[name].influence - submitted.influence, obligor)
        rows[name]["mean_auc_se"] = standard_error(models[name].influence, obligor)
        rows[name] |= {"auc_gap": gap, "auc_gap_se": error, "better_p": upper_tail(gap, error)}
    for name, adjusted in zip(rivals, holm([rows[name]["better_p"] for name in rivals]), strict=True):
        rows[name]["better_p_adjusted"] = adjusted
    return rows


def best_gap(rows: Mapping[str, Row]) -> Row:
    """`BEST_GAP_METRICS`; empty if nothing was compared."""
    compared = [row for row in rows.values() if "auc_gap" in row]
    if not (best := max(compared, key=lambda row: row["auc_gap"], default=None)):
        return {}
    lower = best["mean_auc"] - 2 * best["mean_auc_se"]
    return {"auc_gap": best["auc_gap"], "auc_gap_p": best["better_p_adjusted"], "best_auc_lower": lower}
