"""Numbers as a reader should see them, the same in findings, report and terminal."""

import math
import re
from collections.abc import Iterable
from typing import Any

from validator.common.catalogue import Unit

BLANK = "–"
MINUS = "−"
_LETTERS = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_RIGHT_TO_LEFT = re.compile(rf"{_LETTERS}+(?:[ \d'\"./-]+{_LETTERS}+)*")


def _significant(value: float, digits: int) -> str:
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -6 <= magnitude < 12:
        return f"{value:.2e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def _percent(value: float, decimals: int) -> str:
    """Small values get up to two more decimals, so that 0.003% does not read as nothing."""
    percent = 100 * value
    if abs(percent) < 1e-9:
        return "0%"
    if abs(percent) < 0.5 * 10.0 ** -(decimals + 2):
        return f"{'> -' if value < 0 else '< '}{10.0 ** -(decimals + 2):.{decimals + 2}f}%"
    needed = -math.floor(math.log10(abs(percent))) + (decimals > 1)
    return f"{percent:,.{min(max(decimals, needed), decimals + 2)}f}%"


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else "> 0.999" if value > 0.999 else f"{value:.3f}"


def show(value: Any, unit: Unit) -> str:
    """A value as it stands in a table."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return BLANK
    if isinstance(value, bool):
        return "yes" if value else "no"
    if unit is Unit.TEXT or isinstance(value, str):
        return str(value)
    match unit:
        case Unit.COUNT:
            text = f"{value:,.0f}"
        case Unit.MONEY:
            text = f"{value:,.0f}" if abs(value) >= 1000 or value == 0 else f"{value:,.2f}"
        case Unit.RATE:
            text = _percent(value, 2)
        case Unit.SHARE:
            text = _percent(value, 1)
        case Unit.CHANGE:
            text = f"{100 * value:+,.1f}%" if abs(value) >= 0.0005 else "0.0%"
        case Unit.SCORE:
            text = f"{value:.3f}"
        case Unit.RATIO:
            text = f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"
        case Unit.P_VALUE:
            text = _p_value(value)
        case _:
            text = _significant(value, 4)
    if not text.strip("-0.,%"):
        text = text.lstrip("-")
    return text.replace("-", MINUS)


def money(value: float | None, currency: str = "") -> str:
    """An amount rounded for a sentence, such as "EUR 3.57 million"."""
    if value is None or not math.isfinite(value):
        return BLANK
    size, text = abs(value), show(abs(value), Unit.MONEY)
    for scale, word in ((1e6, "million"), (1e9, "billion"), (1e12, "trillion")):
        if size >= scale:
            text = f"{_significant(size / scale, 3)} {word}"
    return f"{currency} {MINUS if value < 0 else ''}{text}".strip()


def spell(value: Any, unit: Unit, currency: str = "") -> str:
    """A value as it stands in a sentence."""
    text = show(value, unit)
    if unit is Unit.P_VALUE:
        return f"p {text}" if text[0] in "<>" else f"p = {text}"
    return money(value, currency) if unit is Unit.MONEY else text


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], limit: int = 12) -> str:
    names = list(items)
    if len(names) > limit:
        names = [*names[:limit], f"{len(names) - limit:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def printable(text: str) -> str:
    """Control characters in a bank's text become visible escapes, so that they cannot steer a terminal."""
    return "".join(
        c if c.isprintable() or c in "\n\u00a0" else c.encode("unicode_escape").decode() for c in text
    )


def left_to_right(text: str) -> str:
    """Ends each right-to-left label with a mark that stops it drawing the numbers after it into its order."""
    return text if text.isascii() else _RIGHT_TO_LEFT.sub("\\g<0>\u200e", text)
