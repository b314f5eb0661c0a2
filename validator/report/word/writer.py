"""Walks the HTML report and writes each element as its counterpart in Word."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from itertools import count
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml.ns import qn
from docx.shared import Emu, Pt
from lxml import html as lxml_html

from validator.record import Record
from validator.report.charts import draw
from validator.report.view import View
from validator.report.word import pieces, styles

_BLOCKS = {
    "p",
    "div",
    "section",
    "header",
    "main",
    "aside",
    "ul",
    "ol",
    "li",
    "table",
    "figure",
    "figcaption",
    "blockquote",
    "pre",
}
_BY_TAG = {
    "h1": "Title",
    "h2": "Heading 1",
    "h3": "Heading 2",
    "h4": "Heading 3",
    "caption": "Caption",
    "figcaption": "Caption",
}
_BY_CLASS = {
    "kind": "Subtitle",
    "model": "Subtitle",
    "lead": "Conclusion",
    "notes": "Note",
    "finding": "Finding",
}
_SPACE = re.compile(r"[ \t\r\n]+")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class _Place:
    """Where blocks go, the document or a cell, and how they look there."""

    container: Any
    width: int
    style: str = "Normal"
    right: bool = False
    bold: bool = False
    italic: bool = False
    badge: str | None = None
    numbering: int | None = None  # of the numbered list that it is in


def _is_block(node: Any) -> bool:
    return node.tag in _BLOCKS or node.tag in _BY_TAG


def _marker(item: Any) -> str:
    whole = item.getparent()
    return f"{int(whole.get('start', 1)) + whole.index(item)}. " if whole.tag == "ol" else "• "


def _column_widths(rows: list[list[Any]], columns: int) -> list[float]:
    """Room for each column's longest word, and the rest in proportion to its text."""
    need = [3.0] * columns
    for cells in (cells for cells in rows if len(cells) == columns):
        for index, cell in enumerate(cells):
            words = cell.text_content().split()
            length = 0 if cell.tag == "th" else len(" ".join(words))
            need[index] = max(
                need[index],
                min(max(map(len, words), default=0), 24) + 3,
                min(length, 15 + length / 5, 60) + 3,
            )
    return [each / sum(need) for each in need]


