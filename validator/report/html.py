"""Renders the report as one self-contained HTML document."""

import base64
import mimetypes
import re
from collections.abc import Sequence
from pathlib import Path

from jinja2 import FileSystemLoader, StrictUndefined, TemplateError, TemplateSyntaxError
from jinja2.sandbox import SandboxedEnvironment
from markdown_it import MarkdownIt
from markupsafe import Markup, escape

from validator.common.catalogue import Unit
from validator.common.formatting import printable, show
from validator.errors import InputError
from validator.files.bundled import bundled
from validator.record import Record
from validator.report import summary
from validator.report.charts import draw
from validator.report.view import View

_P_VALUE = re.compile(r"\bp ([<=>]) (?=[01]\.\d)")  # kept on one line
_KEY = re.compile(r"`([a-z_]+)`")


def template_folders(override: Path | None) -> list[Path]:
    return [*([override] if override else []), bundled("templates")]


def data_uri(content: bytes, name: str) -> str:
    kind = (
        "font/ttf" if name.endswith(".ttf") else mimetypes.guess_type(name)[0] or "application/octet-stream"
    )
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _asset(folders: Sequence[Path], name: str) -> Markup:
    for folder in folders:
        path = (folder / name).resolve()
        if path.is_relative_to(folder.resolve()) and path.is_file():
            return Markup(data_uri(path.read_bytes(), name))
    raise TemplateError(f"there is no asset '{name}' in the templates' folder")


def _markdown(text: str) -> Markup:
    """No HTML, links or images: the opinion is text, and its headings sit under the report's own."""
    parser = (
        MarkdownIt("commonmark", {"html": False})
        .enable("table")
        .disable(["image", "link", "autolink", "reference"])
    )
    tokens = parser.parse(text)
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            token.tag = "h3" if token.tag == "h1" else "h4"
    return Markup(parser.renderer.render(tokens, parser.options, {}))


def _visible(value: object) -> object:
    if type(value) is not str:
        return value
    return _P_VALUE.sub("p\u00a0\\1\u00a0", printable(value))


def render_html(record: Record, templates: Path | None = None) -> str:
    """A file in `templates` replaces the shipped one of the same name."""
    folders, view = template_folders(templates), View(record)
    environment = SandboxedEnvironment(
        loader=FileSystemLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.filters |= {
        "markdown": _markdown,
        "show": lambda value, unit: show(value, Unit(unit)),
        "keys": lambda text: Markup(_KEY.sub(r"<code>\1</code>", str(escape(printable(text))))),
    }
    environment.globals |= {
        "results": record,
        "view": view,
        "summary": summary,
        "asset": lambda name: _asset(folders, name),
        "draw": lambda name: (svg := draw(name, view)) and data_uri(svg, "chart.svg"),
    }
    try:
        return environment.get_template(f"{record.kind}.html").render()
    except TemplateError as error:
        if templates is None:
            raise
        place = (
            f"{error.name}, line {error.lineno}" if isinstance(error, TemplateSyntaxError) else templates.name
        )
        raise InputError(f"Template {place}: {error.message}") from error
