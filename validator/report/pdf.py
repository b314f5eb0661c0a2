"""Prints the HTML report as tagged PDF/A-3a, with its evidence attached."""

import base64
import contextlib
import io
import json
import logging
import re
import traceback
import weakref
import zlib
from collections.abc import Iterator
from datetime import datetime
from types import ModuleType
from typing import Any

from validator.engine.cores import checkpoint
from validator.errors import refusal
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
_LOG, _PROGRESS = logging.getLogger("validator"), logging.getLogger("weasyprint.progress")
_ONLY_WATCHED = logging.INFO - 1  # a level that no user sets, so their log gets no line they did not ask for


def load_weasyprint() -> ModuleType:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints advice of its own on failure
            import weasyprint
    except OSError as error:
        raise refusal("pango_missing", PANGO_HELP) from error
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
            checkpoint()
            if (name := url.removeprefix(ADDRESS)) in frames.by_name:  # asked for only as its page is painted
                return weasyprint.urls.URLFetcherResponse(url, frames.chart(name))
            if url not in held:
                return super().fetch(url, headers)
            kind, content = held[url]
            return weasyprint.urls.URLFetcherResponse(url, base64.b64decode(content), {"Content-Type": kind})

    return _EMBEDDED.sub(shorten, html), Fetcher(allowed_protocols=["data"])


def _stop_if_cancelled(record: logging.LogRecord) -> bool:
    checkpoint()
    return _PROGRESS.level != _ONLY_WATCHED or logging.getLogger("weasyprint").isEnabledFor(record.levelno)


def _watch_progress() -> None:
    """WeasyPrint logs each step and page. This stays in place, since other threads may be printing too."""
    if not _PROGRESS.isEnabledFor(logging.INFO):
        _PROGRESS.setLevel(_ONLY_WATCHED)
    _PROGRESS.addFilter(_stop_if_cancelled)


@contextlib.contextmanager
def _own_fonts() -> Iterator[Any]:
    """The fonts' temporary folder goes with their last reference, so the pages get only a weak one."""
    from weasyprint.text.fonts import FontConfiguration

    fonts = FontConfiguration()
    try:
        yield weakref.proxy(fonts)
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)  # one of them may be loading a font
        raise
    finally:
        del fonts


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
    _watch_progress()
    with _relay_warnings(), _own_fonts() as fonts:
        return weasyprint.HTML(string=html, url_fetcher=fetcher).write_pdf(
            font_config=fonts,
            pdf_variant=_VARIANT,
            attachments=attachments,
            pdf_identifier=record.run.id.encode(),
            finisher=lambda document, pdf: checkpoint(),
        )


def is_attached(pdf: bytes, content: bytes) -> bool:
    """Whether a PDF from `render_pdf` holds this file. It needs no PDF library, nor Pango."""
    for found in _EMBEDDED_FILE.finditer(pdf):
        with contextlib.suppress(zlib.error):
            if zlib.decompressobj().decompress(memoryview(pdf)[found.end() :], len(content) + 1) == content:
                return True
    return False
