"""Strips Matplotlib's SVG to what draws. The PDF's renderer spends its time on each node and each style."""

import re
from collections.abc import Iterable, Iterator
from itertools import cycle, groupby
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_SVG, _HREF = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_ATTRIBUTE = re.compile(r"(fill|stroke)(-[a-z]+)?|opacity|font-size|text-anchor")
_DIGITS = re.compile(r"(\.\d\d)\d+")
_NUMBER = re.compile(r"-?[\d.]+")
_GEOMETRY = ("d", "x", "y", "width", "height")


def _plain_attributes(node: Element) -> None:
    kept = []
    for name, _, value in (part.partition(": ") for part in node.attrib.pop("style", "").split("; ") if part):
        if _ATTRIBUTE.fullmatch(name):
            node.set(name, value)
        elif name != "font-family":
            kept.append(f"{name}: {value}")
    if kept:
        node.set("style", "; ".join(kept))
    if node.get("transform", "").startswith("rotate(-0 "):
        del node.attrib["transform"]
    for name in _GEOMETRY:
        if name in node.attrib:
            node.set(name, " ".join(_DIGITS.sub(r"\1", node.attrib[name]).split()))


def _write_out(use: Element, marker: Element) -> None:
    """Turns the use of a marker into its outline, at its place."""
    offsets = cycle(float(use.attrib.pop(name, 0)) for name in "xy")
    outline = _NUMBER.sub(lambda number: f"{float(number[0]) + next(offsets):.2f}", marker.attrib["d"])
    style = "; ".join(
        filter(None, (use.get("style"), marker.get("style"), "fill: none" * ("z" not in outline)))
    )
    use.tag, use.attrib = "path", use.attrib | {"d": outline, "style": style}


def _look(node: Element) -> object:
    """Equal for paths that look the same whether they are painted one by one or together."""
    has_one_colour = node.get("fill") in ("none", node.get("stroke", "none"))
    if node.tag != "path" or not has_one_colour or any("opacity" in name for name in node.attrib):
        return node
    return frozenset(each for each in node.items() if each[0] != "d")


def _joined(nodes: Iterable[Element]) -> Iterable[Element]:
    """Each path is added to the first that looks the same."""
    firsts: dict[object, Element] = {}
    for node in nodes:
        if (first := firsts.setdefault(_look(node), node)) is not node:
            first.attrib["d"] += " " + node.attrib["d"]
    return firsts.values()


def _clipped_together(nodes: Iterable[Element]) -> Iterator[Element]:
    for clip, run in groupby(nodes, lambda node: node.attrib.pop("clip-path", None)):
        if clip:
            (group := Element("g", {"clip-path": clip})).extend(list(run))
            yield group
        else:
            yield from run


def _drawn(parent: Element, markers: dict[str, Element]) -> Iterator[Element]:
    """Its children, with those of a group that at most clips in that group's place."""
    for node in parent:
        node.tag, node.tail = node.tag.removeprefix(_SVG), None
        if node.tag == "g" and not node.attrib.keys() - {"id", "clip-path"}:
            children: Iterable[Element] = list(_drawn(node, markers))
            if clip := node.get("clip-path"):
                for child in children:
                    child.set("clip-path", clip)
            yield from (
                _joined(children) if clip or node.get("id", "").startswith("matplotlib.axis") else children
            )
        elif node.tag not in ("style", "metadata") and f"#{node.get('id')}" not in markers:
            if node.tag == "use":
                _write_out(node, markers[node.attrib.pop(_HREF)])
            _plain_attributes(node)
            if node.tag != "text":
                node.text, node[:] = None, list(_drawn(node, markers))
            if node.tag != "defs" or len(node):
                yield node


def lighten(svg: str, fonts: str) -> bytes:
    root = ElementTree.fromstring(svg)
    markers = {f"#{path.get('id')}": path for path in root.iterfind(f".//{_SVG}path[@id]")}
    root.tag, root.text, root[:] = "svg", None, list(_clipped_together(_drawn(root, markers)))
    root.attrib |= {"xmlns": _SVG.strip("{}"), "font-family": fonts, "stroke-linejoin": "round"}
    return ElementTree.tostring(root, encoding="unicode").encode()
