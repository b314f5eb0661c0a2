"""Charts of default curves, hazards and profit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from validator.record import Row
from validator.report.charts import style
from validator.report.charts.style import GREY, NAVY, PALE, RUST
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_GRADES = 7, 40
_MONTH_STEPS = (1, 3, 6, 12, 24, 60, 120, 600, 10**9)
_MIN_AT_RISK = 100  # a hazard from fewer loans is mostly noise


def grouped(rows: Sequence[Row], key: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def lines(axes: Axes, groups: dict[str, list[Row]], x: str, y: str, first: int = 0, size: float = 3) -> None:
    """One line a group, over an axis of months."""
    from matplotlib.ticker import MultipleLocator

    for index, (name, rows) in enumerate(groups.items(), start=first):
        across, up = (np.array([row[key] for row in rows], dtype=float) for key in (x, y))
        axes.plot(across, up, label=style.label(name), markersize=size, linewidth=1, **style.series(index))
    span, ticks = np.ptp(axes.get_xlim()), 5 if axes.get_position().width < 0.25 else 7
    axes.xaxis.set_major_locator(MultipleLocator(next(step for step in _MONTH_STEPS if span <= ticks * step)))


def _models(view: View) -> tuple[dict[str, list[Row]], int]:
    """The first look is the submitted model's in every chart, whether or not it has a curve."""
    return grouped(view.rows("lifetime.accuracy"), "model"), int(
        "submitted" not in view.column("lifetime.models", "name")
    )


def _grades(view: View, axes: Axes) -> None:
    rate, lower, upper, predicted = style.numbers(
        view, "lifetime.grades", "default_rate", "rate_lower", "rate_upper", "predicted"
    )
    x = style.categories(axes, view.column("lifetime.grades", "grade"))
    axes.vlines(x, lower, upper, color=PALE, linewidth=min(5, 100 / len(x)))
    axes.plot(x, rate, "o", color=GREY, markersize=3)
    axes.plot(x, predicted, "_", color=NAVY, markersize=min(14, 200 / len(x)), markeredgewidth=1.6)
    months = {month for month in view.column("lifetime.grades", "month") if month}
    when = f"month {min(months)}" if len(months) == 1 else "the last month watched"
    axes.set(
        title=f"At {when}" + ("" if np.isnan(predicted).all() else "; dashes are predicted"),
        xlabel="Grade",
    )


def curves(view: View) -> Figure | None:
    month, rate, lower, upper = (
        np.r_[0, values]
        for values in style.numbers(
            view, "lifetime.observed", "month", "default_rate", "rate_lower", "rate_upper"
        )
    )
    if len(month) < 2:
        return None
    figure, panels = style.canvas(1 + (1 < len(view.rows("lifetime.grades")) <= _MOST_GRADES), height=2.3)
    level = view.record.policy["calibration"]["confidence"]
    panels[0].fill_between(
        month, lower, upper, color=PALE, linewidth=0, label=f"Observed, {100 * level:g}% band"
    )
    panels[0].plot(month, rate, color=GREY, linewidth=0.8)
    models, first = _models(view)
    lines(panels[0], models, "month", "predicted", first)
    panels[0].set(title="All loans", xlabel="Month", xlim=(0, None))
    for axes in panels[1:]:
        _grades(view, axes)
    for axes in panels:
        axes.set_ylim(bottom=0)
        style.percent(axes.yaxis)
    style.legend(figure, panels[0])
    return figure


def accuracy(view: View) -> Figure | None:
    models, first = _models(view)
    if len(set(view.column("lifetime.accuracy", "month"))) < 2 or not any(
        view.column("lifetime.accuracy", "auc")
    ):
        return None
    titles = {
        "ks": "KS",
        "h_measure": "H",
        "brier_skill": "Brier skill",
        "interval_auc": "AUC within each interval",
    }
    figure, panels = style.canvas(len(titles), height=1.75)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        lines(axes, models, "month", column, first)
        axes.set(title=title, xlabel="Month")
    style.legend(figure, panels[0])
    return figure


