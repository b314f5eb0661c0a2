"""Gets a file's bytes, out of their archive if need be, within the size limits."""

import bz2
import gzip
import io
import lzma
import re
import stat
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from validator.engine.cores import checkpoint
from validator.tables import limits
from validator.tables.options import Source, quoted

_COMPRESSIONS = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml"}
ZIP_MAGIC = b"PK\x03\x04"


def read_bytes(path: Path, source: Source) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            message = "this is not an ordinary file. Give the path of the table itself."
            raise source.error("not_a_file", message)
        if status.st_size > limits.FILE_BYTES:
            raise source.error(
                "file_too_large",
                f"the file is larger than the limit of {limits.FILE_BYTES // limits.MIB:,} MiB. "
                "Remove the columns that are not needed, or send it as Parquet.",
            )
        with path.open("rb") as file:
            return file.read(status.st_size)
    except OSError as error:
        message = f"the file cannot be opened ({error.strerror}). Check its path."
        raise source.error("file_unreadable", message) from error


def unpack(data: bytes, source: Source) -> tuple[bytes, str]:
    """The table's own bytes, and the suffix of its own name. One layer of packing is removed."""
    name = PurePosixPath(source.name.lower())
    for magic, opener in _COMPRESSIONS.items():
        if re.match(magic, data):
            with opener(io.BytesIO(data)) as stream:  # type: ignore[operator]
                return _drain(stream, len(data), source), PurePosixPath(name.stem).suffix
    if not data.startswith(ZIP_MAGIC):
        return data, name.suffix
    with open_zip(data, source) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return data, name.suffix
        member = _only_member(archive, source)
        with archive.open(member) as stream:
            return _drain(stream, len(data), source), PurePosixPath(member.filename.lower()).suffix


def open_zip(data: bytes, source: Source) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_unpacked(sum(member.file_size for member in archive.infolist()), len(data), source)
    for member in archive.infolist():
        if member.flag_bits & 1:
            message = "the archive is protected by a password. Send it without one."
            raise source.error("password_protected", message)
        # zipfile bounds its output only for these two methods.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            message = "the archive is not packed with Deflate, the usual method. Zip it again with that."
            raise source.error("unsupported_compression", message)
    return archive


def _only_member(archive: zipfile.ZipFile, source: Source) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(members) != 1:
        names = ", ".join(quoted(member.filename) for member in members[:5]) or "none"
        message = f"the archive must hold one file, but holds {len(members)} ({names}). Unpack it."
        raise source.error("archive_not_one_file", message)
    return members[0]


def _drain(stream: IO[bytes], packed: int, source: Source) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(4 * limits.MIB):
        checkpoint()
        unpacked.write(block)
        limits.check_unpacked(unpacked.tell(), packed, source)
    return unpacked.getvalue()
