"""One look for all charts. Series differ in marker or dash as well as colour, to survive greyscale.

Matplotlib loads with the first canvas, so a process that only measures the charts is spared it.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.formatting import left_to_right, printable
from validator.files.bundled import bundled
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FONT, FALLBACK_FONTS = "Source Sans Pro", "Calibri, Arial, sans-serif"
NAVY, RUST, GREY, PALE = "#16324f", "#b5481f", "#6b7785", "#c5d0dc"
_COLOURS = (NAVY, RUST, "#2a7f8e", "#8a6d1a", "#7a4a8c", "#4d7c3a", GREY)
_MARKERS, _DASHES = "osD^vP", ("-", "--", "-.", ":")
_WIDTH = 6.85  # inches: the text block of an A4 page
MEASURING = ContextVar("measuring", default=False)


@cache
def settings() -> Any:
    from matplotlib import font_manager, rcParamsDefault

    font_manager.fontManager.addfont(bundled("templates") / "fonts" / "SourceSansPro-Regular.ttf")
    return {key: value for key, value in dict.items(rcParamsDefault) if key != "backend"} | {
        "font.family": FONT,
        "font.size": 8.5,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "validator",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.linewidth": 0.6,
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "grid.color": "#e3e7ec",
        "grid.linewidth": 0.5,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "xtick.labelcolor": "black",
        "ytick.labelcolor": "black",
    }


class Measured(Exception):
    """Ends a chart at its canvas while `MEASURING`. The arguments are its width and height in inches."""


def canvas(panels: int = 1, height: float = 2.4, width: float = _WIDTH) -> tuple[Figure, list[Axes]]:
    """A chart that has asked for its canvas must return it."""
    if MEASURING.get():
        raise Measured(width, height)
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False).ravel())


def series(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % 7], "marker": _MARKERS[index % 6], "linestyle": _DASHES[index % 4]}


def numbers(view: View, table: str, *columns: str) -> list[FloatArray]:
    """Columns as arrays, with NaN where there is no value."""
    return [np.array(view.column(table, column), dtype=float) for column in columns]


def label(text: Any, length: int = 24) -> str:
    shown = printable(str(text)).replace("\n", " ")
    return left_to_right(shown if len(shown) <= length else shown[: length - 1] + "…")


def percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{round(100 * value, 8):g}%".replace("-", "−"))


def amounts(axis: Axis) -> None:
    def short(value: float, _: Any) -> str:
        scale, suffix = next(((s, x) for s, x in ((1e9, " bn"), (1e6, " m")) if abs(value) >= s), (1, ""))
        return f"{value / scale:,g}{suffix}".replace("-", "−")

    axis.set_major_formatter(short)


def log_percent(axes: Axes, which: str, span: float) -> None:
    """A logarithmic axis in percent, with ticks between the decades when it covers few of them."""
    from matplotlib.ticker import LogLocator, NullFormatter

    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    decades_an_inch = np.log10(span) / axes.figure.bbox.height * axes.figure.dpi
    # Left to itself, the locator gives no tick at all where it finds the axis too short.
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades_an_inch < 1.4 else (1,), numticks=20))
    axis.set_minor_formatter(NullFormatter())
    axes.tick_params(which="minor", length=0)
    percent(axis)


def categories(axes: Axes, names: Sequence[Any]) -> FloatArray:
    """Names along the x axis, thinned and tilted as their number demands; returns their positions."""
    positions, step = np.arange(len(names), dtype=float), max(1, -(-len(names) // 25))
    shown = [label(name, 18) for name in names[::step]]
    tilted = (
        len(shown) * max(map(len, shown))
        > 14.6 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    )
    axes.set_xticks(positions[::step], shown, rotation=35 * tilted, ha="right" if tilted else "center")
    axes.set_xlim(-0.6, len(names) - 0.4)
    return positions


def legend(figure: Figure, axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper left", ncols=min(len(names), 5))
