"""Reads YAML that nobody vouches for, and explains what is wrong with it.

Values are built straight from the parser's events, so no tag ever constructs an object.
"""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from validator.errors import InputError, did_you_mean

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 200_000  # counted with aliases expanded

_WORDS = {"": None, "~": None, "null": None}
_BOOLEANS = {"true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,29})")
_FLOAT = re.compile(r"[-+]?((0|[1-9][0-9]{0,29})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_TEXT_TAG = "tag:yaml.org,2002:str"
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EXPECTED = {
    "string": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    **dict.fromkeys(["list", "tuple", "set"], "a list such as [a, b]"),
    **dict.fromkeys(["dict", "model"], "a mapping such as {key: value}"),
}

Parsed = TypeVar("Parsed", bound=BaseModel)


def read_limited(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The bytes of a regular file that is no larger than `limit`."""
    try:
        if not path.is_file():
            raise InputError(f"{path.name}: there is no such file in {path.parent}.")
        with path.open("rb") as file:
            size = path.stat().st_size
            content = file.read(size) if size <= limit else None
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read ({error.strerror}).") from error
    if content is None:
        raise InputError(f"{path.name}: {size:,} bytes is larger than the limit of {limit:,}.")
    return content


def load_yaml(content: bytes, name: str) -> dict[str, Any]:
    """One YAML mapping. Only true and false are booleans and only plain decimals are numbers."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{name}: {len(content):,} bytes is larger than the limit of {MAX_BYTES:,}.")
    text = _decode(content, name)
    try:
        document = _Builder(yaml.parse(text, Loader=_PARSER), name).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        start = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        raise InputError(
            f"{name}, line {line}: not valid YAML ({error.problem}{start}). "
            "Indent with spaces, close every bracket, and quote text that holds ': ' or '#'."
        ) from error
    if not isinstance(document, dict):
        found = "the file is empty" if document is None else "the top level is not a mapping"
        raise InputError(f"{name}, line 1: {found}. Write lines of the form 'key: value'.")
    return document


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
    raise InputError(f"{name}, line {line}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.")


def _plain_value(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return _BOOLEANS.get(text.lower(), text)


class _Builder:
    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.events = events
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
                    raise self.fault(event, "a second document starts here. Remove the '---' line.")
                if following is not None:
                    document, seen = following, True
        return document

    def fault(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.name}, line {event.start_mark.line + 1}: {cause}")

    def count(self, event: Any, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise self.fault(event, f"the nesting is deeper than the limit of {MAX_DEPTH} levels.")
        if self.values > MAX_VALUES:
            raise self.fault(event, f"with aliases expanded there are over {MAX_VALUES:,} values, the limit.")

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fault(event, f"the alias *{event.anchor} names no complete anchor above it.")
            value, size, height = self.anchors[str(event.anchor)]
            self.count(event, size, depth + height)
            return value
        if event.tag not in (None, _TEXT_TAG):
            raise self.fault(event, f"the tag {event.tag} is not allowed. Write plain values.")
        values_before, deepest_before, self.deepest = self.values, self.deepest, 0
        self.count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.children()]
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - values_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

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
                raise self.fault(event, "a key must be text or a number. Quote text that holds brackets.")
            if key in own or str(key) in spellings:
                raise self.fault(event, f"the key '{key}' is repeated. Keep one.")
            spellings.add(str(key))
            value = self.value(next(self.events), depth)
            if key != "<<":
                own[key] = value
                continue
            for source in reversed(value if isinstance(value, list) else [value]):
                if not isinstance(source, dict):
                    raise self.fault(event, "'<<' can merge only mappings.")
                merged |= source
        return merged | own


def parse_model(model_class: type[Parsed], data: Any, name: str) -> Parsed:
    """Validate `data`; every fault becomes a sentence with the file and the key. List items count from 1."""
    try:
        return model_class.model_validate(data)
    except ValidationError as error:
        faults = [(_keys(fault, data), fault) for fault in error.errors()]
    causes: dict[tuple[Any, ...], list[str]] = {}
    for keys, fault in faults:
        # A union fails once for each alternative; the one that got furthest says most.
        further = any(len(other) > len(keys) and other[: len(keys)] == keys for other, _ in faults)
        if not (further and fault["type"].endswith("_type")):
            causes.setdefault(keys, []).append(_cause(fault, keys, model_class))
    raise InputError(*(_sentence(name, keys, found) for keys, found in causes.items()))


def _keys(fault: Any, data: Any) -> tuple[Any, ...]:
    """The fault's location without the names that pydantic adds for a union's alternatives."""
    keys = []
    for position, part in enumerate(fault["loc"], start=1):
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            keys.append(part + 1 if in_list else str(part))
            data = data[part]
        elif position == len(fault["loc"]) and fault["type"] in ("missing", "extra_forbidden"):
            keys.append(str(part))
    return tuple(keys)


def _sentence(name: str, keys: tuple[Any, ...], causes: list[str]) -> str:
    dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
    place = f"{name}, {dotted}" if dotted else name
    return f"{place}: " + " Or: ".join(dict.fromkeys(causes))


def _cause(fault: Any, keys: tuple[Any, ...], model_class: type[BaseModel]) -> str:
    kind, given = fault["type"], fault["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        valid = _valid_keys(model_class, keys[:-1])
        listing = f" Valid keys: {', '.join(valid)}." if valid else ""
        return "unknown key." + (did_you_mean(str(fault["loc"][-1]), valid) or listing)
    if kind == "missing":
        return "this key is required. Add it."
    if kind in ("value_error", "assertion_error"):
        message = str(fault["ctx"]["error"])
        return message if message.endswith((".", "?")) else f"{message}."
    expected = _EXPECTED.get(kind.split("_")[0]) if kind.endswith(("_type", "_parsing")) else None
    message = f"should be {expected}" if expected else fault["msg"].removeprefix("Input ")
    message = message[0].lower() + message[1:].replace(" after validation", "")
    if isinstance(given, dict | list):
        return f"{message}."
    hint = ""
    if kind in ("literal_error", "enum"):
        hint = did_you_mean(str(given), re.findall(r"'([^']*)'", fault["ctx"]["expected"]))
    elif kind == "string_type" and given is not None:
        hint = " Put it in quotes."
    return f"{message}, but is {'empty' if given is None else repr(given)[:60]}.{hint}"


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _valid_keys(model_class: type[BaseModel], keys: tuple[Any, ...]) -> list[str]:
    """The keys allowed at a place. A step that is no field is a list position or a free key."""
    fields: list[tuple[str, Any]] = []
    models = [model_class]
    for key in (None, *keys):
        inner = [model for label, annotation in fields if label == key for model in _models_in(annotation)]
        models = inner or models
        fields = [
            (field.alias or label, field.annotation)
            for model in models
            for label, field in model.model_fields.items()
        ]
    return list(dict.fromkeys(label for label, _ in fields))
