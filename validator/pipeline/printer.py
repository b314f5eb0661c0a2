"""A second process for the report, which loads its libraries while the first reads and checks the submission."""

import gc
import logging
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from logging.handlers import BufferingHandler
from typing import TYPE_CHECKING, Any

from validator.engine.cores import core_count
from validator.engine.workers import Channel, Worker, WorkerDied

if TYPE_CHECKING:
    from validator.pipeline.templates import Templates
    from validator.record import Record
    from validator.report.charts.frames import Frames

PAGED = ("pdf", "html", "docx")
_LOG = logging.getLogger("validator")


def _serve(pipe: Channel) -> None:
    """Says whether it can print, then which charts it needs, then gives the files and warnings.

    Any failure is the end of the process.
    """

    def ask_for_charts(frames: "Frames") -> None:
        pipe.send(list(frames.by_name))
        frames.await_others = cache(pipe.receive)

    gc.disable()  # it lives for one report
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
        record, formats, templates = pipe.receive()
        files = render(record, formats, templates, ask_for_charts)
        pipe.send((files, [each.getMessage() for each in warnings.buffer]))


class Printer:
    """Where it fails, the caller does the work itself, and so meets and explains the same failure."""

    def __init__(self) -> None:
        self._worker = Worker(_serve)
        self._can_print: bool | None = None
        self.close = self._worker.close

    def _receive(self) -> Any:
        try:
            return self._worker.receive()
        except WorkerDied:
            return None

    @property
    def can_print(self) -> bool:
        if self._can_print is None:
            self._can_print = bool(self._receive())
        return self._can_print

    def start(self, record: "Record", formats: Collection[str], templates: "Templates") -> None:
        """Draws the charts here, while the pages are laid out there."""
        self._worker.send((record, formats, templates))
        import matplotlib.figure  # noqa: F401  (it loads during the wait)

        from validator.report.charts import draw
        from validator.report.view import View

        view, names = View(record), self._receive() if self.can_print else None
        if names:
            self._worker.send({name: draw(name, view) for name in names})

    def files(self) -> dict[str, bytes] | None:
        files, warnings = self._receive() or (None, [])
        for text in warnings:
            _LOG.warning("%s", text)
        return files


@contextmanager
def printer_for(formats: Collection[str], jobs: int | None) -> Iterator[Printer | None]:
    """None where a second process would save nothing."""
    if (
        "pdf" not in formats
        or (jobs and core_count(jobs) < 2)
        or (os.cpu_count() or 1) < 2
        or "weasyprint" in sys.modules
    ):
        yield None
    else:
        with closing(Printer()) as printer:
            yield printer
