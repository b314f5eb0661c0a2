"""Charts of a study: intervals, and critical-difference diagrams."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from validator.record import Row
from validator.report.charts import style
from validator.report.charts.lifetime import group_rates
from validator.report.charts.style import GREY, NAVY, RUST
from validator.report.view import View

_GROUPED_FIRST = ("submitted", "gbst", "cox", "survival_forest")


def intervals(view: View) -> Figure | None:
    table = "study.models"
    panels = {"auc": "AUC (higher is better)", "capital_mae": "Capital MAE (lower is better)"}
    rows = view.rows(table)
    shown = [key for key in panels if rows and rows[0][key] is not None]
    if not shown:
        return None
    figure, all_axes = style.canvas(len(shown), 0.55 + 0.135 * max(len(rows), 3))
    places, submitted = np.arange(len(rows)), np.array([row["name"] == "submitted" for row in rows])
    for axes, key in zip(all_axes, shown, strict=True):
        mean, margin = style.numbers(view, table, key, f"{key}_margin")
        for part, colour, marker in ((~submitted, NAVY, "o"), (submitted, RUST, "s")):
            axes.errorbar(
                mean[part], places[part], xerr=margin[part], fmt=marker, color=colour, linewidth=0.9
            )
        axes.set_yticks(places, [row["model"] if key == shown[0] else "" for row in rows], fontsize=8)
        axes.set(xlabel=panels[key], ylim=(len(rows) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
    return figure


def level_groups(rows: list[Row]) -> list[tuple[int, int]]:
    """The first and last place of each longest run of models that the tests cannot tell apart."""
    groups: list[tuple[int, int]] = []
    for place, row in enumerate(rows):
        if row["level_with"] and (not groups or place + row["level_with"] > groups[-1][1]):
            groups.append((place, place + row["level_with"]))
    return groups


def _rank_scale(axes: Axes, models: int, depth: float) -> None:
    room = (0.45 if models < 12 else 0.55) * (models - 1)  # for the names on either side
    axes.set(xlim=(1 - room, models + room), ylim=(depth, 0), xticks=range(1, models + 1), yticks=[])
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, models))


def _critical_difference(view: View, scope: str, table: str = "study.ranks") -> Figure | None:
    rows = [row for row in view.rows(table) if row["scope"] == scope]
    if not rows:
        return None
    models, half, groups = len(rows), (len(rows) + 1) // 2, level_groups(rows)
    first_name = 0.55 * len(groups) + 1
    figure, (axes,) = style.canvas(height=0.35 + 0.17 * (first_name + half))
    _rank_scale(axes, models, first_name + half - 0.5)
    step = 0.02 * (models - 1)
    for place, row in enumerate(rows):
        left = place < half
        depth, edge = (
            first_name + (place if left else models - 1 - place),
            1 - step if left else models + step,
        )
        axes.plot([row["rank"], row["rank"], edge], [0, depth, depth], color=GREY, linewidth=0.7)
        name = f"{row['model']} ({row['rank']:.2f})"
        axes.text(
            edge + (-step if left else step) / 2, depth, name, ha="right" if left else "left", va="center"
        )
    for number, (first, last) in enumerate(groups):
        ends = [rows[first]["rank"] - step / 2, rows[last]["rank"] + step / 2]
        axes.plot(ends, [0.55 * (number + 1)] * 2, color=NAVY, linewidth=2.6, solid_capstyle="butt")
    return figure


def ranks_over_all(view: View) -> Figure | None:
    return _critical_difference(view, "all")


def ranks_over_capital(view: View) -> Figure | None:
    return _critical_difference(view, "capital")


def ranks_over_curves(view: View) -> Figure | None:
    return _critical_difference(view, "curves", "study.curve_ranks")


def ranks_over_post_loan(view: View) -> Figure | None:
    return _critical_difference(view, "post_loan", "study.curve_ranks")


def survival_groups(view: View) -> Figure | None:
    """The models that Bai et al. compare, and then the best of the others."""
    names = sorted(view.column("study.curves", "name"), key=lambda name: name not in _GROUPED_FIRST)[:5]
    rows = [row for row in view.rows("study.survival_groups") if row["name"] in names]
    return group_rates(sorted(rows, key=lambda row: row["name"] != "submitted"), height=2.3)
