"""Renders a record in each format."""

from collections.abc import Collection

from validator.pipeline.templates import REFERENCE_DOCX, Templates
from validator.record import Record


def render(record: Record, formats: Collection[str], templates: Templates | None = None) -> dict[str, bytes]:
    """The reports by file name."""
    from validator.report import responses
    from validator.report.html import for_the_screen
    from validator.report.pdf import render_pdf
    from validator.report.workbook import render_workbook

    files = {}
    if {"pdf", "html", "docx"} & set(formats):
        templates = templates or Templates.read()
        html = templates.render(record)
        if "pdf" in formats:
            files["report.pdf"] = render_pdf(html, record)
        if "html" in formats:
            files["report.html"] = for_the_screen(html).encode()
        if "docx" in formats:
            from validator.report.word.writer import render_word

            files["report.docx"] = render_word(html, record, templates.files.get(REFERENCE_DOCX))
    if "xlsx" in formats:
        files["results.xlsx"] = render_workbook(record)
        if offer := responses.render_responses(record):
            files[responses.FILE] = offer
    return files
