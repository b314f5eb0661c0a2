import io
import re
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from validator.report.charts import draw
from validator.report.charts.frames import Frames
from validator.report.charts.svg import lighten
from validator.report.html import render_html
from validator.report.view import View

SVG = "{http://www.w3.org/2000/svg}"


def test_each_empty_frame_has_the_size_of_its_chart(run):
    view = View(run[0])
    render_html(run[0], frames=(frames := Frames(view)))
    assert len(frames.by_name) >= 4
    for name, frame in frames.by_name.items():
        empty, drawn = (
            ElementTree.fromstring(svg).get("viewBox").split() for svg in (frame, draw(name, view))
        )
        assert list(map(float, empty)) == pytest.approx(list(map(float, drawn)), abs=0.01)


def test_an_axis_becomes_one_path_of_ticks_and_one_of_grid_lines_and_markers_stay():
    figure, svg = Figure(figsize=(2, 1)), io.StringIO()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 4), xticks=[1, 2, 3], yticks=[], xticklabels=[])
    axes.plot([1, 3], [0, 1], "o")
    axes.grid(axis="x")
    figure.savefig(svg, format="svg")
    root = ElementTree.fromstring(lighten(svg.getvalue(), "serif"))
    grid, ticks = (path.get("d") for path in root.iter(f"{SVG}path") if path.get("d").count("M") == 3)
    assert re.findall(r"M (\S+) 72 L \1 0", grid) == ["36", "72", "108"]
    assert ticks == "M 36 72 l 0 3.5 M 72 72 l 0 3.5 M 108 72 l 0 3.5"
    assert [each.get("x") for each in root.iter(f"{SVG}use")] == ["36", "108"]
