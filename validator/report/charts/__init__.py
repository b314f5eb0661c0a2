"""Vector charts. A template names one as `module.function`, a function in this folder that takes the view."""

import importlib
import io
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

from validator.engine.cores import checkpoint
from validator.report.charts.svg import lighten
from validator.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    from validator.report.charts.style import settings

    with matplotlib.rc_context(settings()), warnings.catch_warnings():
        # Text stays text in the SVG, so the fonts of whatever shows it fill the gaps.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _chart(name: str) -> Callable[[View], "Figure | None"]:
    if not re.fullmatch(r"[a-z][a-z_]*\.[a-z][a-z_]*", name):
        raise LookupError(f"'{name}' is not the name of a chart")
    module, function = name.split(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), function)


def size_of(name: str, view: View) -> tuple[float, ...] | None:
    """Width and height in points, found without setting the chart up; None if there is nothing to draw."""
    from validator.report.charts.style import MEASURING, Measured

    before = MEASURING.set(True)
    try:
        _chart(name)(view)
    except Measured as size:
        return tuple(72 * inches for inches in size.args)
    finally:
        MEASURING.reset(before)
    return None


def _as_svg(figure: "Figure") -> bytes:
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    from validator.report.charts.style import FALLBACK_FONTS, FONT

    svg = io.StringIO()
    with _styled():
        # savefig would draw the chart twice
        FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return lighten(svg.getvalue(), f"'{FONT}', {FALLBACK_FONTS}")


def draw(name: str, view: View, form: Literal["svg", "png"] = "svg") -> bytes | None:
    """None if the results hold nothing to draw."""
    checkpoint()
    with _styled():
        figure = _chart(name)(view)
    if figure is None:
        return None
    if form == "svg":
        return _as_svg(figure)
    with _styled(), warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(png := io.BytesIO(), format="png", dpi=200, metadata={"Software": None})
    if any("Glyph" in str(each.message) for each in raised):
        logging.getLogger("validator").warning(
            "The chart %s shows boxes in Word for letters that the report's font lacks.",
            name,
        )
    return png.getvalue()
