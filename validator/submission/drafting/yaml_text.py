"""Values as YAML that reads back as the same text."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any


def quoted(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {quoted(each)}" for key, each in value.items()) + "}"
    if isinstance(value, Iterable) and not isinstance(value, str):
        return "[" + ", ".join(map(quoted, value)) + "]"
    is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z_][\w./]*", value)
    if is_word and value.lower() not in ("null", "true", "false"):
        return value
    # JSON leaves these as they are, and YAML would end a comment at them or refuse them.
    return re.sub(
        "[\x7f-\x9f\u2028\u2029]", lambda m: f"\\u{ord(m[0]):04x}", json.dumps(value, ensure_ascii=False)
    )
