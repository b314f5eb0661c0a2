"""Dates and periods in their usual spellings. Each distinct spelling is parsed once."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from validator.errors import fault
from validator.tables.options import DateOrder

ORDER_NAMES: dict[DateOrder, str] = {
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
}
DAY_ZERO = {"sas_date": date(1960, 1, 1), "excel_date": date(1899, 12, 30)}
SECOND_ZERO = {"sas_datetime": date(1960, 1, 1), "unix_time": date(1970, 1, 1)}
DATE_UNITS = (*DAY_ZERO, *SECOND_ZERO)
DAY_ZERO_1904 = date(1904, 1, 1)  # of workbooks that began on an old Mac
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz maerz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
}
_TIME_OF_DAY = (
    r"(?i)(?:T|,? +|:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:Z|UTC|[+-]\d\d:?(?:\d\d)?)?$"
)
_YEAR, _DAY, _NAME, _GAP = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?P<name>[a-z]{3,10})", r"[-/., ]*"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.] ?(?P<month>\d\d?)[-/.] ?{_DAY}\.?",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?(?:\.0)?",
        rf"{_YEAR}(?:[-/]|-?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4]){_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}h(?P<half>[12])",
        rf"{_DAY}(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}(?:st|nd|rd|th)?[-/., ]+{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
    )
]
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_COUNT = re.compile(r"(\d{4,5})(?:[.,]\d+)?")


def without_time(text: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pc.any(pc.match_substring(text, ":")).as_py():
        return text
    return pc.replace_substring_regex(text, _TIME_OF_DAY, "")


def _date(year: str, month: int, day: int) -> date | None:
    number = int(year)
    if len(year) <= 2:
        number += 1900 if number >= 69 else 2000
    try:
        # Far years are typing errors or other numbers, apart from the open end that databases use.
        return date(number, month, day) if 1900 <= number < 2200 or number == 9999 else None
    except ValueError:
        return None


def spelt_date(text: str, needs_day: bool = False) -> date | None:
    """A date whose spelling shows the order of its parts; a month or quarter gives its first day."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            parts = found.groupdict()
            if needs_day and not parts.get("day"):
                return None
            if "name" in parts:
                month = _MONTHS.get(parts["name"], 0)
            elif "quarter" in parts:
                month = 3 * int(parts["quarter"]) - 2
            elif "half" in parts:
                month = 6 * int(parts["half"]) - 5
            else:
                month = int(parts["month"])
            return _date(parts["year"], month, int(parts.get("day") or 1))
    return None


def counted_date(text: str, origin: date) -> date | None:
    """A spreadsheet's serial number, or the day count of SAS and Stata.

    Both start in 1970, so that years and period indexes are never taken for dates, nor a SAS date
    before 2030 for a serial number.
    """
    if not (found := _DAY_COUNT.fullmatch(text)):
        return None
    end = 2060 if origin == DAY_ZERO["sas_date"] else 2100
    day = origin + timedelta(days=int(found[1]))
    return day if 1970 <= day.year < end else None


def days_after(origin: date, text: str, steps_a_day: int = 1) -> date | None:
    """A count of days or seconds whose origin was stated, so that it may lie in any usual year."""
    if not (found := re.fullmatch(r"(-?\d{1,12})(?:[.,]\d+)?", text)):
        return None
    days = int(found[1]) // steps_a_day
    if not (date.min - origin).days <= days <= (date.max - origin).days:
        return None
    day = origin + timedelta(days=days)
    return _date(str(day.year), day.month, day.day) if day.year >= 1900 else None


def needs_order(text: str) -> bool:
    return _THREE_NUMBERS.fullmatch(text) is not None


def ordered_date(text: str, order: DateOrder) -> date | None:
    """A date such as 01/02/2024, read in the given order."""
    if not (found := _THREE_NUMBERS.fullmatch(text)):
        return None
    parts = dict(zip(order, found.group(1, 3, 4), strict=True))
    return _date(parts["y"], int(parts["m"]), int(parts["d"])) if len(parts["y"]) > 1 else None


def possible_orders(texts: Iterable[str]) -> list[DateOrder]:
    """The orders that the texts leave open: one if they settle it, several if not."""
    texts = [text for text in texts if needs_order(text)]
    readable = {order: {text for text in texts if ordered_date(text, order)} for order in ORDER_NAMES}
    # Nobody means 2031 by 31/01/24, but 24-01-31 is a usual way to put the year first.
    year_first_is_usual = any("-" in text for text in texts)
    if not year_first_is_usual and len(readable["ymd"]) <= max(len(readable["dmy"]), len(readable["mdy"])):
        del readable["ymd"]
    # An order drops out only when another reads all that it reads, and more.
    orders = [
        order for order, read in readable.items() if not any(read < other for other in readable.values())
    ]
    # No country that writes dates with dots puts the month first.
    return ["dmy"] if "dmy" in orders and texts and all("." in text for text in texts) else orders


def single_date(text: str) -> date:
    """One day, as a person would type it into a manifest. A ValueError says what is wrong."""
    text = text.strip()
    days = {ordered_date(text, order) for order in possible_orders([text])} - {None}
    if len(days) > 1:
        message = f"'{text}' does not show the order of day and month. Write it as in 2025-12-31"
        raise ValueError(fault("ambiguous_date", message))
    if day := spelt_date(text, needs_day=True) or next(iter(days), None):
        return day
    message = f"'{text[:40]}' is not a day. Write it as in 2025-12-31, 31.12.2025 or 20251231"
    raise ValueError(fault("not_a_date", message))
