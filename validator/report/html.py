"""Renders the report as one self-contained HTML document."""

import base64
import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import CodeType
from typing import Any

from jinja2 import (
    ChoiceLoader,
    FileSystemLoader,
    FunctionLoader,
    StrictUndefined,
    TemplateError,
    TemplateSyntaxError,
)
from jinja2.bccache import Bucket, BytecodeCache
from jinja2.runtime import Context, Macro
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup, escape

from validator.common.catalogue import Unit
from validator.common.formatting import left_to_right, printable, show
from validator.errors import refusal
from validator.record import Record
from validator.report import opinion, outline, summary
from validator.report.assets import data_uri, template_folders
from validator.report.charts import draw
from validator.report.charts.frames import Frames
from validator.report.numbering import number_captions
from validator.report.view import View

_P_VALUE = re.compile(r"\bp ([<=>]) (?=[01]\.\d)")  # kept on one line
_CHART = re.compile(r'<img data-chart="[\w.]+" src="data:image/svg\+xml;base64,([^"]+)" alt="([^"]*)">')
_OTHER_NAMES = {
    "data": "sample",
    "data quality": "sample",
    "capital and its shortfall": "capital",
    "ranking": "discrimination",
    "over time": "periods",
    "loss rates": "lgd",
    "ead": "ccf",
    "selection bias": "selection",
}
_KEY = re.compile(r"`([a-z_]+)`")


class _Compiled(BytecodeCache):
    """Compiled templates by their name and text, kept in memory from one report to the next."""

    def __init__(self) -> None:
        self._code: dict[tuple[str, str], CodeType | None] = {}

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        return name

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key, bucket.checksum] = bucket.code


_COMPILED = _Compiled()


def _asset(folders: Sequence[Path], name: str) -> Markup:
    for folder in folders:
        path = (folder / name).resolve()
        if path.is_relative_to(folder.resolve()) and path.is_file():
            return Markup(data_uri(path.read_bytes(), name))
    raise TemplateError(f"there is no asset '{name}' in the templates' folder")


def _visible(value: object) -> object:
    if type(value) is not str:
        return value
    return _P_VALUE.sub("p\u00a0\\1\u00a0", left_to_right(printable(value)))


def _section_names(record: Record) -> dict[str, list[str]]:
    """What a heading of the opinion may call each section that can be printed."""
    printed = {check.id: [check.id, check.title] for check in View(record).sections}
    for name, section in _OTHER_NAMES.items():
        printed.get(section, []).append(name)
    return printed | {"scope": ["scope"]}


def for_the_screen(html: str) -> str:
    """Puts the charts into the page itself, since an image cannot use the page's font."""

    def inline(found: re.Match[str]) -> str:
        svg = base64.b64decode(found[1]).decode().removeprefix("<svg")
        return f'<svg role="img" aria-label="{found[2]}"{svg}'

    return _CHART.sub(inline, html)


def with_charts(html: str, frames: Frames) -> str:
    for name, frame in frames.by_name.items():
        html = html.replace(data_uri(frame, "frame.svg"), data_uri(frames.chart(name), "chart.svg"))
    return html


class _Sandbox(SandboxedEnvironment):
    def call(self, context: Context, callee: Any, /, *arguments: Any, **named: Any) -> Any:
        """A policy's copy of an earlier parts.html lacks the macros' later arguments, and does without them."""
        if isinstance(callee, Macro) and not (callee.catch_varargs or callee.catch_kwargs or callee.caller):
            arguments = arguments[: len(callee.arguments)]
            named = {name: value for name, value in named.items() if name in callee.arguments}
        return super().call(context, callee, *arguments, **named)


def _any_section(name: str) -> str | None:
    return '{% include "any_section.html" %}' if name.startswith("sections/") else None


def _warn_of_dropped(html: str, record: Record, opinions: Mapping[str, str]) -> None:
    """A template that was written for an earlier release has no place for what came later."""
    replies = [each.response for each in (*record.findings, *record.earlier_findings) if each.response]
    texts: dict[str, list[str]] = {
        "the bank's responses": [
            escape(_visible((each.reply or each.owner or str(each.due or each.status))[:30]))
            for each in (*replies, *record.other_responses.values())
        ],
        "all of the validator's opinion": list(opinions.values()),
        "every headline figure": [
            escape(_visible(each.label))
            for each in record.headlines
            if each.kind != "capital" and View(record).shows("summary")
        ],
    }
    for what in (what for what, parts in texts.items() if not all(part in html for part in parts)):
        logging.getLogger("validator").warning(
            "The policy's templates do not print %s. Compare your validation.html and summary.html with the "
            "shipped ones, and add what they lack.",
            what,
        )


def _environment(folders: list[Path]) -> SandboxedEnvironment:
    environment = _Sandbox(
        loader=ChoiceLoader([FileSystemLoader(folders), FunctionLoader(_any_section)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
        bytecode_cache=_COMPILED,
    )
    environment.filters |= {
        "markdown": opinion.markdown,
        "show": lambda value, unit: show(value, Unit(unit)),
        "keys": lambda text: Markup(
            _KEY.sub(r"<code>\1</code>", str(escape(left_to_right(printable(text)))))
        ),
    }
    return environment


def compile_templates() -> None:
    """The shipped ones, before any results exist."""
    environment = _environment(template_folders(None))
    for name in FileSystemLoader(template_folders(None)).list_templates():
        if not name.startswith(("study", "batch", "fonts")):
            environment.get_template(name)


def render_html(record: Record, templates: Path | None = None, frames: Frames | None = None) -> str:
    """A file in `templates` replaces the shipped one of the same name. `frames` stand in for the charts."""
    folders, view = template_folders(templates), View(record)
    environment, opinions = (
        _environment(folders),
        opinion.split_opinion(record.opinion, _section_names(record)),
    )
    environment.globals |= {
        "results": record,
        "view": view,
        "summary": summary,
        "outline": outline,
        "opinions": opinions,
        "asset": lambda name: _asset(folders, name),
        "draw": lambda name: (
            (svg := frames.frame(name) if frames else draw(name, view)) and data_uri(svg, "chart.svg")
        ),
    }
    try:
        html = environment.get_template(f"{record.kind}.html").render()
    except TemplateError as error:
        if templates is None:
            raise
        place = (
            f"{error.name}, line {error.lineno}" if isinstance(error, TemplateSyntaxError) else templates.name
        )
        raise refusal(
            "template_faulty", f"Template {place}: {error.message}", key="report.templates"
        ) from error
    _warn_of_dropped(html, record, opinions)
    return number_captions(html)
