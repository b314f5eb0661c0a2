"""Fields, bookmarks and pictures, for which python-docx has no call of its own."""

import base64
import io
import re
from typing import Any

from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.part import Part
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm
from PIL import Image

_SVG_EXTENSION = """<a:extLst {namespaces}><a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}"><s:svgBlip
xmlns:s="http://schemas.microsoft.com/office/drawing/2016/SVG/main" r:embed="{relation}"/></a:ext></a:extLst>"""
_LOGO_HEIGHT, _LOGO_WIDTH = Mm(12), Mm(45)


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def _numbering_of(style: Any) -> int:
    """Zero if neither it nor a style that it builds on has bullets or numbers."""
    own = style.element.xpath("w:pPr/w:numPr/w:numId/@w:val")
    base = style.base_style
    return int(own[0]) if own else 0 if base is None else _numbering_of(base)


def has_numbering(document: Any, style: str) -> bool:
    return _numbering_of(document.styles[style]) > 0


def new_numbering(document: Any, start: int) -> int | None:
    """A count of its own for one list, or else all share their style's. None if that style has no numbers."""
    if not (shared := _numbering_of(document.styles["List Number"])):
        return None
    numbering = document.part.numbering_part.element
    own = numbering.add_num(numbering.num_having_numId(shared).abstractNumId.val)
    own.add_lvlOverride(0).add_startOverride(start)
    return int(own.numId)


def bookmark_name(anchor: str) -> str:
    return "_" + re.sub(r"\W", "_", anchor, flags=re.ASCII)[:38]


def open_field(paragraph: Any, instruction: str) -> None:
    code = element("instrText")
    code.text = f" {instruction} "
    code.set(qn("xml:space"), "preserve")
    for part in (element("fldChar", fldCharType="begin"), code, element("fldChar", fldCharType="separate")):
        paragraph.add_run().element.append(part)


def close_field(paragraph: Any) -> None:
    paragraph.add_run().element.append(element("fldChar", fldCharType="end"))


def add_field(paragraph: Any, instruction: str, shown: str = "") -> None:
    """`shown` stands until Word updates the field."""
    open_field(paragraph, instruction)
    paragraph.add_run(shown)
    close_field(paragraph)


def add_chart(paragraph: Any, png: bytes, room: int, description: str) -> None:
    picture = paragraph.add_run().add_picture(io.BytesIO(png))
    scale = min(room / picture.width, 1)
    picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
    picture._inline.docPr.set("descr", description)


def _svg_shape(svg: bytes) -> float:
    """Width over height."""
    head = re.search(rb"<svg[^>]*", svg)
    box = head and (
        re.search(rb'viewBox="[-\d.]+[ ,]+[-\d.]+[ ,]+([\d.]+)[ ,]+([\d.]+)', head[0])
        or re.search(rb'width="([\d.]+).*?height="([\d.]+)', head[0], re.DOTALL)
    )
    try:
        return float(box[1]) / float(box[2]) if box else 3
    except (ValueError, ZeroDivisionError):
        return 3


def add_image(paragraph: Any, uri: str, description: str) -> None:
    """A logo, or another picture that a template embeds. Word draws an SVG over a blank stand-in."""
    kind, _, encoded = uri.partition(";base64,")
    content, is_svg = base64.b64decode(encoded), kind.endswith("svg+xml")
    image = Image.new("RGBA", (1, 1)) if is_svg else Image.open(io.BytesIO(content)).convert("RGBA")
    image.save(png := io.BytesIO(), "PNG")
    shape = (_svg_shape(content) if is_svg else image.width / image.height) or 3
    height = min(_LOGO_HEIGHT, _LOGO_WIDTH / shape)
    picture = paragraph.add_run().add_picture(png, int(height * shape), int(height))
    picture._inline.docPr.set("descr", description)
    if is_svg:
        package = paragraph.part.package
        part = Part(package.next_partname("/word/media/drawing%d.svg"), "image/svg+xml", content, package)
        relation = paragraph.part.relate_to(part, RELATIONSHIP_TYPE.IMAGE)
        extension = _SVG_EXTENSION.format(namespaces=nsdecls("a", "r"), relation=relation)
        picture._inline.xpath(".//a:blip")[0].append(parse_xml(extension))
