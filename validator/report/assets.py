"""Where the templates lie, and how a file is embedded in a page."""

import base64
import mimetypes
from pathlib import Path

from validator.files.bundled import bundled


def template_folders(override: Path | None) -> list[Path]:
    of_suites = sorted(Path(__file__).resolve().parents[1].glob("suites/*/templates"))
    return [*([override] if override else []), bundled("templates"), *of_suites]


def data_uri(content: bytes, name: str) -> str:
    kind = (
        "font/ttf" if name.endswith(".ttf") else mimetypes.guess_type(name)[0] or "application/octet-stream"
    )
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
