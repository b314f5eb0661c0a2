"""Strips Matplotlib's SVG to what draws. The PDF's renderer spends its time on each node and each style."""

import re
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

_SVG, _HREF = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_ATTRIBUTE = re.compile(r"(fill|stroke)(-[a-z]+)?|opacity|font-size|text-anchor")
_DIGITS = re.compile(r"(\.\d\d)\d+")
_TICK = re.compile(r"M 0 0\s+L (\S+) (\S+)")
_GEOMETRY = ("d", "x", "y", "width", "height")


def _plain_attributes(node: ElementTree.Element) -> None:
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
    if _HREF in node.attrib:
        node.set("href", node.attrib.pop(_HREF))
    for name in _GEOMETRY:
        if name in node.attrib:
            node.set(name, " ".join(_DIGITS.sub(r"\1", node.attrib[name]).split()))


def _joined(axis: Iterable[ElementTree.Element], marks: dict[str, str]) -> Iterator[ElementTree.Element]:
    """An axis's ticks as one path, and its grid as another."""
    paths: dict[frozenset[tuple[str, str]], ElementTree.Element] = {}
    for node in axis:
        if node.tag == "use" and (tick := _TICK.fullmatch(marks[node.attrib["href"]].strip())):
            start = f"M {node.attrib.pop('x')} {node.attrib.pop('y')}"
            node.tag, node.attrib["d"], node.attrib["fill"] = "path", f"{start} l {tick[1]} {tick[2]}", "none"
            del node.attrib["href"]
        if node.tag == "path" and node.get("fill") == "none":
            first = paths.setdefault(frozenset(each for each in node.items() if each[0] != "d"), node)
            if first is not node:
                first.attrib["d"] += " " + node.attrib["d"]
                continue
        yield node


def _drawn(parent: ElementTree.Element, marks: dict[str, str]) -> Iterator[ElementTree.Element]:
    """Its children, with those of a group that does nothing in that group's place."""
    for node in parent:
        node.tag, node.tail = node.tag.removeprefix(_SVG), None
        if node.tag == "g" and not node.attrib.keys() - {"id"}:
            children = _drawn(node, marks)
            yield from (
                _joined(children, marks) if node.get("id", "").startswith("matplotlib.axis") else children
            )
        elif node.tag not in ("style", "metadata"):
            _plain_attributes(node)
            if node.tag != "text":
                node.text, node[:] = None, list(_drawn(node, marks))
            yield node


def lighten(svg: str, fonts: str) -> bytes:
    root = ElementTree.fromstring(svg)
    marks = {f"#{path.get('id')}": path.get("d", "") for path in root.iterfind(f".//{_SVG}path[@id]")}
    root.tag, root.text, root[:] = "svg", None, list(_drawn(root, marks))
    root.attrib |= {"xmlns": _SVG.strip("{}"), "font-family": fonts, "stroke-linejoin": "round"}
    return ElementTree.tostring(root, encoding="unicode").encode()
