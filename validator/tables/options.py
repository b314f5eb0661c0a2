"""The manifest's `read` block, and the context that all readers of one file share."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from validator.errors import InputError, refusal

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]

SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}


class ReadOptions(BaseModel):
    """Settles what a file leaves open. A key that does not apply to a format is ignored there."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: str | int | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    date_order: DateOrder | None = None
    header_row: int | None = Field(default=None, ge=1, le=10_000)
    names: list[str] | None = Field(default=None, min_length=1)  # for a file with no header

    @field_validator("names", mode="before")
    @classmethod
    def _as_list(cls, names: object) -> object:
        names = names.split(",") if isinstance(names, str) else names
        return [str(name).strip() for name in names] if isinstance(names, list) else names

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        by_name = {name: character for character, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
        separator = by_name.get(separator.lower(), separator)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
            raise ValueError('must be one character such as ";", or the word tab')
        return separator

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "a".encode(encoding)
            except (LookupError, ValueError):
                raise ValueError("must be a text encoding such as utf-8, cp1252 or cp1250") from None
        return encoding


@dataclass
class Source:
    """A file being read: what the caller said about it, and the interpretations made so far."""

    name: str
    options: ReadOptions = field(default_factory=ReadOptions)
    expected: Collection[str] = ()
    own_key: str = ""  # of a table whose own `read`, `columns` and `units` settle its faults
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # the notes that belong on page one
    false_total: tuple[int, InputError] | None = None  # a last row that is called a total but does not add up

    def __post_init__(self) -> None:
        self.name = readable_name(self.name)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def places(self, key: str | None = None, **places: Any) -> dict[str, Any]:
        """The keywords of a `fault` in this file."""
        is_own = self.own_key and key and key.split(".")[0] in ("read", "columns", "units")
        return {"file": self.name, "key": f"{self.own_key}.{key}" if is_own else key} | places

    def error(self, code: str, message: str, *, row: int | None = None, **places: Any) -> InputError:
        """The sentence names the `column` and one `row`; `rows` are all that have the fault."""
        place = self.name
        if places.get("column") is not None:
            place += f", column {places['column']}"
        if row is not None:
            place, places = f"{place}, row {row}", {"rows": [row]} | places
        return refusal(code, f"{place}: {message}", **self.places(**places))

    def damaged(self, detail: str, **places: Any) -> InputError:
        message = f"the file is truncated or damaged ({detail}). Export or copy it again."
        return self.error("file_damaged", message, **places)


def readable_name(name: str) -> str:
    """A file's name, with any byte that is not UTF-8 written as in %E4. No report could hold it as it is."""
    return re.sub("[\ud800-\udfff]", lambda byte: f"%{ord(byte[0]) & 0xFF:02X}", name)


def quoted(text: str) -> str:
    """A bank's text inside a message: short, and with its control characters spelt out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
