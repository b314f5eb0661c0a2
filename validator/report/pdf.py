"""Prints the HTML report as tagged PDF/A-3a, with its evidence attached."""

import base64
import contextlib
import io
import json
import logging
import re
import zlib
from collections.abc import Iterator
from datetime import datetime
from types import ModuleType
from typing import Any

from validator.errors import InputError
from validator.record import Record
from validator.report.assets import data_uri
from validator.report.charts.frames import ADDRESS, Frames

PANGO_HELP = """PDF reports need the Pango library, which was not found. Install it:
  Debian, Ubuntu: sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
  Fedora, RHEL:   sudo dnf install pango
  macOS:          brew install pango
  Windows:        install MSYS2, then in its shell: pacman -S mingw-w64-x86_64-pango
Or leave the PDF out with --format docx,html,xlsx."""
_VARIANT = "pdf/a-3a"
_EMBEDDED_FILE = re.compile(rb"/Type\s*/EmbeddedFile\b.{0,500}?>>\s*stream\r?\n", re.DOTALL)
_EMBEDDED = re.compile(r'( src="|url\(")data:([\w/+]+);base64,([\w+/=]+)')  # a bank's quotes are escaped
_LOG = logging.getLogger("validator")


def load_weasyprint() -> ModuleType:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints advice of its own on failure
            import weasyprint
    except OSError as error:
        raise InputError(PANGO_HELP) from error
    return weasyprint


def rehearse() -> None:
    """Prints a scrap, so that what WeasyPrint sets up on first use is ready before any results exist."""
    chart = '<svg xmlns="http://www.w3.org/2000/svg"><text>1</text></svg>'
    scrap = (
        f'<h1 id="a">1</h1><table><tr><td><img alt="1" src="{data_uri(chart.encode(), "chart.svg")}"></table>'
    )
    load_weasyprint().HTML(string=scrap).write_pdf(pdf_variant=_VARIANT)


@contextlib.contextmanager
def _relay_warnings() -> Iterator[None]:
    """Tells the user of characters that no font has, and of anything that the renderer refused to load."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger, handler = logging.getLogger("weasyprint"), Collector(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
    lacking = sorted(
        {code for text in messages if ".notdef" in text for code in re.findall(r"U\+[0-9A-F]+", text)}
    )
    if lacking:
        _LOG.warning(
            "No installed font has %s, so the PDF shows a box there. Install a font that has them, such as Noto; "
            "the HTML report and the workbook keep the text.",
            ", ".join(lacking[:10]),
        )
    for text in dict.fromkeys(text[:200] for text in messages if text.startswith("Failed to load")):
        _LOG.warning("The PDF loads only what templates embed with asset(). %s", text)


def _with_short_addresses(html: str, frames: Frames, weasyprint: ModuleType) -> tuple[str, Any]:
    """Takes fonts and charts out of the text, which the HTML and CSS parsers read a character at a time."""
    held: dict[str, tuple[str, str]] = {}

    def shorten(found: re.Match[str]) -> str:
        held[address := f"data:,{len(held)}"] = found[2], found[3]
        return found[1] + address

    class Fetcher(weasyprint.URLFetcher):  # type: ignore[name-defined]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if (name := url.removeprefix(ADDRESS)) in frames.by_name:  # asked for only as its page is painted
                return weasyprint.urls.URLFetcherResponse(url, frames.chart(name))
            if url not in held:
                return super().fetch(url, headers)
            kind, content = held[url]
            return weasyprint.urls.URLFetcherResponse(url, base64.b64decode(content), {"Content-Type": kind})

    return _EMBEDDED.sub(shorten, html), Fetcher(allowed_protocols=["data"])


def _compressed(item: Any) -> Any:
    if getattr(item, "compress", False):
        item.compress = False
        content = item.data.partition(b">>\nstream\n")[2].removesuffix(b"\nendstream")
        item.stream, item.extra["Filter"] = [zlib.compress(content)], "/FlateDecode"
    return item


def _compress_once(document: Any, pdf: Any) -> None:
    """The writer would compress each stream at its slowest level, and again for the file's identifier."""
    for item in pdf.objects:
        _compressed(item)
    add = pdf.add_object  # by which it adds the stream of all small objects, as it writes
    pdf.add_object = lambda item: add(_compressed(item))


def render_pdf(html: str, record: Record, frames: Frames) -> bytes:
    weasyprint, created = load_weasyprint(), datetime.fromisoformat(record.run.created)
    evidence = {
        "results.json": record.to_json(),
        "policy.json": json.dumps(record.policy, indent=1),
        "inputs.json": json.dumps([each.model_dump() for each in record.run.inputs], indent=1),
    }
    attachments = [
        weasyprint.Attachment(
            file_obj=io.BytesIO(text.encode()),
            name=name,
            created=created,
            modified=created,
            relationship="Data",
        )
        for name, text in sorted(evidence.items())  # readers search the names by halving
    ]
    html, fetcher = _with_short_addresses(html, frames, weasyprint)
    fonts = weasyprint.text.fonts.FontConfiguration()
    try:
        with _relay_warnings():
            return weasyprint.HTML(string=html, url_fetcher=fetcher).write_pdf(
                font_config=fonts,
                pdf_variant=_VARIANT,
                attachments=attachments,
                pdf_identifier=record.run.id.encode(),
                finisher=_compress_once,
            )
    finally:
        fonts.__del__()  # removes its temporary folder, which the garbage collector may never come to


def is_attached(pdf: bytes, content: bytes) -> bool:
    """Whether a PDF from `render_pdf` holds this file. It needs no PDF library, nor Pango."""
    for found in _EMBEDDED_FILE.finditer(pdf):
        with contextlib.suppress(zlib.error):
            if zlib.decompressobj().decompress(memoryview(pdf)[found.end() :], len(content) + 1) == content:
                return True
    return False
