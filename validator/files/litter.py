"""The files that Finder, Explorer, Office and LibreOffice leave in a folder that someone looks at."""

import re
from pathlib import Path

# Each name with the most bytes that such a file has. A lock file holds only a user's name and a date.
_KINDS = {
    r"\.DS_Store|Thumbs\.db": 2_000_000,
    r"desktop\.ini": 4096,
    r"~\$.+|\.~lock\..+#": 512,
}
_DOCUMENT = re.compile(
    rb"%PDF-|PK\x03\x04|\A(PAR1|\{\\rtf|\x89PNG|\xff\xd8\xff)|<(!doctype|html|script)[\s>]|</(h\d|div|table|svg)>",
    re.IGNORECASE,
)
_LONGEST_TEXT = 4096  # the two kinds that may be larger are binary
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # the container of .xls and .doc, and of Thumbs.db too
_OLD_OFFICE_PARTS = [name.encode("utf-16-le") for name in ("Workbook", "WordDocument")]
_OWNER_FILE_SIZES = (162, 165)  # Word's and Excel's


def is_litter(path: Path) -> bool:
    """By its content as well as its name, so that no report can hide behind the name."""
    limit = next((most for name, most in _KINDS.items() if re.fullmatch(name, path.name, re.IGNORECASE)), 0)
    if not limit:
        return False
    size = 0
    try:
        if path.is_symlink() or not path.is_file() or (size := path.stat().st_size) > limit:
            return False
        content = path.read_bytes()
    except PermissionError:  # Office holds its lock file shut while the document is open
        return path.name.startswith("~$") and size in _OWNER_FILE_SIZES
    except OSError:
        return False
    if _DOCUMENT.search(content) or (size > _LONGEST_TEXT and b"\0" not in content):
        return False
    if content.startswith(_OLD_OFFICE) and any(part in content for part in _OLD_OFFICE_PARTS):
        return False
    # A click on ~$report.html would show any text at all, which is not so of a workbook or a Word file.
    opens_as_text = path.name.startswith("~$") and path.suffix.lower() not in (".xlsx", ".docx")
    return not (opens_as_text and content) or (size in _OWNER_FILE_SIZES and b"\0" in content)