def group_rates(rows: Sequence[Row], height: float) -> Figure | None:
    """Every model at the last month, and one model, GBST if it is there, at each month."""
    if not rows:
        return None
    last, names = max(row["month"] for row in rows), [row["name"] for row in rows]
    own = [row for row in rows if row["name"] == ("gbst" if "gbst" in names else names[-1])]
    figure, (by_model, by_month) = style.canvas(2, height=height)
    models = grouped([row for row in rows if row["month"] == last], "model")
    lines(by_model, models, "group", "default_rate", first=int("submitted" not in names), size=2)
    months = _spread(grouped(own, "month"))
    for shade, (month, points) in zip(np.linspace(0.7, 0, len(months)), months.items(), strict=True):
        rates = np.array([row["default_rate"] for row in points], dtype=float)
        by_month.plot(
            [row["group"] for row in points], rates, color=str(shade), linewidth=1, label=str(month)
        )
    by_model.set(title=f"By month {last}")
    by_month.set(title=f"{style.label(own[0]['model'])}, by each month")
    for axes, across in ((by_model, 1 + (len(models) > 5)), (by_month, 3)):
        axes.set(xlabel="Group", xticks=[1, 5, 10, 15, 20], ylim=(0, None))
        style.percent(axes.yaxis)
        axes.legend(
            loc="upper right", ncols=across, fontsize=7.5, borderpad=0, labelspacing=0.2, columnspacing=0.8
        )
    return figure


def survival_groups(view: View) -> Figure | None:
    return group_rates(view.rows("lifetime.survival_groups"), height=1.7)


def _spread(groups: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """All the groups if their lines can be told apart, else four from the first to the last."""
    names = list(groups)
    if len(names) > _MOST_LINES:
        names = [names[round(place)] for place in np.linspace(0, len(names) - 1, 4)]
    return {name: groups[name] for name in names}


def hazards(view: View) -> Figure | None:
    usable = [
        row
        for row in view.rows("lifetime.life_table")
        if row["at_risk"] >= _MIN_AT_RISK and row["default_hazard"] is not None
    ]
    if len({row["end"] for row in usable}) < 2:
        return None
    tables = {by: grouped(rows, "group") for by, rows in grouped(usable, "by").items()}
    shown = ["term" if "term" in tables else "book", *(["grade"] if len(tables.get("grade", ())) > 1 else [])]
    figure, panels = style.canvas(2 * len(shown), height=2.0)
    for index, by in enumerate(shown):
        groups = _spread(tables[by])
        which = "" if by == "book" else f" by {by}" if len(groups) == len(tables[by]) else f", four {by}s"
        for axes, cause in zip(panels[2 * index :], ("default", "prepayment"), strict=False):
            lines(axes, groups, "end", f"{cause}_hazard", size=2)
            highest = max(row[f"{cause}_hazard"] for rows in groups.values() for row in rows)
            axes.set(
                title=cause.capitalize() + which, xlabel="Age in months", ylim=(0, 1.08 * highest or 0.01)
            )
            style.percent(axes.yaxis)
        figure.legend(
            *axes.get_legend_handles_labels(),
            loc="outside upper right" if index else "outside upper left",
            ncols=_MOST_LINES if max(map(len, groups)) <= 3 else 3,
            columnspacing=0.8,
            handlelength=1.6,
            handletextpad=0.4,
        )
    return figure


def profit(view: View) -> Figure | None:
    forecast, realised = style.numbers(view, "profit.buckets", "adjusted", "realised")
    terms = grouped(view.rows("profit.penalties"), "term")
    if len(forecast) == 0:
        return None
    figure, (buckets, penalties) = style.canvas(2, height=2.1)
    x = style.categories(buckets, view.column("profit.buckets", "bucket"))
    if not np.isnan(realised).all():
        buckets.bar(x, realised, 0.6, color=PALE, label="Realised")
    buckets.plot(x, forecast, "o", color=RUST, label="Adjusted forecast")
    buckets.set(title="Profit", xlabel="Bucket of the forecast, lowest first")
    commonest = sorted(sorted(terms, key=lambda term: -terms[term][0]["loans"])[:4])
    lines(
        penalties, {f"Term of {term} months": terms[term] for term in commonest}, "month", "penalty", size=0
    )
    penalties.set(
        title="Penalty that would make good a prepayment", xlabel="Month of prepayment", ylim=(0, None)
    )
    for axes in (buckets, penalties):
        style.percent(axes.yaxis)
        axes.legend()
    return figure
