"""The outcome of a run, and the writing of its folder."""

import io
import os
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
from validator.errors import InputError, did_you_mean
from validator.pipeline.templates import REFERENCE_DOCX, Templates
from validator.record import Record

FORMATS = ("pdf", "html", "xlsx")  # written unless others are asked for
_KNOWN_FORMATS = (*FORMATS, "docx")


def check_formats(formats: Collection[str], signed: bool = False) -> None:
    if signed and "pdf" not in formats:
        raise InputError("--sign signs the PDF, so --format must include pdf.")
    for name in formats:
        if name not in _KNOWN_FORMATS:
            raise InputError(
                f"'{name}' is not one of the formats {', '.join(_KNOWN_FORMATS)}.{did_you_mean(name, _KNOWN_FORMATS)}"
            )
    if "pdf" in formats:
        from validator.report.pdf import load_weasyprint

        load_weasyprint()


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

    _exposures: Callable[[], pd.DataFrame] | None = PrivateAttr(None)
    _built_sample: Callable[[], pd.DataFrame] | None = PrivateAttr(None)
    _templates: Templates | None = PrivateAttr(None)
    _options: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def exposures(self) -> pd.DataFrame | None:
        """Capital loan by loan; None for results that were loaded from a file."""
        return self._exposures() if self._exposures else None

    def write(
        self,
        out_dir: str | os.PathLike[str],
        *,
        formats: Collection[str] = FORMATS,
        force: bool = False,
        signer: Signer | None = None,
        ledger: Ledger | None = None,
    ) -> Path:
        """Writes the run's folder, whole or not at all. An earlier run is replaced only with `force`."""
        folder = Path(out_dir)
        check_formats(formats, signer is not None)
        check_destination(folder, force)
        if ledger:
            check_outside(folder, [ledger.path])
            ledger.prepare()
        audit = self.rendered(formats).save(folder, signer, force)
        if ledger:  # after the folder, so that no entry names a run that was never written
            ledger.enter_written(self, audit, folder)
        return folder

    def rendered(self, formats: Collection[str]) -> Rendered:
        templates = self._templates or Templates.read()
        record = templates.declared_in(Record.model_construct(**dict(self)))
        files = {"results.json": record.to_json().encode()} | render(record, formats, templates)
        if (exposures := self.exposures) is not None:
            content = io.BytesIO()
            exposures.to_parquet(content, index=False, use_dictionary=["grade", "asset_class"])
            files["exposures.parquet"] = content.getvalue()
        if self._built_sample:
            files["sample.parquet"] = self._built_sample().to_parquet(index=False, compression="zstd")
        if mapping := self.tables.get("recalibration.mapping"):
            files["recalibration.csv"] = (
                pd.DataFrame(mapping).to_csv(index=False, lineterminator="\n").encode()
            )
        return Rendered(record, files, self._options | {"formats": list(formats)})
