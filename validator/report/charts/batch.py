"""Charts that set the submissions of a batch side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from validator.report.charts import style
from validator.report.charts.style import GREY, NAVY, PALE, RUST
from validator.report.view import View

_TABLE, _MOST_ROWS = "batch.submissions", 60
_NUMBER_SIZE = (0.02, 0.05)  # as shares of the axes' width and height
_LOOKS = {
    "red": {"color": RUST, "marker": "s"},
    "inconclusive": {"color": GREY, "marker": "x"},
    "amber": {"color": "#c79416", "marker": "D"},
    "green": {"color": NAVY, "marker": "o", "fillstyle": "none"},
}


def _points(axes: Axes, x: np.ndarray, y: np.ndarray, verdicts: list[str]) -> None:
    for verdict, look in _LOOKS.items():
        if (own := np.array(verdicts) == verdict).any():
            axes.plot(x[own], y[own], linestyle="", label=verdict.capitalize(), **look)  # type: ignore[arg-type]


def _number_points(axes: Axes, numbers: np.ndarray, points: np.ndarray, log_span: float) -> None:
    """Each number goes to a side where it covers no point and no other number, or is left out."""
    taken = np.log(points) / log_span / _NUMBER_SIZE
    for number, point, place in zip(numbers, points, taken, strict=True):
        for side in np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            if np.abs(taken - place - side).max(axis=1).min() > 0.95:
                taken = np.vstack([taken, place + side])
                x, y = point * np.exp(side * _NUMBER_SIZE * log_span)
                axes.text(x, y, f"{number:.0f}", ha="center", va="center_baseline", fontsize=7.5)
                break


def side_by_side(view: View) -> Figure | None:
    rows = view.rows(_TABLE)[:_MOST_ROWS]
    if len(rows) < 2:
        return None
    figure, panels = style.canvas(3, height=0.9 + 0.135 * len(rows))
    y, verdicts = np.arange(len(rows)), [row["verdict"] for row in rows]
    titles = {"shortfall": "Shortfall", "auc": "AUC", "rwa_density": "RWA density"}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        value, lower, upper = (
            each[: len(rows)]
            for each in style.numbers(view, _TABLE, column, f"{column}_lower", f"{column}_upper")
        )
        known = np.isfinite(lower + upper)
        axes.hlines(y[known], lower[known], upper[known], color=PALE, linewidth=2.5)
        _points(axes, value, y, verdicts)
        names = [f"{row['number']}. {style.label(row['submission'], 28)}" for row in rows]
        axes.set_yticks(y, names if axes is panels[0] else [""] * len(rows), fontsize=7.5)
        axes.set(title=title, ylim=(len(rows) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        if column != "auc":
            axes.axvline(0, color=GREY, linewidth=0.6)
            style.percent(axes.xaxis)
    style.legend(figure, panels[0])
    return figure


def pd_against_default_rate(view: View) -> Figure | None:
    number, pd, rate = style.numbers(view, _TABLE, "number", "mean_pd", "default_rate")
    shown = (pd > 0) & (rate > 0)
    if shown.sum() < 2:
        return None
    verdicts = list(np.array(view.column(_TABLE, "verdict"))[shown])
    number, pd, rate = number[shown], pd[shown], rate[shown]
    figure, (axes,) = style.canvas(height=3.0)
    low, high = min(pd.min(), rate.min()) / 1.6, min(max(pd.max(), rate.max()) * 1.6, 1.05)
    axes.plot(
        [low, high], [low, high], color=GREY, linewidth=0.7, linestyle="--", label="PD equals default rate"
    )
    _points(axes, pd, rate, verdicts)
    _number_points(axes, number, np.column_stack([pd, rate]), np.log(high / low))
    for which in "xy":
        style.log_percent(axes, which, high / low)
    axes.set(xlabel="Mean PD", ylabel="Default rate", xlim=(low, high), ylim=(low, high))
    style.legend(figure, axes)
    return figure
