"""The reference of formulas under docs/api/, from the docstrings of stats/ and challengers/."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from sklearn.base import BaseEstimator

PAGES = {
    "api/stats.md": ("One-year statistics, capital and profit", "validator.stats"),
    "api/survival-stats.md": ("Survival statistics", "validator.stats.survival"),
    "api/classifiers.md": ("One-year challengers", "validator.challengers"),
    "api/survival-models.md": ("Survival models", "validator.challengers.survival"),
    "api/joint-model.md": ("The joint model", "validator.challengers.joint"),
}
_INTRODUCTION = """
Each entry gives the formula, the arguments and the source. [References](../references.md) has the sources in full, and
[Python](../python.md) says which names stay compatible; the others are here for audit. Phi is the standard normal
distribution function.
"""


def modules(package: str) -> Iterator[ModuleType]:
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not found.ispkg:
            yield importlib.import_module(f"{package}.{found.name}")


def source(value: Any) -> str:
    """The last paragraph of its own docstring, on one line, if that names a source."""
    last = " ".join(inspect.cleandoc(value.__doc__ or "").split("\n\n")[-1].split())
    return last if last.startswith("Source:") else ""


def public(module: ModuleType) -> dict[str, Any]:
    """The module's own functions and estimators, and its other classes that state a formula."""
    return {
        name: value
        for name, value in vars(module).items()
        if not name.startswith("_")
        and getattr(value, "__module__", None) == module.__name__
        and (inspect.isfunction(value) or (inspect.isclass(value) and _is_estimator(value)))
    }


def _is_estimator(kind: type) -> bool:
    return issubclass(kind, BaseEstimator) or hasattr(kind, "predict") or bool(source(kind))


def _shown(default: Any) -> Any:
    """An enumeration as its value, and a function without its address."""
    return ... if inspect.isfunction(default) else getattr(default, "value", default)


def _call(name: str, value: Any) -> str:
    arguments = [
        each.replace(annotation=each.empty, default=_shown(each.default))
        for each in inspect.signature(value).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(arguments)}".replace("=Ellipsis", "=...")


def _lines(package: str) -> Iterator[str]:
    yield f"{inspect.getdoc(importlib.import_module(package))}\n"
    for module in modules(package):
        entries = {name: value for name, value in public(module).items() if source(value)}
        if entries:
            yield f"## `{module.__name__}`\n\n{inspect.getdoc(module)}\n"
        for name, value in entries.items():
            yield f"### `{name}`\n\n`{_call(name, value)}`\n\n{inspect.getdoc(value)}\n"
            for member, method in vars(value).items():
                if inspect.isfunction(method) and method.__doc__ and not member.startswith("_"):
                    yield f"**`{name}.{_call(member, method)}`**\n\n{inspect.getdoc(method)}\n"


def api_pages(notice: str) -> dict[str, str]:
    return {
        file: "\n".join([f"# {title}", notice, _INTRODUCTION, *_lines(package)])
        for file, (title, package) in PAGES.items()
    }