class _Writer:
    def __init__(self, document: Any, view: View) -> None:
        self.document, self.view, self.bookmarks = document, view, count(1000)
        self.style_id = cache(
            lambda name: document.styles[name].style_id
        )  # python-docx searches them each time
        self.paragraph: Any = None  # the one that inline content is joining
        self.marker = ""  # typed before the next paragraph, where the bank's style for lists gives none

    def start(self, place: _Place) -> Any:
        container = place.container
        fresh = (
            container is not self.document and len(container._tc) <= 2 and not container.paragraphs[0].runs
        )
        self.paragraph = container.paragraphs[0] if fresh else container.add_paragraph()
        self.paragraph._p.style = self.style_id(place.style)
        if place.numbering and place.style == "List Number":
            self.paragraph._p.get_or_add_pPr().get_or_add_numPr().get_or_add_numId().val = place.numbering
        if self.marker:
            self.paragraph.add_run(self.marker)
            self.marker = ""
        if place.right:
            self.paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        return self.paragraph

    def text(self, text: str | None, place: _Place) -> None:
        text = _SPACE.sub(" ", text or "")
        if self.paragraph is None or self.paragraph.text.endswith(" "):
            text = text.lstrip(" ")
        if text:
            run = (self.paragraph or self.start(place)).add_run(
                f"\u00a0{text}\u00a0" if place.badge else text, place.badge
            )
            run.bold, run.italic = place.bold or None, place.italic or None

    def children(self, node: Any, place: _Place) -> None:
        self.text(node.text, place)
        for child in node:
            if isinstance(child.tag, str):
                self.node(child, place)
            self.text(child.tail, place)

    def node(self, node: Any, place: _Place) -> None:
        classes = set(node.classes)
        if node.tag in ("nav", "style", "script") or "running" in classes:
            return
        if not _is_block(node):
            self.inline(node, classes, place)
            return
        self.paragraph = None
        style = _BY_TAG.get(node.tag) or next(
            (style for name, style in _BY_CLASS.items() if name in classes), place.style
        )
        if node.tag == "li":
            style = (
                "List Number"
                if node.getparent().tag == "ol"
                else "Note Bullet"
                if style == "Note"
                else "List Bullet"
            )
        elif node.tag != "ol" and node.getparent().tag == "li" and node.getprevious() is not None:
            # Only an item's first paragraph has a number.
            style = "Normal" if style.startswith("List") else style
        place = replace(place, style="TOC Heading" if "unlisted" in classes else style)
        if node.tag == "ol":
            place = replace(place, numbering=pieces.new_numbering(self.document, int(node.get("start", 1))))
        if node.tag == "pre":
            self.start(place).add_run(node.text_content().rstrip("\n"))
        elif node.tag == "table":
            self.table(node, place)
        elif "side-by-side" in classes:
            self.side_by_side(node, place)
        elif "contents" in classes:
            self.contents(node, place)
        elif node.tag in _BY_TAG:
            self.heading(node, classes, place)
        else:
            if node.tag == "li" and not pieces.has_numbering(self.document, style):
                self.marker = _marker(node)
            self.children(node, place)
            if "finding" in classes and place.container.paragraphs:
                place.container.paragraphs[-1].paragraph_format.space_after = Pt(5)
        self.paragraph = None

    def inline(self, node: Any, classes: set[str], place: _Place) -> None:
        if node.tag == "img":
            self.picture(node, place)
        elif node.tag == "br":
            (self.paragraph or self.start(place)).add_run().add_break()
        elif "badge" in classes:
            self.children(
                node, replace(place, badge=f"Status {next(iter(classes & set(styles.STATUSES)), 'other')}")
            )
            self.text(" ", place)
        else:
            bold = place.bold or node.tag in ("b", "strong", "code") or "mark" in classes
            self.children(node, replace(place, bold=bold, italic=place.italic or node.tag in ("i", "em")))

    def picture(self, node: Any, place: _Place) -> None:
        paragraph, description = self.paragraph or self.start(place), node.get("alt", "")
        if (name := node.get("data-chart")) and (png := draw(name, self.view, "png")):
            pieces.add_chart(paragraph, png, place.width, description)
        elif node.get("src", "").startswith("data:image/"):
            pieces.add_image(paragraph, node.get("src"), description)

    def heading(self, node: Any, classes: set[str], place: _Place) -> None:
        """Or a caption, whose number is a field, so that Word renumbers when the validator adds a table."""
        paragraph, mark = self.start(place), next(self.bookmarks)
        paragraph.paragraph_format.page_break_before = "new-page" in classes or None
        if anchor := node.get("id"):
            paragraph._p.append(pieces.element("bookmarkStart", id=mark, name=pieces.bookmark_name(anchor)))
        for label in node.findall("span[@class='label']"):
            kind, number = label.text.rstrip(".").split()
            paragraph.add_run(f"{kind}\u00a0")
            pieces.add_field(paragraph, f"SEQ {kind} \\* ARABIC", number)
            label.text = "."
        self.children(node, place)
        if anchor:
            paragraph._p.append(pieces.element("bookmarkEnd", id=mark))

    def contents(self, node: Any, place: _Place) -> None:
        for index, link in enumerate(node.iter("a")):
            paragraph = self.start(replace(place, style="toc 1"))
            paragraph.paragraph_format.tab_stops.add_tab_stop(
                Emu(place.width), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS
            )
            if index == 0:
                pieces.open_field(paragraph, 'TOC \\o "1-1" \\h')
            paragraph.add_run(link.text_content() + "\t")
            pieces.add_field(paragraph, f"PAGEREF {pieces.bookmark_name(link.get('href', '#')[1:])} \\h")
        if self.paragraph is not None:  # inside the field, so that updating it removes the hint
            self.start(replace(place, style="Note")).add_run("Update this table for its page numbers.")
            pieces.close_field(self.paragraph)

    def grid(self, place: _Place, rows: int, shares: list[float]) -> Iterator[tuple[Any, list[_Place]]]:
        table = place.container.add_table(rows, len(shares))
        table.autofit = False
        for column, share in zip(table.columns, shares, strict=True):
            column.width = Emu(int(share * place.width))
        for row in table.rows:
            cells = [
                replace(place, container=cell, width=int(share * place.width))
                for cell, share in zip(row.cells, shares, strict=True)
            ]
            for cell in cells:
                cell.container.width = Emu(cell.width)
            yield row, cells

    def fill(self, node: Any, place: _Place) -> None:
        self.paragraph = None
        self.children(node, place)
        if not place.container.paragraphs[-1].runs:  # every cell ends in a paragraph, which need take no room
            place.container.paragraphs[-1]._p.style = self.style_id("Table Text")

    def side_by_side(self, node: Any, place: _Place) -> None:
        weights = [float(child.get("data-width", 1)) for child in node]
        for _, cells in self.grid(place, 1, [each / sum(weights) for each in weights]) if weights else ():
            for child, cell in zip(node, cells, strict=True):
                self.fill(child, replace(cell, width=int(0.95 * cell.width)))

    def table(self, node: Any, place: _Place) -> None:
        for caption in node.findall("caption"):
            self.node(caption, place)
        source = node.findall(".//tr")
        rows = [row.xpath("th|td") for row in source]
        if not (columns := max(map(len, rows), default=0)):
            return
        style = "Table Text Small" if columns > 9 else "Table Text"
        written = self.grid(replace(place, style=style), len(rows), _column_widths(rows, columns))
        for (row, places), cells, original in zip(written, rows, source, strict=True):
            row._tr.get_or_add_trPr().append(pieces.element("cantSplit"))
            if is_head := original.getparent().tag == "thead":
                row._tr.trPr.append(pieces.element("tblHeader"))
            if original is source[0]:
                row.table.style = styles.TABLE
                row.table._tbl.tblPr.xpath("w:tblLook")[0].attrib.clear()
                row.table._tbl.tblPr.xpath("w:tblLook")[0].set(qn("w:val"), "0020" if is_head else "0000")
            if len(cells) == 1 < columns:
                places[0].container.merge(places[-1].container)
            for cell, own in zip(cells, places, strict=False):
                marked = "marked" in original.classes
                if "second" in cell.classes:
                    own.container.paragraphs[0].paragraph_format.left_indent = Pt(14)
                self.fill(
                    cell,
                    replace(
                        own,
                        right="number" in cell.classes,
                        bold=cell.tag == "th" or (marked and cell is cells[-1]),
                    ),
                )
                if marked:
                    own.container._tc.get_or_add_tcPr().append(styles.shading("E3E7EC"))
                if "short" in node.classes and original is not source[-1]:
                    own.container.paragraphs[0].paragraph_format.keep_with_next = True
        if place.container is self.document:
            self.start(replace(place, style="Note"))


