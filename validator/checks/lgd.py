"""The ECB's back-test of the LGD, on which the capital figure also rests."""

from itertools import pairwise

import numpy as np

from validator.book.context import Context
from validator.checks.base import Check, Need, has
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated
from validator.record import Row
from validator.stats.multiplicity import holm
from validator.stats.rating_system import lgd_t_test

_MAX_GRADES = 20
_SEGMENT_EDGES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
_MEASURES = {
    "facilities": ("Closed defaults", Unit.COUNT),
    "estimated": ("Mean estimated LGD", Unit.SHARE),
    "realised": ("Mean realised LGD", Unit.SHARE),
    "realised_to_estimated": ("Realised / estimated LGD", Unit.RATIO),
    "t": ("t statistic", Unit.RATIO),
    "t_test_p": ("LGD t-test p", Unit.P_VALUE),
}
METRICS = metrics_from("ECB validation reporting instructions, 2.6.2.1", "lgd", **_MEASURES)
TABLES = {
    "lgd.grades": TableSpec(
        "LGD back-test by estimate",
        columns(grade=("Estimate", Unit.TEXT), **_MEASURES, t_test_p_adjusted=("Adjusted p", Unit.P_VALUE)),
        "LGD estimate {grade}",
    )
}


def _test(realised: FloatArray, estimated: FloatArray) -> Row:
    result = lgd_t_test(realised, estimated)
    means = (estimated.mean(), realised.mean(), ratio(realised.mean(), estimated.mean()))
    return dict(zip(_MEASURES, (len(realised), *means, result.statistic, result.p_value), strict=True))


def run(context: Context) -> Output:
    sample, output = context.book.sample, Output()
    if np.any(sample["count"] != 1):
        raise NotEvaluated("the t-test needs one row a facility, not grouped rows")
    closed = ~np.isnan(sample["realised_lgd"])
    if sample.has("default"):
        defaulted = (sample["default"] > 0) | sample.flag("in_default")
        if sample.has("event"):
            defaulted |= sample["event"] == Event.DEFAULT
        if stray := np.sum(closed & ~defaulted):
            output.notes.append(
                f"A realised LGD on {counted(stray, 'loan')} that did not default is not used."
            )
        closed &= defaulted
    if closed.sum() < 2:
        raise NotEvaluated("fewer than two defaults have a realised LGD")
    realised, estimated = sample["realised_lgd"][closed], sample["lgd"][closed]
    output.add("lgd", **_test(realised, estimated))
    values, grade = np.unique(estimated, return_inverse=True)
    names = [f"{100 * value:.4g}%" for value in values]
    if len(values) > _MAX_GRADES:
        grade = np.searchsorted(_SEGMENT_EDGES, estimated, side="right") - 1
        names = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(_SEGMENT_EDGES)] + ["100% or more"]
    table = [
        {"grade": names[g]} | _test(realised[grade == g], estimated[grade == g]) for g in np.unique(grade)
    ]
    adjusted = holm([row["t_test_p"] for row in table])
    output.tables["lgd.grades"] = [
        row | {"t_test_p_adjusted": p} for row, p in zip(table, adjusted, strict=True)
    ]
    if outside := np.sum((realised < 0) | (realised > 1)):
        output.notes.append(f"{counted(outside, 'realised LGD')} outside 0 to 100% are kept as they are.")
    return output


CHECK = Check(
    "lgd",
    "Loss given default",
    run,
    METRICS,
    TABLES,
    needs=(
        Need("`realised_lgd` column", has("realised_lgd"), "the LGD back-test"),
        Need("`lgd` column", has("lgd"), "the LGD back-test"),
    ),
)
