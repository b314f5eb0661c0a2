"""Charts of the submitted model: calibration, ranking and capital."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from validator.report.charts import style
from validator.report.charts.style import GREY, NAVY, PALE, RUST
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 150


def _rates(view: View, table: str, key: str, logarithmic: bool, **size: Any) -> Figure | None:
    pd, rate, lower, upper = style.numbers(view, table, "pd", "default_rate", "rate_lower", "rate_upper")
    if not 0 < len(pd) <= _MOST_POINTS:
        return None
    figure, (axes,) = style.canvas(**size)
    x, level = (
        style.categories(axes, view.column(table, key)),
        view.record.policy["calibration"]["confidence"],
    )
    positive = np.concatenate([values[values > 0] for values in (pd, rate, upper)])
    if logarithmic and positive.max() > 20 * positive.min():
        bottom = max(positive.min() / 2, 1e-6)
        style.log_percent(axes, "y", positive.max() / bottom)
        axes.set_ylim(bottom, positive.max() * 1.3)
        none = rate == 0  # a log scale has no place for it
        axes.set_ylabel("Log scale; hollow is 0" if none.any() else "Log scale")
        pd, rate, lower = (np.maximum(values, bottom) for values in (pd, rate, lower))
        if none.any():
            axes.plot(x[none], rate[none], "o", color=NAVY, markerfacecolor="white", clip_on=False, zorder=3)
    else:
        style.percent(axes.yaxis)
        axes.set_ylim(0, positive.max() * 1.08)
    axes.vlines(
        x,
        lower,
        upper,
        color=PALE,
        linewidth=min(5, 28 * figure.get_figwidth() / len(x)),
        label=f"{100 * level:g}% interval",
    )
    axes.plot(x, rate, "o", color=NAVY, label="Default rate", clip_on=False)
    axes.plot(
        x,
        pd,
        "_",
        color=RUST,
        markersize=min(16, 45 * figure.get_figwidth() / len(x)),
        markeredgewidth=1.8,
        label="PD after floors",
    )
    style.legend(figure, axes)
    return figure


def grades(view: View) -> Figure | None:
    return _rates(view, "calibration.grades", "grade", logarithmic=True)


def overview(view: View) -> Figure | None:
    """The same, small enough for page one."""
    return _rates(view, "calibration.grades", "grade", logarithmic=True, width=3.75, height=1.72)


def periods(view: View) -> Figure | None:
    return (
        _rates(view, "periods.windows", "period", logarithmic=False)
        if len(view.rows("periods.windows")) > 1
        else None
    )


def long_run(view: View) -> Figure | None:
    rate, lower, upper, pd, current = style.numbers(
        view, "long_run.dates", "default_rate", "rate_lower", "rate_upper", "pd", "current_pd"
    )
    if len(rate) < 2:
        return None
    figure, (axes,) = style.canvas()
    x = style.categories(axes, view.column("long_run.dates", "date"))
    axes.fill_between(x, lower, upper, color=PALE, linewidth=0, alpha=0.6)
    axes.plot(x, rate, color=NAVY, marker="o" * (len(x) <= 30), label="Default rate")
    axes.axhline(view.value("long_run.default_rate"), color=NAVY, linestyle=":", label="Its long-run average")
    axes.plot(x, pd, "--", color=RUST, label="Mean PD")
    if not np.allclose(pd, current, rtol=0.05):
        axes.plot(x, current, "-.", color=GREY, label="At today's grade PDs")
    axes.set_ylim(0, 1.1 * max(np.nanmax(pd), np.nanmax(current), min(np.nanmax(upper), 2 * rate.max())))
    style.percent(axes.yaxis)
    style.legend(figure, axes)
    return figure


def ranking(view: View) -> Figure:
    loans, defaults, others = style.numbers(view, "discrimination.curve", "loans", "defaults", "non_defaults")
    figure, panels = style.canvas(2, height=2.6)
    perfect = view.value("sample.default_rate")
    for axes, x, title, name, corner in (
        (panels[0], others, "ROC", "non-defaults", 0),
        (panels[1], loans, "CAP", "loans", perfect),
    ):
        axes.plot(x, defaults, color=NAVY, label="Submitted PD")
        axes.plot([0, corner, 1], [0, 1, 1], ":", color=RUST, label="Perfect")
        axes.plot([0, 1], [0, 1], "--", color=GREY, linewidth=0.8, label="Random")
        axes.set(title=title, xlabel=f"Share of {name}, riskiest first", ylabel="Share of defaults")
        style.percent(axes.xaxis)
        style.percent(axes.yaxis)
    panels[1].legend(loc="lower right")
    return figure


def capital(view: View) -> Figure | None:
    submitted, observed = style.numbers(view, "capital.grades", "rwa", "rwa_at_observed")
    if len(submitted) > _MOST_POINTS:
        return None
    figure, (axes,) = style.canvas(height=2.2)
    x = style.categories(axes, view.column("capital.grades", "grade"))
    has_observed = not np.isnan(observed).all()
    axes.bar(
        x - 0.19 * has_observed,
        submitted,
        0.36,
        color=PALE,
        edgecolor=GREY,
        linewidth=0.4,
        label="RWA as submitted",
    )
    if has_observed:
        axes.bar(x + 0.19, observed, 0.36, color=NAVY, label="RWA at observed default rates")
    axes.set_ylabel(style.label(view.record.currency))
    style.amounts(axes.yaxis)
    style.legend(figure, axes)
    return figure