def render_word(html: str, record: Record, reference: bytes | None = None) -> bytes:
    document, page = styles.new_document(reference), lxml_html.fromstring(_NOT_XML.sub("\ufffd", html))
    section, copy_of = document.sections[-1], f"Editable copy of run {record.run.id}"
    writer, place = (
        _Writer(document, View(record)),
        _Place(document, section.page_width - section.left_margin - section.right_margin),
    )
    document.add_paragraph(
        f"{copy_of}. Changes made here are not covered by that run's audit trail or signature.", "Note"
    )
    writer.children(page.body, place)
    footer = section.footer
    line = (
        footer.add_paragraph()
        if any(each.text for each in footer.paragraphs) or not footer.paragraphs
        else footer.paragraphs[0]
    )
    line.style = "Footer"
    line.add_run(f"{copy_of} · Page ")
    pieces.add_field(line, "PAGE", "1")
    line.add_run(" of ")
    pieces.add_field(line, "NUMPAGES")
    about = document.core_properties
    about.title, about.author, about.last_modified_by = (page.findtext(".//title") or "")[:255], "", ""
    about.comments, about.identifier = copy_of, record.run.id
    about.created = about.modified = datetime.fromisoformat(record.run.created)
    # Only Word knows on which page a heading falls, so it is asked to fill in the contents on opening.
    settings = document.settings.element
    later = settings.xpath(
        "w:hdrShapeDefaults|w:footnotePr|w:endnotePr|w:compat|w:rsids|w:themeFontLang|w:clrSchemeMapping"
    )
    if not settings.xpath("w:updateFields"):
        settings.insert(
            settings.index(later[0]) if later else len(settings), pieces.element("updateFields", val="true")
        )
    document.save(content := io.BytesIO())
    return styles.repacked(content.getvalue())
