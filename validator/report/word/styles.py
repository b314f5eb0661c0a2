"""The Word document that the report is written into: the bank's own, or a plain one, with the styles it needs."""

import io
import zipfile
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from validator.errors import refusal

_NAVY, _MUTED = "16324F", "56626F"
_MAX_UNPACKED = 200_000_000
# Name: the style that it is based on, points, bold, colour, and points of space before and after.
_PARAGRAPHS = {
    "Normal": (None, 9.5, False, None, 0, 5),
    "Title": ("Normal", 21, True, _NAVY, 0, 2),
    "Subtitle": ("Normal", 11, False, _MUTED, 0, 2),
    "Heading 1": ("Normal", 14, True, _NAVY, 18, 5),
    "Heading 2": ("Normal", 11, True, _NAVY, 8, 3),
    "Heading 3": ("Normal", 10, True, _NAVY, 8, 3),
    "Caption": ("Normal", 9, True, "1B232C", 8, 3),
    "List Bullet": ("Normal", 10, False, None, 0, 1),
    "List Number": ("Normal", 10, False, None, 0, 1),
    "Footer": ("Normal", 8, False, _MUTED, 0, 0),
    "toc 1": ("Normal", 10, False, None, 0, 2),
    "TOC Heading": ("Normal", 14, True, _NAVY, 18, 5),
    "Conclusion": ("Normal", 10.5, False, None, 2, 4),
    "Finding": ("Normal", 9, False, None, 0, 1),
    "Note": ("Normal", 8, False, _MUTED, 0, 2),
    "Note Bullet": ("List Bullet", 8, False, _MUTED, 0, 0),
    "Table Text": ("Normal", 8, False, None, 1, 1),
    "Table Text Small": ("Table Text", 7, False, None, 1, 1),
}
# Fill and ink. They differ in lightness, so that they read in greyscale.
STATUSES = {
    "red": ("9C1C1C", "FFFFFF"),
    "amber": ("F5C451", "2B2000"),
    "green": ("E3F1E5", "1C5E2E"),
    "other": ("E3E7EC", "3C4650"),
}
TABLE = "Report Table"
_TABLE_XML = f"""<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="ReportTable">
<w:name w:val="{TABLE}"/><w:tblPr><w:tblBorders><w:bottom w:val="single" w:sz="4" w:color="C5D0DC"/>
<w:insideH w:val="single" w:sz="4" w:color="C5D0DC"/></w:tblBorders><w:tblCellMar><w:left w:w="50" w:type="dxa"/>
<w:right w:w="50" w:type="dxa"/></w:tblCellMar></w:tblPr><w:tblStylePr w:type="firstRow"><w:rPr><w:b/>
<w:color w:val="{_NAVY}"/></w:rPr><w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="8" w:color="{_NAVY}"/>
</w:tcBorders></w:tcPr></w:tblStylePr></w:style>"""


def shading(fill: str) -> Any:
    return parse_xml(f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="{fill}"/>')


def repacked(content: bytes) -> bytes:
    """As a document, not a template, and without the clock's time, so that a run repeats to the byte."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(packed, "w") as target:
        if sum(each.file_size for each in source.infolist()) > _MAX_UNPACKED:
            raise ValueError("it unpacks to over 200 MB")
        for name in source.namelist():
            part = source.read(name)
            if name == "[Content_Types].xml":
                part = part.replace(b"template.main+xml", b"document.main+xml")
            target.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def open_reference(content: bytes) -> Any:
    """Its styles, page set-up, headers and footers, without its text."""
    try:
        document = docx.Document(io.BytesIO(repacked(content)))
    except Exception as error:  # a zip or XML reader can fail in many ways
        message = f"report.reference_docx: it cannot be read as a Word document ({error})."
        raise refusal("reference_docx_unreadable", message, key="report.reference_docx") from error
    if len(document.sections) == 0:
        document.element.body.get_or_add_sectPr()
    for element in list(document.element.body):
        if element.tag != qn("w:sectPr"):
            document.element.body.remove(element)
    return document


def _set_look(style: Any, document: Any, name: str) -> None:
    base, points, bold, colour, before, after = _PARAGRAPHS[name]
    for old in style.element.findall(qn("w:rPr")) + style.element.xpath("w:pPr/w:pBdr"):
        old.getparent().remove(old)
    style.base_style = base and document.styles[base]
    style.font.size, style.font.bold = Pt(points), bold
    if colour:
        style.font.color.rgb = RGBColor.from_string(colour)
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    spacing.keep_with_next = name.startswith(("Heading", "Caption", "TOC"))
    if name.startswith("Heading") and not style.element.xpath("w:pPr/w:outlineLvl"):
        style.element.pPr.append(parse_xml(f'<w:outlineLvl {nsdecls("w")} w:val="{int(name[-1]) - 1}"/>'))


def new_document(reference: bytes | None) -> Any:
    """A style that the bank's document has is left as it is."""
    document = open_reference(reference) if reference else docx.Document()
    styles, page = document.styles, document.sections[-1]
    if not (reference and page.page_width and page.left_margin is not None and page.right_margin is not None):
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = Mm(18)
        page.top_margin, page.bottom_margin, page.footer_distance = Mm(15), Mm(18), Mm(9)
    for name in _PARAGRAPHS:
        if name not in styles:
            _set_look(styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=True), document, name)
        elif not reference:
            _set_look(styles[name], document, name)
    if not reference:
        styles["Normal"].font.name = "Arial"
    for status, (fill, ink) in STATUSES.items():
        if f"Status {status}" not in styles:
            font = styles.add_style(f"Status {status}", WD_STYLE_TYPE.CHARACTER).font
            font.bold, font.all_caps, font.color.rgb = True, True, RGBColor.from_string(ink)
            font.element.rPr.append(shading(fill))
    if TABLE not in styles:
        styles.element.append(parse_xml(_TABLE_XML))
    return document
