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


def test_an_axis_becomes_one_path_of_ticks_and_one_of_grid_lines():
    figure, svg = Figure(figsize=(2, 1)), io.StringIO()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 4), xticks=[1, 2, 3], yticks=[], xticklabels=[])
    axes.grid(axis="x")
    figure.savefig(svg, format="svg")
    root = ElementTree.fromstring(lighten(svg.getvalue(), "serif"))
    grid, ticks = (path.get("d") for path in root.iter(f"{SVG}path") if path.get("d").count("M") == 3)
    assert re.findall(r"M (\S+) 72 L \1 0", grid) == ["36", "72", "108"]
    assert re.findall(r"M (\S+) 72.00 L \1 75.50", ticks) == ["36.00", "72.00", "108.00"]


@pytest.mark.parametrize(
    ("look", "paths"), [({}, 1), ({"markerfacecolor": "yellow"}, 2), ({"alpha": 0.5}, 2)]
)
def test_markers_keep_their_places_and_are_joined_only_where_an_overlap_looks_the_same(look, paths):
    figure, svg = Figure(figsize=(2, 1)), io.StringIO()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 4), ylim=(0, 4), xticks=[], yticks=[])
    axes.plot([1, 3], [1, 2], "s", markersize=4, color="red", **look)
    figure.savefig(svg, format="svg")
    (clipped,) = ElementTree.fromstring(lighten(svg.getvalue(), "serif")).iterfind(f"{SVG}g[@clip-path]")
    corners = re.findall(r"[ML] (\S+) (\S+)", " ".join(path.get("d") for path in clipped))
    assert {(float(x), float(y)) for x, y in corners} == {
        (x + across, y + down) for x, y in ((36, 54), (108, 36)) for across in (-2, 2) for down in (-2, 2)
    }
    assert len(clipped) == paths and {path.get("stroke") for path in clipped} == {"#ff0000"}
