"""The outcome of a run, and the writing of its folder."""

import os
import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import PrivateAttr

from validator.audit.destination import check_destination, check_outside
from validator.audit.folder import write_run
from validator.audit.ledger import Ledger
from validator.audit.seal import SIGNED_FILE, sign_run
from validator.audit.signature import Signer
from validator.audit.trail import Audit
from validator.book.book import Book
from validator.book.exposure_table import exposure_file, exposure_frame
from validator.engine.job import Listener, job, tell
from validator.errors import did_you_mean, refusal
from validator.events import StepBegun
from validator.pipeline.printer import PAGED, Printer
from validator.pipeline.reports import render
from validator.pipeline.templates import Templates
from validator.record import Record

FORMATS = ("pdf", "html", "xlsx")  # written unless others are asked for
_KNOWN_FORMATS = (*FORMATS, "docx")


def check_formats(formats: Collection[str], signed: bool = False, printer: Printer | None = None) -> None:
    if signed and "pdf" not in formats:
        raise refusal("options_conflict", "--sign signs the PDF, so --format must include pdf.")
    for name in formats:
        if name not in _KNOWN_FORMATS:
            raise refusal(
                "unknown_format",
                f"'{name}' is not one of the formats {', '.join(_KNOWN_FORMATS)}.{did_you_mean(name, _KNOWN_FORMATS)}",
            )
    if "pdf" in formats and not (printer and printer.can_print):
        from validator.report.pdf import load_weasyprint

        load_weasyprint()


@dataclass(frozen=True)
class Rendered:
    """A run's files, not yet signed or on disk."""

    record: Record
    files: dict[str, bytes]
    options: dict[str, Any]

    def save(
        self, folder: Path, signer: Signer | None = None, force: bool = False, archive: Path | None = None
    ) -> Audit:
        files = self.files
        audit = Audit.of(self.record, files, self.options, signer.fingerprint if signer else "")
        if signer:
            signed = {SIGNED_FILE: sign_run(files[SIGNED_FILE], audit, signer)}
            files, audit = files | signed, audit.with_files(signed)
        write_run(folder, files, audit, force, archive)
        return audit


class Results(Record):
    """`verdict`, `metrics`, `tables`, `rules` and `checks`, as results.json holds them."""

    _book: Book | None = PrivateAttr(None)
    _added: dict[str, Any] = PrivateAttr(default_factory=dict)  # the checks' columns for the exposures
    _built_sample: Callable[[], pd.DataFrame] | None = PrivateAttr(None)
    _templates: Templates | None = PrivateAttr(None)
    _options: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def exposures(self) -> pd.DataFrame | None:
        """Capital loan by loan; None for results that were loaded from a file."""
        return exposure_frame(self._book, self._added) if self._book else None

    def write(
        self,
        out_dir: str | os.PathLike[str],
        *,
        formats: Collection[str] = FORMATS,
        force: bool = False,
        signer: Signer | None = None,
        ledger: Ledger | None = None,
        printer: Printer | None = None,
        cancel: threading.Event | None = None,
        on_event: Listener | None = None,
    ) -> Path:
        """Writes the run's folder, whole or not at all. An earlier run is replaced only with `force`.

        `cancel` and `on_event` are those of `validate`. `printer` is the command's second process.
        """
        folder = Path(out_dir)
        check_formats(formats, signer is not None, printer)
        check_destination(folder, force)
        if ledger:
            check_outside(folder, [ledger.path])
            ledger.prepare()
        with job(None, cancel, on_event, usual_jobs=self._options.get("jobs", 1)):
            tell(StepBegun("Writing the report"))
            audit = self.rendered(formats, printer).save(folder, signer, force)
            if ledger:  # after the folder, so that no entry names a run that was never written
                ledger.enter_written(self, audit, folder)
        return folder

    def rendered(self, formats: Collection[str], printer: Printer | None = None) -> Rendered:
        templates = self._templates or Templates.read()
        record = templates.declared_in(Record.model_construct(**dict(self)))
        paged = [name for name in formats if printer and name in PAGED]
        if printer:
            printer.start(record, paged, templates)
        files = {"results.json": record.to_json().encode()} | render(
            record, set(formats) - set(paged), templates
        )
        if self._book:
            with job(usual_jobs=self._options.get("jobs", 1)):
                files["exposures.parquet"] = exposure_file(self._book, self._added)
        if self._built_sample:
            files["sample.parquet"] = self._built_sample().to_parquet(index=False, compression="zstd")
        if mapping := self.tables.get("recalibration.mapping"):
            files["recalibration.csv"] = (
                pd.DataFrame(mapping).to_csv(index=False, lineterminator="\n").encode()
            )
        if printer:
            files |= printer.files() or render(record, paged, templates)
        return Rendered(record, dict(sorted(files.items())), self._options | {"formats": list(formats)})
