"""Strips Matplotlib's SVG to what draws. The PDF's renderer spends its time on each node and each style."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

_SVG, _HREF = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_ATTRIBUTE = re.compile(r"(fill|stroke)(-[a-z]+)?|opacity|font-size|text-anchor")
_DIGITS = re.compile(r"(\.\d\d)\d+")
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


def _drawn(parent: ElementTree.Element) -> Iterator[ElementTree.Element]:
    """Its children, with those of a group that does nothing in that group's place."""
    for node in parent:
        node.tag, node.tail = node.tag.removeprefix(_SVG), None
        if node.tag == "g" and not node.attrib.keys() - {"id"}:
            yield from _drawn(node)
        elif node.tag not in ("style", "metadata"):
            _plain_attributes(node)
            if node.tag != "text":
                node.text, node[:] = None, list(_drawn(node))
            yield node


def lighten(svg: str, fonts: str) -> bytes:
    root = ElementTree.fromstring(svg)
    root.tag, root.text, root[:] = "svg", None, list(_drawn(root))
    root.attrib |= {"xmlns": _SVG.strip("{}"), "font-family": fonts, "stroke-linejoin": "round"}
    return ElementTree.tostring(root, encoding="unicode").encode()
