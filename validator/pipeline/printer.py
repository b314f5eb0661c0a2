"""A second process for the report, which loads its libraries while the first reads and checks the submission."""

import gc
import logging
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from logging.handlers import BufferingHandler
from threading import Thread
from typing import TYPE_CHECKING, Any

from validator.pipeline.interrupts import children_ignore_interrupts

if TYPE_CHECKING:
    from validator.pipeline.templates import Templates
    from validator.record import Record
    from validator.report.charts.frames import Frames

PAGED = ("pdf", "html", "docx")
_LOG = logging.getLogger("validator")


def _serve(pipe: Any, scratch: str) -> None:
    """Says whether it can print, then which charts it needs, then gives the files and warnings.

    Any failure is a closed pipe.
    """

    def ask_for_charts(frames: "Frames") -> None:
        pipe.send(list(frames.by_name))
        frames.await_others = cache(pipe.recv)

    gc.disable()  # it lives for one report
    tempfile.tempdir = scratch  # it ends without tidying up, so the first process does that
    _LOG.handlers = [warnings := BufferingHandler(sys.maxsize)]
    with suppress(Exception):
        from validator.report.pdf import load_weasyprint, rehearse

        load_weasyprint()
        pipe.send(True)
        from validator.pipeline.reports import render
        from validator.report.charts import style  # noqa: F401  (it loads NumPy)
        from validator.report.html import compile_templates

        compile_templates()
        rehearse()
        record, formats, templates = pipe.recv()
        files = render(record, formats, templates, ask_for_charts)
        pipe.send((files, [each.getMessage() for each in warnings.buffer]))
    os._exit(0)  # freeing a laid-out document takes longer than anyone need wait


class Printer:
    """Where it fails, the caller does the work itself, and so meets and explains the same failure."""

    def __init__(self) -> None:
        spawning = multiprocessing.get_context("spawn")
        self._pipe, theirs = spawning.Pipe()
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._process = spawning.Process(target=_serve, args=(theirs, self._scratch.name), daemon=True)
        with children_ignore_interrupts():
            self._process.start()
        theirs.close()
        self._can_print: bool | None = None

    def _send(self, message: Any) -> None:
        with suppress(OSError):
            self._pipe.send(message)

    def _receive(self) -> Any:
        try:
            return self._pipe.recv()
        except (EOFError, OSError):
            return None

    @property
    def can_print(self) -> bool:
        if self._can_print is None:
            self._can_print = bool(self._receive())
        return self._can_print

    def start(self, record: "Record", formats: Collection[str], templates: "Templates") -> None:
        """Draws the charts here, while the pages are laid out there."""
        self._send((record, formats, templates))
        import matplotlib.figure  # noqa: F401  (it loads during the wait)

        from validator.report.charts import draw
        from validator.report.view import View

        view, names = View(record), self._receive() if self.can_print else None
        if names:
            charts = {name: draw(name, view) for name in names}
            # They are not read until the first page is painted, and there is more to do here.
            Thread(target=self._send, args=(charts,), daemon=True).start()

    def files(self) -> dict[str, bytes] | None:
        files, warnings = self._receive() or (None, [])
        for text in warnings:
            _LOG.warning("%s", text)
        return files

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
        self._scratch.cleanup()


@contextmanager
def printer_for(formats: Collection[str], jobs: int | None) -> Iterator[Printer | None]:
    """None where a second process would save nothing."""
    if "pdf" not in formats or (jobs or os.cpu_count() or 1) < 2 or "weasyprint" in sys.modules:
        yield None
        return
    printer = Printer()
    try:
        yield printer
    finally:
        printer.close()
