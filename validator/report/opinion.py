"""The validator's own text, as HTML, with each part that is headed by a section's name set apart."""

import re
from collections.abc import Mapping, Sequence

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

GENERAL = ""


def _parser() -> MarkdownIt:
    """No HTML, links or images: the opinion is text."""
    return (
        MarkdownIt("commonmark", {"html": False})
        .enable("table")
        .disable(["image", "link", "autolink", "reference"])
    )


def _html(tokens: list[Token]) -> Markup:
    parser = _parser()
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):  # they sit under the report's own
            token.tag = "h3" if token.tag == "h1" else "h4"
        elif token.type == "ordered_list_open" and "start" in token.attrs:  # which the PDF's renderer ignores
            token.attrSet("style", f"counter-reset: list-item {int(token.attrs['start']) - 1}")
    return Markup(parser.renderer.render(tokens, parser.options, {}))


def markdown(text: str) -> Markup:
    return _html(_parser().parse(text))


def _plain(name: str) -> str:
    words = re.findall(r"[^\W\d_]+", name.casefold())
    return " ".join(words[words[:1] in (["the"], ["section"]) :])


def split_opinion(text: str, names: Mapping[str, Sequence[str]]) -> dict[str, Markup]:
    """By section id, with the rest under GENERAL. A section's part runs to the next heading of its level or above."""
    section_of = {_plain(name): section for section, own in names.items() for name in own}
    tokens, parts = _parser().parse(text), dict[str, list[Token]]()
    section, level, skip_to = GENERAL, "h0", 0
    for index, token in enumerate(tokens):
        if token.type == "heading_open" and token.level == 0:
            if named := section_of.get(_plain(tokens[index + 1].content)):
                section, level, skip_to = named, token.tag, index + 3
            elif token.tag <= level:
                section = GENERAL
        if index >= skip_to:
            parts.setdefault(section, []).append(token)
    return {section: _html(own) for section, own in parts.items()}
