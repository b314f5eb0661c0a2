"""Lists what a user's own template can replace, import or call."""

import importlib
import inspect
import pkgutil

from jinja2 import Environment, nodes

from validator.report import charts, outline, summary
from validator.report.assets import template_folders
from validator.report.view import View


def _signature(name, arguments):
    yield f"template {name}"
    yield from (f"template {name}({place}: {each})" for place, each in enumerate(arguments))


def _functions(module):
    for name, value in vars(module).items():
        if inspect.isfunction(value) and value.__module__ == module.__name__ and not name.startswith("_"):
            yield name, inspect.signature(value)


def _files():
    folders = template_folders(None)
    for folder, path in (
        (each, path) for each in folders for path in (*each.rglob("*.html"), *each.glob("*.css"))
    ):
        name, tree = path.relative_to(folder).as_posix(), Environment().parse(path.read_text("utf-8"))
        yield f"template {name}"
        yield from (f"template {name}, block {block.name}" for block in tree.find_all(nodes.Block))
        for macro in tree.find_all(nodes.Macro) if "/" not in name else ():
            yield from _signature(f"{name}, macro {macro.name}", [each.name for each in macro.args])


def _calls():
    for name, member in vars(View).items():
        if not name.startswith("_"):
            method = getattr(View, name)
            arguments = inspect.signature(method).parameters if callable(member) else ()
            yield from _signature(f"view.{name}", [each for each in arguments if each != "self"])
    for prefix, module in (("summary", summary), ("outline", outline)):
        for name, signature in _functions(module):
            yield from _signature(f"{prefix}.{name}", signature.parameters)


def _charts():
    for found in pkgutil.iter_modules(charts.__path__):
        for name, signature in _functions(importlib.import_module(f"{charts.__name__}.{found.name}")):
            if list(signature.parameters) == ["view"] and "Figure" in str(signature.return_annotation):
                yield f"template chart {found.name}.{name}"


def template_names():
    return {*_files(), *_calls(), *_charts()}
