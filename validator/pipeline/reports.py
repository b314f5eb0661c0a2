"""Renders a record in each format."""

from collections.abc import Callable, Collection

from validator.pipeline.templates import REFERENCE_DOCX, Templates
from validator.record import Record
from validator.report import responses
from validator.report.charts.frames import Frames
from validator.report.pdf import render_pdf
from validator.report.view import View


def render(
    record: Record,
    formats: Collection[str],
    templates: Templates | None = None,
    hand_over: Callable[[Frames], None] = lambda frames: None,
) -> dict[str, bytes]:
    """The reports by file name. `hand_over` may have the charts drawn elsewhere."""
    files = {}
    if {"pdf", "html", "docx"} & set(formats):
        from validator.report.html import for_the_screen, with_charts

        templates, frames = templates or Templates.read(), Frames(View(record))
        html = templates.render(record, frames)
        hand_over(frames)
        if "pdf" in formats:
            files["report.pdf"] = render_pdf(html, record, frames)
        html = with_charts(html, frames)
        if "html" in formats:
            files["report.html"] = for_the_screen(html).encode()
        if "docx" in formats:
            from validator.report.word.writer import render_word

            files["report.docx"] = render_word(html, record, templates.files.get(REFERENCE_DOCX))
    if "xlsx" in formats:
        from validator.report.workbook import render_workbook

        files["results.xlsx"] = render_workbook(record)
        if offer := responses.render_responses(record):
            files[responses.FILE] = offer
    return files
