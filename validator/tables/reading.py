"""Picks the reader for a file, by its content where that tells."""

import hashlib
import re
from collections.abc import Callable, Collection
from pathlib import Path

from validator.engine.cores import Stop, checkpoint
from validator.errors import InputError
from validator.tables.columns import RawTable
from validator.tables.delimited import read_delimited
from validator.tables.frames import read_parquet
from validator.tables.options import ReadOptions, Source
from validator.tables.sheet_records import XLS_MAGIC
from validator.tables.statistical import SAS_MAGIC, STATA_MAGIC, read_sas, read_stata
from validator.tables.table import Table
from validator.tables.unpacking import ZIP_MAGIC, read_bytes, unpack
from validator.tables.workbook import read_workbook
from validator.tables.xport import XPORT_MAGIC, read_xport

Reader = Callable[[bytes, Source], RawTable]

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".asc", ".dat", ".data", ".prn", ".psv")
_OTHER_DOCUMENTS = (
    ".doc",
    ".docx",
    ".ppt",
    ".pptx",
    ".rtf",
    ".json",
    ".xml",
    ".yaml",
    ".yml",
    ".md",
    ".py",
    ".sas",
)
_BINARY_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".parquet", ".pq", ".sas7bdat", ".xpt", ".dta")
TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xls", *_BINARY_SUFFIXES, ".gz", ".bz2", ".xz", ".zip")

_BY_MAGIC: dict[bytes, Reader] = {
    b"PAR1\x15": read_parquet,
    ZIP_MAGIC: read_workbook,
    XLS_MAGIC: read_workbook,
    SAS_MAGIC: read_sas,
    XPORT_MAGIC: read_xport,
    STATA_MAGIC: read_stata,
}
_NOT_A_TABLE = re.compile(rb'(?i)(?:\xef\xbb\xbf)?\s*(?:<(?:\?xml|!doctype|html|table)|%PDF-|\[?\s*\{\s*")')
_NO_OPTIONS = ReadOptions()


def read_table(
    path: Path,
    options: ReadOptions = _NO_OPTIONS,
    *,
    expected: Collection[str] = (),
    name: str | None = None,
    keep_total: bool = False,
    own_key: str = "",
) -> Table:
    """Read a table in any supported format, or raise an `InputError`.

    `expected` holds column names that the caller hopes for; they help to find the sheet and the header.
    `name` is what messages call the file. With `keep_total`, the caller must call `refuse_false_total`.
    """
    checkpoint()
    source = Source(name or path.name, options, expected, own_key)
    data = read_bytes(path, source)
    sha256, size = hashlib.sha256(data).hexdigest(), len(data)
    try:
        data, suffix = unpack(data, source)
        table = Table(_reader(data, suffix, source)(data, source), source, sha256, size)
        if not keep_total:
            table.refuse_false_total()
        return table
    except (InputError, Stop, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        message = "the table does not fit in memory. Remove the columns that are not needed."
        raise source.error("out_of_memory", message) from error
    except BaseException as error:
        # The libraries fail on a damaged file in any number of ways, and a Rust panic is no Exception.
        raise source.damaged(" ".join(str(error).split())[:200] or type(error).__name__) from error


def _reader(data: bytes, suffix: str, source: Source) -> Reader:
    if not data:
        raise source.error("file_empty", "the file is empty. Export it again.")
    for magic, reader in _BY_MAGIC.items():
        if data.startswith(magic):
            return reader
    if suffix == ".dta":
        return read_stata  # before Stata 13 there was no signature
    if data.startswith(b"**COMPRESSED**"):
        message = "the file was made by PROC CPORT, which only SAS reads. Use the XPORT engine."
        raise source.error("unsupported_format", message)
    if _NOT_A_TABLE.match(data[:1000]):
        message = "the file holds HTML, XML, JSON or PDF. Save the table as CSV or xlsx."
        raise source.error("unsupported_format", message)
    if suffix in _BINARY_SUFFIXES:
        raise source.damaged(f"it does not start as a {suffix} file does")
    if suffix in _OTHER_DOCUMENTS or (suffix and suffix not in TABLE_SUFFIXES and _is_binary(data[:1000])):
        message = f"{suffix} files cannot be read. Use one of {', '.join(TABLE_SUFFIXES)}."
        raise source.error("unsupported_format", message)
    if _is_binary(data[:1000]) and source.options.separator is None:
        message = "the file is neither text nor a known kind of table. Save it as CSV or xlsx."
        raise source.error("unsupported_format", message)
    # Reporting systems often give text the suffix .xls, so that Excel opens it.
    return read_delimited


def _is_binary(head: bytes) -> bool:
    """Control characters mean binary data, except in UTF-16, where they are halves of letters."""
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" in head[:2]
    return not is_wide and len(re.findall(rb"[\x01-\x08]", head)) > len(head) / 100
