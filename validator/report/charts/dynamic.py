"""The chart of the dynamic challenger."""

from __future__ import annotations

from typing import TYPE_CHECKING

from validator.report.charts import style
from validator.report.charts.lifetime import grouped, lines
from validator.report.charts.style import GREY
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def landmarks(view: View) -> Figure | None:
    forecasts, residuals = (
        grouped(view.rows(f"dynamic.{name}"), "model") for name in ("landmarks", "autocorrelation")
    )
    if not (forecasts or residuals):
        return None
    figure, panels = style.canvas(2 * bool(forecasts) + bool(residuals), height=2.0)
    order = list(dict.fromkeys([*forecasts, *residuals]))
    if forecasts:
        for axes, column, title in zip(
            panels, ("auc", "prediction_error"), ("AUC", "Error over the window"), strict=False
        ):
            lines(axes, forecasts, "age", column)
            axes.set(title=title, xlabel="Age at the landmark, months")
    for model, rows in residuals.items():
        lines(panels[-1], {model: rows}, "lag", "autocorrelation", first=order.index(model))
    if residuals:
        panels[-1].axhline(0, color=GREY, linewidth=0.6)
        panels[-1].set(title="Autocorrelation of marker residuals", xlabel="Lag in periods")
    style.legend(figure, panels[0])
    return figure
