"""The Universal Binary JSON that XGBoost reads and writes.

XGBoost's own reader trusts the lengths in the file, so it is only ever given what `encode_ubjson` wrote.
"""

import struct
from typing import Any

import numpy as np

from validator.engine.cores import checkpoint

MAX_DEPTH = 32
# An array of numbers counts as one value, so a tree has about twenty.
MAX_VALUES = 2_000_000

_FORMATS = {b"i": ">b", b"U": ">B", b"I": ">h", b"l": ">i", b"L": ">q", b"d": ">f", b"D": ">d"}
_CONSTANTS = {b"Z": None, b"T": True, b"F": False}
_MARKERS = {"uint8": b"U", "int32": b"l", "int64": b"L", "float32": b"d"}


def decode_ubjson(content: bytes) -> Any:
    """The document, or a ValueError. Arrays of numbers are views of `content`, and cost no memory."""
    return _Reader(content).value(0)


def encode_ubjson(value: Any) -> bytes:
    if isinstance(value, dict):
        members = (encode_ubjson(key)[1:] + encode_ubjson(item) for key, item in value.items())
        return b"{" + b"".join(members) + b"}"
    if isinstance(value, list):
        return b"[#" + encode_ubjson(len(value)) + b"".join(map(encode_ubjson, value))
    if isinstance(value, np.ndarray):
        marker = _MARKERS[value.dtype.name]
        return b"[$" + marker + b"#" + encode_ubjson(len(value)) + value.astype(_FORMATS[marker]).tobytes()
    if isinstance(value, str):
        return b"S" + encode_ubjson(len(text := value.encode())) + text
    return b"L" + struct.pack(">q", value)


class _Reader:
    def __init__(self, content: bytes) -> None:
        self.content = content
        self.position = 0
        self.values = 0

    def advance(self, size: int) -> int:
        start, self.position = self.position, self.position + size
        if self.position > len(self.content):
            raise ValueError("it ends too early")
        return start

    def take(self, size: int) -> bytes:
        return self.content[self.advance(size) : self.position]

    def skip(self, marker: bytes) -> bool:
        found = self.content.startswith(marker, self.position)
        self.position += found
        return found

    def format(self, marker: bytes) -> str:
        if marker not in _FORMATS:
            raise ValueError(f"unexpected byte near position {self.position}")
        return _FORMATS[marker]

    def number(self, marker: bytes) -> int | float:
        form = self.format(marker)
        return struct.unpack_from(form, self.content, self.advance(struct.calcsize(form)))[0]

    def length(self) -> int:
        length = self.number(self.take(1))
        if not isinstance(length, int) or not 0 <= length <= len(self.content):
            raise ValueError(f"impossible length near position {self.position}")
        return length

    def text(self) -> str:
        return self.take(self.length()).decode()

    def value(self, depth: int) -> Any:
        self.values += 1
        if depth > MAX_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
        if self.values > MAX_VALUES:
            raise ValueError(f"it holds more than the limit of {MAX_VALUES:,} values")
        marker = self.take(1)
        if marker == b"{":
            checkpoint()
            mapping = {}
            while not self.skip(b"}"):
                key = self.text()
                mapping[key] = self.value(depth + 1)
            return mapping
        if marker == b"[":
            return self.array(depth + 1)
        if marker == b"S":
            return self.text()
        return _CONSTANTS[marker] if marker in _CONSTANTS else self.number(marker)

    def array(self, depth: int) -> list[Any] | np.ndarray:
        if self.skip(b"$"):
            dtype = np.dtype(self.format(self.take(1)))
            if not self.skip(b"#"):
                raise ValueError(f"an array has no length near position {self.position}")
            count = self.length()
            return np.frombuffer(self.content, dtype, count, self.advance(count * dtype.itemsize))
        if self.skip(b"#"):
            return [self.value(depth) for _ in range(self.length())]
        items = []
        while not self.skip(b"]"):
            items.append(self.value(depth))
        return items
