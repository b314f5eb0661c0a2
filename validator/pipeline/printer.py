"""A second process for the report, which loads its libraries while the first reads and checks the submission."""

import gc
import logging
import multiprocessing
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import BufferingHandler
from typing import Any

from validator.pipeline.interrupts import children_ignore_interrupts

PAGED = ("pdf", "html", "docx")
_LOG = logging.getLogger("validator")


def _serve(pipe: Any) -> None:
    """Answers twice: whether it can print, and then the files and warnings. Any failure is a closed pipe."""
    gc.disable()  # it lives for one report
    _LOG.handlers = [warnings := BufferingHandler(sys.maxsize)]
    with suppress(Exception):
        from validator.report.pdf import load_weasyprint

        load_weasyprint()
        pipe.send(True)
        from validator.pipeline.reports import render
        from validator.report.charts import warm_up

        warm_up()
        files = render(*pipe.recv())
        pipe.send((files, [each.getMessage() for each in warnings.buffer]))
    os._exit(0)  # freeing a laid-out document takes longer than anyone need wait


class Printer:
    """Where it fails, the caller does the work itself, and so meets and explains the same failure."""

    def __init__(self) -> None:
        spawning = multiprocessing.get_context("spawn")
        self._pipe, theirs = spawning.Pipe()
        self._process = spawning.Process(target=_serve, args=(theirs,), daemon=True)
        with children_ignore_interrupts():
            self._process.start()
        theirs.close()
        self._can_print: bool | None = None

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

    def start(self, *arguments: Any) -> None:
        """With the arguments of `reports.render`."""
        if self.can_print:
            with suppress(OSError):
                self._pipe.send(arguments)

    def files(self) -> dict[str, bytes] | None:
        files, warnings = self._receive() or (None, [])
        for text in warnings:
            _LOG.warning("%s", text)
        return files

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()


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
