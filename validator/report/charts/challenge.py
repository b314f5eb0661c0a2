"""Charts that set other models and mappings beside the submitted one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from validator.report.charts import style
from validator.report.charts.style import GREY, NAVY, PALE
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def accuracy_against_capital(view: View) -> Figure | None:
    table = "challengers.comparison"
    auc, error = style.numbers(view, table, "auc", "capital_mae")
    if np.isnan(error).all():
        return None
    figure, (axes,) = style.canvas(height=2.4)
    for index, model in enumerate(view.column(table, "model")):
        look = style.series(index)
        look.update(linestyle="", markersize=6, markeredgewidth=1.3, fillstyle="none" if index else "full")
        axes.plot(auc[index], error[index], label=style.label(model, 30), **look)
    axes.set(xlabel="AUC (higher is better)", ylabel="Capital MAE (lower is better)")
    axes.set_ylim(0, np.nanmax(error) * 1.15 or 1)
    axes.margins(x=0.1)
    figure.legend(loc="outside right upper")
    return figure


def recalibration(view: View) -> Figure | None:
    table = "recalibration.reliability"
    (rate,) = style.numbers(view, table, "default_rate")
    if len(rate) < 2:
        return None
    figure, (axes,) = style.canvas(height=2.2)
    x = style.categories(axes, [str(number + 1) for number in range(len(rate))])
    axes.bar(x, rate, 0.6, color=PALE, label="Default rate")
    for index, row in enumerate(view.rows("recalibration.methods")):
        axes.plot(x, *style.numbers(view, table, row["name"]), label=row["method"], **style.series(index))
    axes.set_xlabel("Pool of submitted PD, lowest first")
    style.percent(axes.yaxis)
    style.legend(figure, axes)
    return figure


def overlap(view: View) -> Figure | None:
    chance, accepted, declined = style.numbers(view, "selection.overlap", "chance", "accepted", "declined")
    if len(chance) == 0:
        return None
    figure, (axes,) = style.canvas(height=1.9)
    axes.bar(chance + 0.03, accepted, 0.04, color=NAVY, label="Accepted")
    axes.bar(chance + 0.07, declined, 0.04, color=PALE, edgecolor=GREY, linewidth=0.4, label="Declined")
    axes.set(xlabel="Modelled chance of acceptance", ylabel="Applicants")
    style.percent(axes.xaxis)
    style.amounts(axes.yaxis)
    style.legend(figure, axes)
    return figure
