"""How well the submitted PD ranks defaulters."""

from dataclasses import asdict

import numpy as np
from scipy.special import ndtri

from validator.book.book import Book
from validator.book.context import Context
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.stats import discrimination
from validator.stats.discrimination import ScoreTable
from validator.suites.base import Check, Need

_FEW_DEFAULTS = 20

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
        auc_drop=("Declared AUC less the latest", Unit.SCORE),
        declared_auc_p=("p against the declared AUC", Unit.P_VALUE),
    ),
    **metrics_from(
        "The latest window, with up to two more if it has under 20 defaults, against the earlier windows' mean",
        "discrimination",
        latest_auc=("AUC in the latest window", Unit.SCORE),
        earlier_auc=("AUC in the earlier windows", Unit.SCORE),
        latest_drop=("Fall in the latest window's AUC", Unit.SCORE),
        latest_drop_by_cycle=("Fall that true PDs would show in such a year", Unit.SCORE),
        latest_drop_p=("p-value of the fall", Unit.P_VALUE),
    ),
    **metrics_from(
        "The windows after the clearest break against those before it, each weighted by its defaults",
        "discrimination",
        auc_before=("AUC before the break", Unit.SCORE),
        auc_since=("AUC since the break", Unit.SCORE),
        years_since=("Years since the break", Unit.COUNT),
        decay=("Fall in the AUC at the break", Unit.SCORE),
        decay_p=("Adjusted p-value of that fall", Unit.P_VALUE),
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


def _latest_against_earlier(book: Book, pooled: ScoreTable, output: Output) -> ScoreTable:
    """Returns the latest scores. Earlier AUCs are taken within windows, since pooling adds the cycle's ranking."""
    recent, window = book.recent, book.sample["window"]
    latest = pooled if recent is book.tested else recent.scores(book.pd)
    auc, error = discrimination.auc(latest), discrimination.auc_standard_error(latest)
    output.add("discrimination", latest_auc=auc)
    first = int(np.searchsorted(book.level.windows, window[recent.rows].min()))
    scores = [book.tested.where(window == index).scores(book.pd) for index in book.level.windows[:first]]
    before = [at for at, each in enumerate(scores) if min(each.defaults.sum(), each.non_defaults.sum()) >= 2]
    tables = [scores[at] for at in before]
    if sum(each.defaults.sum() for each in tables) < _FEW_DEFAULTS:
        output.missing["discrimination.latest_drop"] = NotApplicable(
            "no earlier windows with enough defaults"
        )
        return latest
    share = np.array([each.defaults.sum() for each in tables]) / sum(each.defaults.sum() for each in tables)
    earlier = share @ [discrimination.auc(each) for each in tables]
    spread = np.hypot(
        error, np.linalg.norm(share * [discrimination.auc_standard_error(each) for each in tables])
    )
    excused, expected = 0.0, [book.level.expected_in(each) for each in (*before, slice(first, None))]
    if all(expected):
        excused = np.r_[share, -1] @ [discrimination.auc(each) for each in filter(None, expected)]
        output.add("discrimination", latest_drop_by_cycle=excused)
    p_value = discrimination.upper_tail(earlier - auc - max(excused, 0), spread)
    output.add("discrimination", earlier_auc=earlier, latest_drop=earlier - auc, latest_drop_p=p_value)
    output.notes.append(
        f"Tests of a fall in the AUC judge {book.span(recent)}; the other figures pool all windows."
    )
    return latest


def _decay(book: Book, output: Output) -> None:
    """A ranking that fades over years never falls far enough in one to be seen."""
    window, years = book.sample["window"], []
    for place, index in enumerate(book.level.windows if len(book.level.windows) > 2 else []):
        scores = book.tested.where(window == index).scores(book.pd)
        if min(scores.defaults.sum(), scores.non_defaults.sum()) >= 2:
            if_true = discrimination.auc(expected) if (expected := book.level.expected_in(place)) else 0
            measures = discrimination.auc(scores), discrimination.auc_standard_error(scores), if_true
            years.append((scores.defaults.sum(), *measures))
    defaults, auc, error, if_true = np.reshape(years, (-1, 4)).T
    breaks = []
    for first in range(1, len(years) - 1):
        later = np.arange(len(years)) >= first
        if min(defaults @ later, defaults @ ~later) >= _FEW_DEFAULTS:
            before, since = (defaults * side / (defaults @ side) for side in (~later, later))
            unexplained = (before - since) @ auc - max((before - since) @ if_true, 0)
            breaks.append(
                (
                    unexplained / max(np.linalg.norm((before + since) * error), 1e-9),
                    before @ auc,
                    since @ auc,
                    first,
                )
            )
    if not breaks:
        output.missing["discrimination.decay"] = NotApplicable("too few years with enough defaults")
        return
    z, earlier, recent, first = max(breaks)
    output.add(
        "discrimination",
        auc_before=earlier,
        auc_since=recent,
        years_since=(len(years) - first) * book.horizon / 12,
        decay=earlier - recent,
        decay_p=np.minimum(len(breaks) * discrimination.upper_tail(z, 1), 1),
    )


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
    latest = _latest_against_earlier(book, table, output)
    _decay(book, output)
    if (declared := context.submission.declared.get("auc")) is None:
        output.missing |= dict.fromkeys(
            ["discrimination.declared", "discrimination.auc_drop"], NotGiven("no declared AUC")
        )
    else:
        drop = declared - discrimination.auc(latest)
        p_value = discrimination.upper_tail(drop, discrimination.auc_standard_error(latest))
        output.add("discrimination", declared_auc=declared, auc_drop=drop, declared_auc_p=p_value)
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
