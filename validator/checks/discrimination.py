"""How well the submitted PD ranks defaulters."""

from dataclasses import asdict

import numpy as np
from scipy.special import ndtri

from validator.book.context import Context
from validator.checks.base import Check, Need
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotEvaluated, NotGiven
from validator.stats import discrimination

METRICS = {
    **metrics_from(
        "Mann-Whitney statistic with DeLong's variance; ECB instructions, Annex 3.1",
        "discrimination",
        auc=("AUC", Unit.SCORE),
        auc_se=("Standard error of the AUC", Unit.SCORE),
        auc_lower=("Lower end of the AUC's interval", Unit.SCORE),
        auc_upper=("Upper end of the AUC's interval", Unit.SCORE),
        gini=("Gini (accuracy ratio)", Unit.SCORE),
        declared_auc=("AUC that the bank declared", Unit.SCORE),
        auc_drop=("Declared AUC less measured", Unit.SCORE),
        declared_auc_p=("p against the declared AUC", Unit.P_VALUE),
    ),
    **metrics_from("Two-sample Kolmogorov-Smirnov distance", "discrimination", ks=("KS", Unit.SCORE)),
    **metrics_from(
        "Hand's H, costs Beta(2, 1 / default rate)", "discrimination", h_measure=("H-measure", Unit.SCORE)
    ),
}
TABLES = {
    "discrimination.curve": TableSpec(
        "ROC and CAP curves",
        columns(
            loans=("Share of loans", Unit.SHARE),
            defaults=("Share of defaults", Unit.SHARE),
            non_defaults=("Share of non-defaults", Unit.SHARE),
        ),
    )
}


def run(context: Context) -> Output:
    book, output = context.book, Output()
    table = book.contrasted.scores(book.pd)
    auc, error = discrimination.auc(table), discrimination.auc_standard_error(table)
    margin = ndtri((1 + book.policy.calibration.confidence) / 2) * error
    output.add(
        "discrimination",
        auc=auc,
        auc_se=error,
        auc_lower=np.maximum(auc - margin, 0),
        auc_upper=np.minimum(auc + margin, 1),
        gini=2 * auc - 1,
        ks=discrimination.ks(table),
        h_measure=discrimination.h_measure(table),
    )
    output.tables["discrimination.curve"] = rows(**asdict(discrimination.ranking_curve(table)))
    if np.isnan(error):
        output.missing["discrimination."] = NotEvaluated(
            "an interval for the AUC needs two defaults and two non-defaults"
        )
    if (declared := context.submission.declared.get("auc")) is None:
        output.missing |= dict.fromkeys(
            ["discrimination.declared", "discrimination.auc_drop"], NotGiven("no declared AUC")
        )
    else:
        p_value = discrimination.upper_tail(declared - auc, error)
        output.add("discrimination", declared_auc=declared, auc_drop=declared - auc, declared_auc_p=p_value)
    if auc < 0.5:
        output.notes.append(
            "The score is inverted: higher PDs go with fewer defaults. It has not been flipped."
        )
    return output


CHECK = Check(
    "discrimination",
    "Discrimination",
    run,
    METRICS,
    TABLES,
    needs=(
        Need("declared `auc`", lambda s: "auc" in s.declared, "the test against the declared AUC", False),
    ),
)
