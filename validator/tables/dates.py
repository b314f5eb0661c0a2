"""A column as dates or periods, with day and month settled from the rest of the file if need be."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from validator.common.arrays import IntArray
from validator.tables.columns import NO_TEXT, Parsed, distinct, mask, matches
from validator.tables.date_spellings import (
    DAY_ZERO,
    DAY_ZERO_1904,
    ORDER_NAMES,
    SECOND_ZERO,
    counted_date,
    days_after,
    needs_order,
    ordered_date,
    possible_orders,
    spelt_date,
    without_time,
)
from validator.tables.field import Field
from validator.tables.numerals import MISSING_WORDS, to_floats
from validator.tables.options import DateOrder


def to_dates(field: Field, unit: str | None = None) -> Parsed:
    if pa.types.is_timestamp(field.column.cells.type):
        days = np.array(field.column.cells).astype("datetime64[D]").astype("datetime64[s]")
        # A date format on a number that is no date gives a year that nothing later could write.
        impossible = (days < np.datetime64("0001-01-01")) | (days > np.datetime64("9999-12-31"))
        days[impossible] = np.datetime64("NaT", "s")
        return Parsed(days, impossible)
    texts, places = _distinct_days(field)
    order = _date_order(field, texts)
    spelt = [spelt_date(text) or ordered_date(text, order) for text in texts]
    counted = _counted_days(
        field, ["" if day else text for text, day in zip(texts, spelt, strict=True)], unit
    )
    if any(day and text.isdigit() for text, day in zip(texts, spelt, strict=True)):
        field.note("read digits as yyyymmdd or yyyymm")
    days = np.array([a or b for a, b in zip(spelt, counted, strict=True)], dtype="datetime64[s]")
    unreadable = np.isnat(days) & np.array([text != "" for text in texts], dtype=np.bool_)
    return Parsed(days[places], unreadable[places])


def _counted_days(field: Field, texts: list[str], unit: str | None) -> list[date | None]:
    origin, steps_a_day = field.raw.day_zero, 1
    if unit in SECOND_ZERO:
        origin, steps_a_day = SECOND_ZERO[unit], 86_400
    elif unit and not (unit == "excel_date" and origin == DAY_ZERO_1904):
        origin = DAY_ZERO[unit]
    if origin is None:
        if any(counted_date(text, zero) for text in texts for zero in DAY_ZERO.values()):
            raise field.error(
                "date_origins_differ",
                "it holds dates as numbers, and its files count from different days. Format them as dates, "
                "or name the one origin under `units`: `sas_date` or `excel_date`.",
                key="units",
            )
        return [None] * len(texts)
    days = [days_after(origin, text, steps_a_day) if unit else counted_date(text, origin) for text in texts]
    if any(days):
        since = f"{'days' if steps_a_day == 1 else 'seconds'} since 1 January {origin.year}"
        field.note(
            f"read numbers as {'spreadsheet serial dates' if origin == DAY_ZERO['excel_date'] else since}"
        )
    return days


def to_periods(field: Field) -> Parsed:
    """Dates or whole numbers, whichever more of the cells are."""
    cells = field.column.cells
    if pa.types.is_integer(cells.type) and (pc.max(cells).as_py() or 0) < 3_000:  # too small for dates
        return Parsed(to_floats(cells), np.zeros(len(cells), dtype=np.bool_))
    as_dates = to_dates(field)
    if not as_dates.unreadable.any() and not np.isnat(as_dates.values).all():
        return as_dates
    texts, places = _distinct_days(field)
    text = pa.chunked_array([texts], pa.string())
    is_whole = matches(text, r"[+-]?\d{1,15}(?:[.,]00?)?")
    whole = pc.replace_substring(pc.if_else(pa.array(is_whole), text, NO_TEXT), ",", ".")
    is_date = ~np.isnat(as_dates.values)
    if is_date.sum() > (is_whole[places] & ~is_date).sum():
        return as_dates
    return Parsed(to_floats(whole)[places], ~is_whole[places] & (as_dates.unreadable | is_date))


def _distinct_days(field: Field) -> tuple[list[str], IntArray]:
    texts, places = field.column.distinct()
    written = pa.chunked_array([texts], pa.string())
    present = pc.if_else(pa.array(matches(written, MISSING_WORDS)), NO_TEXT, written)
    days, day_places = distinct(without_time(present))
    return days, day_places[places]


def _date_order(field: Field, texts: list[str]) -> DateOrder:
    texts = [text for text in texts if needs_order(text)]
    if not texts:
        return "ymd"
    given = field.source.options.date_order
    orders = [given] if given else possible_orders(texts)
    doubtful = [text for text in texts if len({ordered_date(text, o) for o in orders}) > 1]
    if doubtful:
        samples = (column.sample().text() for column in field.raw.columns if column.is_text)
        elsewhere = [text for sample in samples for text in distinct(without_time(sample))[0]]
        orders = possible_orders(texts + elsewhere)
        if len(orders) > 1:
            cells = mask(pc.is_in(without_time(field.column.text()), pa.array(doubtful)))
            keys = " or ".join(f"`read: {{date_order: {order}}}`" for order in orders)
            raise field.error(
                "ambiguous_date",
                f"the file does not show the order of day and month ({field.cite(cells)}). "
                f"Give it with {keys}.",
                cells,
                "read.date_order",
            )
    field.note(f"read dates as {ORDER_NAMES[orders[0]]}")
    return orders[0]
