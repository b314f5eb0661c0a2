"""Prints the lower bounds of pyproject.toml as exact pins, for `make test-oldest`.

It runs before anything is installed, so it uses the standard library alone.
"""

import re
import tomllib
from pathlib import Path

_BOUNDED = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\d.]+)[^;]*(?P<marker>;.*)?")
_NOT_FOR_USERS = ("all", "test")


def pins(project: dict) -> list[str]:
    requirements = list(project["dependencies"])
    for extra, needed in project["optional-dependencies"].items():
        if extra not in _NOT_FOR_USERS:
            requirements += needed
    found = []
    for requirement in requirements:
        if not (bounded := _BOUNDED.fullmatch(requirement)):
            raise SystemExit(f"pyproject.toml: write a lower bound first in '{requirement}', as name>=1.2")
        found.append(f"{bounded['name']}=={bounded['version']}{bounded['marker'] or ''}")
    return found


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*pins(tomllib.loads(text)["project"]), sep="\n")
