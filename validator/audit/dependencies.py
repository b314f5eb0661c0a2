"""The libraries that the product needs, directly or through others, with their versions and licences."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import validator
from validator.errors import DISTRIBUTION

CORE = "core"
_NOT_FOR_USERS = ("all", "test")
_LONGEST_LICENCE_NAME = 80  # some packages put the whole text in that field


@dataclass(frozen=True)
class Dependency:
    name: str
    version: str  # blank if it is not installed
    licence: str
    needed_for: str  # the core, or the extras that bring it
    direct: bool


def applying(
    requirements: Iterable[str], extras: Collection[str] = (), system: Mapping[str, str] | None = None
) -> list[Requirement]:
    """Those that hold with these extras, on this machine or on the one whose markers `system` gives."""
    settings = [{**(system or {}), "extra": extra} for extra in ("", *extras)]
    return [
        each
        for each in map(Requirement, requirements)
        if not each.marker or any(map(each.marker.evaluate, settings))
    ]


def declared(system: Mapping[str, str] | None = None) -> dict[str, list[Requirement]]:
    """The core's requirements and each extra's. In a checkout, pyproject.toml is newer than the metadata."""
    file = Path(validator.__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(file.read_text(encoding="utf-8")).get("project", {}) if file.is_file() else {}
    if project.get("name") == DISTRIBUTION:
        written = {CORE: project["dependencies"], **project["optional-dependencies"]}
        groups = {name: applying(lines, system=system) for name, lines in written.items()}
    else:
        installed = metadata.distribution(DISTRIBUTION)
        lines = installed.requires or []
        groups = {CORE: applying(lines, system=system)}
        for extra in installed.metadata.get_all("Provides-Extra") or []:
            groups[extra] = [each for each in applying(lines, [extra], system) if each not in groups[CORE]]
    return {name: group for name, group in groups.items() if name not in _NOT_FOR_USERS}


def licence(package: metadata.Distribution) -> str:
    """As the package itself states it: its SPDX expression, its classifiers, its own words, or its file's heading."""

    def stated(field: str) -> list[str]:
        return package.metadata.get_all(field) or []

    classified = [
        each.rpartition(" :: ")[2] for each in stated("Classifier") if each.startswith("License ::")
    ]
    in_words = [text.strip().partition("\n")[0][:_LONGEST_LICENCE_NAME] for text in stated("License")]
    for names in (stated("License-Expression"), classified, in_words):
        if known := [name for name in names if name not in ("", "UNKNOWN", "OSI Approved")]:
            return "; ".join(known)
    for name in stated("License-File"):
        if text := (package.read_text(f"licenses/{name}") or package.read_text(name) or "").strip():
            return f"{text.splitlines()[0][:_LONGEST_LICENCE_NAME]} (first line of {name})"
    return "not stated"


def _reached(roots: list[Requirement]) -> dict[str, metadata.Distribution | None]:
    found: dict[str, metadata.Distribution | None] = {}
    waiting, followed = list(roots), set()
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        if (step := (name, frozenset(requirement.extras))) in followed:
            continue
        followed.add(step)
        try:
            found[name] = package = metadata.distribution(name)
            waiting += applying(package.requires or [], requirement.extras)
        except metadata.PackageNotFoundError:
            found[name] = None
    return found


def dependencies() -> list[Dependency]:
    groups = declared()
    direct = {canonicalize_name(each.name) for group in groups.values() for each in group}
    reached = {group: _reached(roots) for group, roots in groups.items()}
    packages = {name: package for found in reached.values() for name, package in found.items()}
    return [
        Dependency(
            name,
            package.version if package else "",
            licence(package) if package else "",
            CORE
            if name in reached[CORE]
            else ", ".join(group for group in reached if name in reached[group]),
            name in direct,
        )
        for name, package in sorted(packages.items())
    ]
