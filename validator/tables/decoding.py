"""Turns text in any usual encoding into UTF-8."""

import codecs
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from validator.errors import InputError
from validator.tables import code_pages
from validator.tables.columns import Column, RawTable
from validator.tables.options import Source, quoted

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Signs that the text is not Western European: a run of non-ASCII letters, Polish letters that cp1252
# would show as symbols within a word, and letters that are already UTF-8.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff](?:[\x80-\xff]{3}|(?<=[\xc0-\xff])[\xc0-\xff]{2}|(?<=[\xa3\xa5\xaf\xb3\xb9\xbf])(?<=[a-z].)[a-z]"
    rb"|(?<=[\xc3-\xc5])[\x80-\xbf]|(?<=\xe2)[\x80\x82])"
)


def to_utf8(data: bytes, source: Source) -> bytes:
    """A byte-order mark goes before the `encoding` key, because that key serves several files."""
    if data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
        return data if _is_utf8(data) else _decode(data, "utf-8", source)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or source.options.encoding or _unmarked_utf16(data)
    if encoding is None:
        if _is_utf8(data):
            return data
        encoding = guess_code_page(data, source)
    elif codecs.lookup(encoding).name != "utf-8":
        source.note(f"Read the text as {encoding}.")
    return _decode(data, encoding, source)


def guess_code_page(data: bytes, source: Source, declared: str | None = None) -> str:
    """The encoding of text that is not UTF-8. `declared` is what the file claims, which is often a default."""
    if (stray := _stray_byte(data)) is not None:
        raise source.error(
            "mixed_encodings",
            "the text is UTF-8, apart from some bytes in another encoding. Save all of it as UTF-8, or name its "
            "encoding, as in `read: {encoding: cp1252}`.",
            row=None if declared is not None else data.count(b"\n", 0, stray) + 1,
            key="read.encoding",
        )
    candidates = code_pages.likely_code_pages(data)
    if len(candidates) == 1 and candidates[0].is_clear:
        encoding, words = candidates[0].encoding, ", ".join(candidates[0].words[:3])
        source.note(f"The text is not UTF-8. It was read as {encoding}, which gives {words}.")
        return encoding
    if declared and not candidates:
        return declared
    if foreign := _NOT_WESTERN.search(data) or (candidates and re.search(rb"[\x80-\xff]", data)):
        # In a file that is mostly UTF-8, the place to look at is the first byte that is not.
        valid = data.decode("utf-8", "surrogateescape")
        start = max(foreign.start(), len(re.split("[\udc80-\udcff]", valid, maxsplit=1)[0].encode()))
        shown = candidates or code_pages.examples(data)
        if shown and shown[0].encoding != code_pages.WESTERN:
            shown = [*shown, *code_pages.examples(data, (code_pages.WESTERN,))]
        readings = "".join(
            f" As {each.encoding}: {', '.join(map(quoted, each.words[:3]))}." for each in shown
        )
        raise source.error(
            "ambiguous_encoding",
            f"the text is not UTF-8 throughout, and its code page is in doubt.{readings} Save the file as UTF-8, "
            f"or name its encoding, as in `read: {{encoding: {shown[0].encoding if shown else 'cp1250'}}}`.",
            row=None if declared is not None else data.count(b"\n", 0, start) + 1,
            key="read.encoding",
        )
    source.note("The text is not UTF-8 and was read as cp1252 (Windows, Western European).")
    return code_pages.WESTERN


def _stray_byte(data: bytes) -> int | None:
    """Where text whose letters are mostly UTF-8 first fails to be."""
    codes = np.frombuffer(data, np.uint8)
    leads = np.flatnonzero(codes[:-1] >= 0xC2)
    followed = np.count_nonzero(codes[leads + 1] & 0xC0 == 0x80)
    if 2 * followed < max(len(leads), 1):
        return None
    text = data.decode("utf-8", "replace")
    if 3 * text.count("\ufffd") > 2 * followed:
        return None
    return len(text[: text.find("\ufffd")].encode())


def recoded(raw: RawTable, source: Source, declared: str = "") -> RawTable:
    """For a SAS or Stata file whose bytes were taken as Latin-1 until all of its text could be judged."""
    texts = [*raw.headers, *(column.display.label for column in raw.columns)]
    accented = {}
    for index, column in enumerate(raw.columns):
        if column.is_text and pc.all(pc.string_is_ascii(column.cells)).as_py() is False:
            accented[index] = pc.unique(column.cells).drop_null()
            texts += accented[index].to_pylist()
    data = "\n".join(texts).encode("latin-1")
    if data.isascii():
        return raw
    encoding = source.options.encoding or (
        "utf-8" if _is_utf8(data) else guess_code_page(data, source, declared)
    )

    def decoded(text: str) -> str:
        return text.encode("latin-1").decode(encoding)

    labels = [column.display.label.encode("latin-1").decode(encoding, "replace") for column in raw.columns]
    columns = list(map(Column.labelled, raw.columns, labels))
    try:
        for index, values in accented.items():
            spelt = pa.chunked_array([list(map(decoded, values.to_pylist()))], pa.string())
            columns[index] = replace(
                columns[index], cells=spelt.take(pc.index_in(columns[index].cells, values))
            )
        return replace(raw, headers=list(map(decoded, raw.headers)), columns=columns)
    except UnicodeDecodeError as error:
        raise _undecodable(None, encoding, source) from error


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) / 4 < high_bytes.count(0) == head.count(0):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    # Arrow checks the bytes in place, where decoding would copy them.
    offsets = pa.py_buffer(np.array([0, len(data)], dtype=np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _decode(data: bytes, encoding: str, source: Source) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        if error.end == len(data) and encoding.startswith("utf"):
            raise source.damaged("it ends in the middle of a character") from error
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise _undecodable(row, encoding, source) from error


def _undecodable(row: int | None, encoding: str, source: Source) -> InputError:
    return source.error(
        "wrong_encoding",
        f"the text is not {encoding}. Save the file as UTF-8, or name its encoding, "
        "as in `read: {encoding: cp1250}`.",
        row=row,
        key="read.encoding",
    )
