"""Numbers a report's tables and figures, and points its references at them.

Every `<` of a bank's text is escaped by now, so these patterns match only what a template wrote.
"""

import re
from collections import Counter

_CAPTION = re.compile(r'<(caption|figcaption)(?: data-of="([^"]*)")?>')
_REFERENCE = re.compile(r'<a class="see" data-to="([^"]*)"([^>]*)>(.*?)</a>')


def number_captions(html: str) -> str:
    """A reference to a table that is not printed keeps its own text and target."""
    counts: Counter[str] = Counter()
    first: dict[str, tuple[str, str]] = {}

    def caption(found: re.Match[str]) -> str:
        kind = "Table" if found[1] == "caption" else "Figure"
        counts[kind] += 1
        anchor, name = f"{kind.lower()}-{counts[kind]}", f"{kind}\u00a0{counts[kind]}"
        first.setdefault(found[2] or anchor, (anchor, name))
        return f'<{found[1]} id="{anchor}"><span class="label">{name}.</span> '

    def reference(found: re.Match[str]) -> str:
        anchor, name = next((first[each] for each in found[1].split() if each in first), ("", ""))
        return f'<a href="#{anchor}">{name}</a>' if anchor else f"<a{found[2]}>{found[3]}</a>"

    return _REFERENCE.sub(reference, _CAPTION.sub(caption, html))
