"""Checks a document against its pydantic model, and words each detail for the person who wrote it."""

import re
from itertools import islice
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from validator.errors import Fault, InputError, did_you_mean, fault

MAX_FAULTS = 50
_EXPECTED = {
    "string": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    **dict.fromkeys(["list", "tuple", "set"], "a list such as [a, b]"),
    **dict.fromkeys(["dict", "model"], "a mapping such as {key: value}"),
}

Parsed = TypeVar("Parsed", bound=BaseModel)


def parse_model(model_class: type[Parsed], data: Any, name: str) -> Parsed:
    """Validate `data`; every fault becomes a sentence with the file and the key. List items count from 1."""
    try:
        return model_class.model_validate(data)
    except ValidationError as error:
        faults = [(_keys(detail, data), detail) for detail in error.errors()]
    # A union fails once for each alternative; the one that got furthest says most.
    passed = {keys[:length] for keys, _ in faults for length in range(len(keys))}
    by_place: dict[tuple[Any, ...], list[Any]] = {}
    for keys, detail in faults:
        if not (keys in passed and detail["type"].endswith("_type")):
            by_place.setdefault(keys, []).append(detail)
    sentences = [
        _sentence(name, keys, [_cause(detail, keys, model_class) for detail in found[:MAX_FAULTS]])
        for keys, found in islice(by_place.items(), MAX_FAULTS)
    ]
    if len(by_place) > MAX_FAULTS:
        message = f"{name}: {len(by_place) - MAX_FAULTS:,} more keys have faults."
        sentences.append(fault("more_faults", message, file=name))
    raise InputError(*sentences)


def _keys(detail: Any, data: Any) -> tuple[Any, ...]:
    """The fault's location without the names that pydantic adds for a union's alternatives."""
    keys = []
    for position, part in enumerate(detail["loc"], start=1):
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            keys.append(part + 1 if in_list else str(part))
            data = data[part]
        elif position == len(detail["loc"]) and detail["type"] in ("missing", "extra_forbidden"):
            keys.append(str(part))
    return tuple(keys)


def _sentence(name: str, keys: tuple[Any, ...], causes: list[Fault]) -> Fault:
    dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
    place = f"{name}, {dotted}" if dotted else name
    return causes[0].reworded(
        f"{place}: " + " Or: ".join(dict.fromkeys(causes)), file=name, key=dotted or None
    )


def _cause(detail: Any, keys: tuple[Any, ...], model_class: type[BaseModel]) -> Fault:
    kind, given = detail["type"], detail["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        valid = _valid_keys(model_class, keys[:-1])
        listing = f" Valid keys: {', '.join(valid)}." if valid else ""
        return fault("unknown_key", "unknown key." + (did_you_mean(str(detail["loc"][-1]), valid) or listing))
    if kind == "missing":
        return fault("key_missing", "this key is required. Add it.")
    if kind in ("value_error", "assertion_error"):
        error = detail["ctx"]["error"]  # a validator may raise a fault with a code of its own
        own = next(
            (each for each in error.args if isinstance(each, Fault)), fault("invalid_value", str(error))
        )
        return own if own.endswith((".", "?")) else own.reworded(f"{own}.")
    expected = _EXPECTED.get(kind.split("_")[0]) if kind.endswith(("_type", "_parsing")) else None
    message = f"should be {expected}" if expected else detail["msg"].removeprefix("Input ")
    message = message[0].lower() + message[1:].replace(" after validation", "")
    is_block = isinstance(given, dict | list)
    message += "." if is_block else f", but is {'empty' if given is None else repr(given)[:60]}."
    if kind in ("literal_error", "enum"):
        choices = [] if is_block else re.findall(r"'([^']*)'", detail["ctx"]["expected"])
        return fault("unknown_choice", message + did_you_mean(str(given), choices))
    if kind.endswith(("_type", "_parsing", "_from_float")):
        needs_quotes = kind == "string_type" and given is not None and not is_block
        return fault("wrong_type", message + " Put it in quotes." * needs_quotes)
    if re.search("_than|too_|finite", kind):
        return fault("value_out_of_range", message)
    return fault("invalid_value", message)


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
