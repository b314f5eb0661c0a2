"""The outcome of a run, and the writing of its folder."""

import io
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import PrivateAttr

from validator.audit.folder import check_destination, write_run
from validator.errors import InputError, did_you_mean
from validator.record import Record

FORMATS = ("pdf", "html", "xlsx")


def check_formats(formats: Collection[str]) -> None:
    for name in formats:
        if name not in FORMATS:
            raise InputError(
                f"'{name}' is not one of the formats {', '.join(FORMATS)}.{did_you_mean(name, FORMATS)}"
            )
    if "pdf" in formats:
        from validator.report.pdf import load_weasyprint

        load_weasyprint()


def render(record: Record, formats: Collection[str], templates: Path | None = None) -> dict[str, bytes]:
    """The reports by file name."""
    from validator.report.html import render_html
    from validator.report.pdf import render_pdf
    from validator.report.workbook import render_workbook

    files = {}
    if "pdf" in formats or "html" in formats:
        html = render_html(record, templates)
        if "pdf" in formats:
            files["report.pdf"] = render_pdf(html, record)
        if "html" in formats:
            files["report.html"] = html.encode()
    if "xlsx" in formats:
        files["results.xlsx"] = render_workbook(record)
    return files


class Results(Record):
    """`verdict`, `metrics`, `tables`, `rules` and `checks`, as results.json holds them."""

    _exposures: Callable[[], pd.DataFrame] | None = PrivateAttr(None)
    _templates: Path | None = PrivateAttr(None)
    _options: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def exposures(self) -> pd.DataFrame | None:
        """Capital loan by loan; None for results that were loaded from a file."""
        return self._exposures() if self._exposures else None

    def write(
        self, out_dir: str | os.PathLike[str], *, formats: Collection[str] = FORMATS, force: bool = False
    ) -> Path:
        """Writes the run's folder, whole or not at all. An earlier run is replaced only with `force`."""
        folder = Path(out_dir)
        check_formats(formats)
        check_destination(folder, force)
        files = {"results.json": self.to_json().encode()} | render(self, formats, self._templates)
        if (exposures := self.exposures) is not None:
            content = io.BytesIO()
            exposures.to_parquet(content, index=False, use_dictionary=["grade", "asset_class"])
            files["exposures.parquet"] = content.getvalue()
        if mapping := self.tables.get("recalibration.mapping"):
            files["recalibration.csv"] = (
                pd.DataFrame(mapping).to_csv(index=False, lineterminator="\n").encode()
            )
        write_run(folder, files, self, self._options | {"formats": list(formats)}, force)
        return folder
