"""Reads YAML that nobody vouches for, and explains what is wrong with it.

Values are built straight from the parser's events, so no tag ever constructs an object.
"""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from validator.errors import InputError, refusal
from validator.files.field_faults import parse_model

__all__ = ["load_yaml", "parse_model", "read_limited"]

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 200_000  # counted with aliases expanded

_WORDS = {"": None, "~": None, "null": None}
_BOOLEANS = {"true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,29})")
_FLOAT = re.compile(r"[-+]?((0|[1-9][0-9]{0,29})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ODD_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u200b\u202f\u2060\u3000\ufeff"
_ODD_SPACE = re.compile(f"[{_ODD_SPACES}]")
_SPACE_IN_LAYOUT = re.compile(rf"[ \t-]*+(?:[\w.]++:)?([{_ODD_SPACES}])")
_TEXT_TAG = "tag:yaml.org,2002:str"
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def _refusal(code: str, name: str, line: int | None, cause: str) -> InputError:
    place = f"{name}, line {line}" if line else name
    return refusal(code, f"{place}: {cause}", file=name, rows=[line] if line else ())


def read_limited(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The bytes of a regular file that is no larger than `limit`."""
    try:
        if not path.is_file():
            raise _refusal("file_missing", path.name, None, f"there is no such file in {path.parent}.")
        with path.open("rb") as file:
            size = path.stat().st_size
            content = file.read(size) if size <= limit else None
    except OSError as error:
        raise _refusal("file_unreadable", path.name, None, f"cannot be read ({error.strerror}).") from error
    if content is None:
        cause = f"{size:,} bytes is larger than the limit of {limit:,}."
        raise _refusal("file_too_large", path.name, None, cause)
    return content


def load_yaml(content: bytes, name: str) -> dict[str, Any]:
    """One YAML mapping. Only true and false are booleans and only plain decimals are numbers."""
    if len(content) > MAX_BYTES:
        cause = f"{len(content):,} bytes is larger than the limit of {MAX_BYTES:,}."
        raise _refusal("file_too_large", name, None, cause)
    text = _decode(content, name)
    misplaced = _misplaced_spaces(text)
    try:
        document = _Builder(yaml.parse(text, Loader=_PARSER), name, misplaced).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if earlier := [number for number in misplaced if number <= line]:
            raise _space_fault(name, earlier[-1], misplaced[earlier[-1]]) from error
        if odd := _ODD_SPACE.search("".join(text.splitlines()[line - 1 : line])):
            raise _space_fault(name, line, odd[0]) from error
        start = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        raise _refusal(
            "yaml_syntax",
            name,
            line,
            f"not valid YAML ({error.problem}{start}). "
            "Indent with spaces, close every bracket, and quote text that holds ': ' or '#'.",
        ) from error
    if not isinstance(document, dict):
        found = "the file is empty" if document is None else "the top level is not a mapping"
        raise _refusal("yaml_not_a_mapping", name, 1, f"{found}. Write lines of the form 'key: value'.")
    return document


def _misplaced_spaces(text: str) -> dict[int, str]:
    """By line from 1: a lookalike where YAML needs a plain space. Word and e-mail put them there."""
    lines = enumerate(text.splitlines(), start=1) if _ODD_SPACE.search(text) else ()
    return {number: found[1] for number, line in lines if (found := _SPACE_IN_LAYOUT.match(line))}


def _space_fault(name: str, line: int, space: str) -> InputError:
    kind = unicodedata.name(space).lower()
    return _refusal(
        "lookalike_space",
        name,
        line,
        f"it holds the character U+{ord(space):04X} ({kind}), which only looks like a space. "
        "Type the line's spaces again.",
    )


def _decode(content: bytes, name: str) -> str:
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
        unprintable = yaml.reader.Reader.NON_PRINTABLE.search(text)
        if unprintable is None:
            return text
        text = text[: unprintable.start()]
    except UnicodeDecodeError as error:
        text = content[: error.start].decode(encoding, "replace")
    line = text.count("\n") + 1
    raise _refusal("yaml_not_utf8", name, line, "this is not UTF-8 or UTF-16 text. Save the file as UTF-8.")


def _plain_value(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return _BOOLEANS.get(text.lower(), text)


class _Builder:
    def __init__(self, events: Iterator[Any], name: str, misplaced_spaces: dict[int, str]) -> None:
        self.events = events
        self.misplaced_spaces = misplaced_spaces
        self.name = name
        self.values = 0
        self.deepest = 0
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, its size, its height

    def document(self) -> Any:
        document, seen = None, False
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                following = self.value(next(self.events), 0)
                if seen and following is not None:
                    cause = "a second document starts here. Remove the '---' line."
                    raise self.error("yaml_second_document", event, cause)
                if following is not None:
                    document, seen = following, True
        return document

    def error(self, code: str, event: Any, cause: str) -> InputError:
        return _refusal(code, self.name, event.start_mark.line + 1, cause)

    def count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            cause = f"the nesting is deeper than the limit of {MAX_DEPTH} levels."
            raise self.error("yaml_too_deep", event, cause)
        if self.values > MAX_VALUES:
            cause = f"with aliases expanded there are over {MAX_VALUES:,} values, the limit."
            raise self.error("yaml_too_many_values", event, cause)

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"the alias *{event.anchor} names no complete anchor above it."
                raise self.error("yaml_unknown_alias", event, cause)
            value, size, height = self.anchors[str(event.anchor)]
            self.count(event, size, depth + height)
            return value
        if event.tag not in (None, _TEXT_TAG):
            raise self.error("yaml_tag", event, f"the tag {event.tag} is not allowed. Write plain values.")
        values_before, deepest_before, self.deepest = self.values, self.deepest, 0
        self.count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain_value(self.unpadded(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.children()]
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - values_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def unpadded(self, event: Any) -> str:
        """Unquoted text. Within it, a no-break space is the writer's own."""
        if not _ODD_SPACE.search(event.value):
            return event.value
        for line in range(event.start_mark.line + 1, event.end_mark.line + 2):
            if line in self.misplaced_spaces:
                raise _space_fault(self.name, line, self.misplaced_spaces[line])
        if comment := re.search(f"([{_ODD_SPACES}])#", event.value):
            raise _space_fault(self.name, event.start_mark.line + 1, comment[1])
        return event.value.strip(f" {_ODD_SPACES}")

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, depth: int) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        spellings: set[str] = set()  # 12 and "12" are one key to whoever reads the file
        for event in self.children():
            key = self.value(event, depth)
            if isinstance(key, list | dict):
                cause = "a key must be text or a number. Quote text that holds brackets."
                raise self.error("yaml_key_not_text", event, cause)
            if not getattr(event, "style", None) and (joined := re.search(f":([{_ODD_SPACES}])", str(key))):
                raise _space_fault(self.name, event.start_mark.line + 1, joined[1])
            if key in own or str(key) in spellings:
                raise self.error("key_repeated", event, f"the key '{key}' is repeated. Keep one.")
            spellings.add(str(key))
            value = self.value(next(self.events), depth)
            if key != "<<":
                own[key] = value
                continue
            for source in reversed(value if isinstance(value, list) else [value]):
                if not isinstance(source, dict):
                    raise self.error("yaml_bad_merge", event, "'<<' can merge only mappings.")
                merged |= source
        return merged | own
