"""Decodes the Universal Binary JSON that XGBoost writes.

XGBoost's own reader trusts the lengths in the file, so a cut-off file must be caught before it gets there.
"""

from typing import Any

import numpy as np

_NUMBERS = {b"i": ">i1", b"U": ">u1", b"I": ">i2", b"l": ">i4", b"L": ">i8", b"d": ">f4", b"D": ">f8"}
_CONSTANTS = {b"Z": None, b"T": True, b"F": False}


def decode_ubjson(content: bytes) -> Any:
    return _Reader(content).value()


class _Reader:
    def __init__(self, content: bytes) -> None:
        self.content = content
        self.position = 0

    def take(self, size: int) -> bytes:
        start, self.position = self.position, self.position + size
        if size < 0 or self.position > len(self.content):
            raise ValueError("it ends too early")
        return self.content[start : self.position]

    def skip(self, marker: bytes) -> bool:
        found = self.content.startswith(marker, self.position)
        self.position += found
        return found

    def numbers(self, marker: bytes, count: int) -> np.ndarray:
        if marker not in _NUMBERS:
            raise ValueError(f"unexpected byte near position {self.position}")
        dtype = np.dtype(_NUMBERS[marker])
        return np.frombuffer(self.take(count * dtype.itemsize), dtype)

    def length(self) -> int:
        return int(self.numbers(self.take(1), 1)[0])

    def text(self) -> str:
        return self.take(self.length()).decode()

    def value(self) -> Any:
        marker = self.take(1)
        if marker == b"{":
            mapping = {}
            while not self.skip(b"}"):
                key = self.text()
                mapping[key] = self.value()
            return mapping
        if marker == b"[":
            return self.array()
        if marker == b"S":
            return self.text()
        return _CONSTANTS[marker] if marker in _CONSTANTS else self.numbers(marker, 1).item()

    def array(self) -> list[Any]:
        item_type = self.take(1) if self.skip(b"$") else None
        if self.skip(b"#"):
            count = self.length()
            return (
                self.numbers(item_type, count).tolist() if item_type else [self.value() for _ in range(count)]
            )
        items = []
        while not self.skip(b"]"):
            items.append(self.value())
        return items
