"""Charts of the whole capital figure: its parts, and the loss estimates behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from validator.common.catalogue import Unit
from validator.common.formatting import show
from validator.report.charts import style
from validator.report.charts.style import GREY, NAVY, PALE, RUST
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def bridge(view: View) -> Figure | None:
    if not view.has("shortfall.held"):
        return None
    held, needed = view.value("shortfall.held"), view.value("shortfall.needed")
    (amounts,) = style.numbers(view, "shortfall.parts", "amount")
    figure, (axes,) = style.canvas(height=2.0)
    x, ends = (
        style.categories(axes, ["Held", *view.column("shortfall.parts", "part"), "Needed"]),
        held + np.cumsum(amounts),
    )
    axes.bar(x[[0, -1]], [held, needed], 0.55, color=[PALE, NAVY], edgecolor=GREY, linewidth=0.4)
    axes.bar(
        x[1:-1],
        amounts,
        0.55,
        bottom=ends - amounts,
        color=[RUST if each > 0 else "white" for each in amounts],
        edgecolor=RUST,
        linewidth=0.8,
    )
    axes.hlines(np.r_[held, ends], x[:-1] + 0.275, x[1:] - 0.275, color=GREY, linewidth=0.5)
    lower, upper = (held * (1 + view.value(f"shortfall.{end}")) for end in ("lower", "upper"))
    axes.errorbar(
        x[-1] + 0.36, (lower + upper) / 2, (upper - lower) / 2, color="black", linewidth=0.9, capsize=3
    )
    for place, top, part in zip(
        x[1:-1], np.maximum(ends, ends - amounts), view.rows("shortfall.parts"), strict=True
    ):
        text = show(part["share"], Unit.CHANGE) if part["share"] else style.label(part["basis"], 30)
        axes.annotate(text, (place, top), (0, 3), textcoords="offset points", ha="center")
    axes.set(ylabel=style.label(view.record.currency), ylim=(0, 1.15 * max(upper, held, *ends)))
    style.amounts(axes.yaxis)
    return figure


def _realised(view: View, name: str) -> Figure | None:
    estimated, realised, error = style.numbers(
        view, f"{name}.grades", "estimated", "realised", "standard_error"
    )
    if len(estimated) == 0:
        return None
    by_size = style.numbers(view, f"{name}.sizes", "estimated", "realised")
    figure, panels = style.canvas(1 + (len(by_size[0]) > 1), height=2.3)
    axes, margin = panels[0], 1.96 * np.nan_to_num(error)
    top = 1.1 * max(estimated.max(), realised.max(), 0.1)
    axes.plot([0, top], [0, top], "--", color=GREY, linewidth=0.8, label="Realised as estimated")
    axes.errorbar(
        estimated,
        realised,
        margin,
        fmt="o",
        color=NAVY,
        ecolor=PALE,
        elinewidth=3,
        label="Class, with 95% interval",
    )
    axes.set(
        xlabel=f"Estimated {name.upper()}",
        ylabel=f"Realised {name.upper()}",
        xlim=(0, top),
        ylim=(min(realised.min(), 0), 1.15 * top),
    )
    style.percent(axes.xaxis)
    axes.legend(loc="lower right")
    if len(panels) > 1:
        axes = panels[1]
        x = style.categories(
            axes, [show(each, Unit.MONEY) for each in view.column(f"{name}.sizes", "from_size")]
        )
        axes.bar(x, by_size[1], 0.6, color=PALE, edgecolor=GREY, linewidth=0.4, label="Realised")
        axes.plot(x, by_size[0], "_", color=RUST, markersize=16, markeredgewidth=1.8, label="Estimated")
        axes.set(xlabel="Size, from", ylim=(None, 1.35 * max(map(np.max, by_size))))
        axes.legend(loc="upper right", ncols=2)
    for axes in panels:
        style.percent(axes.yaxis)
    return figure


def lgd(view: View) -> Figure | None:
    return _realised(view, "lgd")


def ccf(view: View) -> Figure | None:
    return _realised(view, "ccf")
