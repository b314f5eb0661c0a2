"""Vector charts. A template names one as `module.function`, a function in this folder that takes the view."""

import importlib
import io
import re
import warnings
from typing import Literal

from validator.report.charts.svg import lighten
from validator.report.view import View


def draw(name: str, view: View, form: Literal["svg", "png"] = "svg") -> bytes | None:
    """The chart, or None if the results hold nothing to draw."""
    import matplotlib

    from validator.report.charts.style import FALLBACK_FONTS, FONT, settings

    if not re.fullmatch(r"[a-z][a-z_]*\.[a-z][a-z_]*", name):
        raise LookupError(f"'{name}' is not the name of a chart")
    module, function = name.split(".")
    with matplotlib.rc_context(settings()), warnings.catch_warnings():
        # Text stays text in the SVG, so the fonts of whatever shows it fill the gaps.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = getattr(importlib.import_module(f"{__name__}.{module}"), function)(view)
        if figure is None:
            return None
        if form == "png":
            figure.savefig(png := io.BytesIO(), format="png", dpi=200, metadata={"Software": None})
            return png.getvalue()
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return lighten(svg.getvalue(), f"'{FONT}', {FALLBACK_FONTS}")


def warm_up() -> None:
    """Pays for Matplotlib's imports, fonts and first layout before any results exist."""
    import matplotlib

    from validator.report.charts.style import canvas, settings

    with matplotlib.rc_context(settings()):
        canvas()[0].savefig(io.StringIO(), format="svg")
