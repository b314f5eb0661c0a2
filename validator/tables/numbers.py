"""A column as numbers or flags, with its decimal mark settled from the rest of the file if need be."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from validator.tables.columns import NO_TEXT, Column, Parsed, all_match, mask, matches
from validator.tables.field import Field
from validator.tables.numerals import (
    MISSING_WORDS,
    Numerals,
    marks_shown,
    numeric_share,
    plain_floats,
    to_floats,
    written_text,
)
from validator.tables.options import DecimalMark, quoted

_YES = (
    "y|yes|true|t|j|ja|wahr|waar|oui|vrai|si|sí|sì|sim|vero|verdadero|verdadeiro|tak|prawda|ano|igen|da|kyllä"
)
_NO = "n|no|false|f|nein|nee|nej|nei|falsch|onwaar|non|faux|falso|não|nao|nie|fałsz|ne|nem|nu|ei"
_SAME_CURRENCY = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "ZŁ": "PLN", "KČ": "CZK"}
_STRAY_SHARE = 0.1


def to_numbers(field: Field) -> Parsed:
    parsed = _parse(field, MISSING_WORDS)
    infinite = np.isinf(parsed.values)
    parsed.values[infinite] = np.nan
    return Parsed(parsed.values, parsed.unreadable | infinite, parsed.percent)


def to_flags(field: Field) -> Parsed:
    if not field.column.is_text:
        return to_numbers(field)
    text = field.column.text()
    words = pa.chunked_array([pc.unique(text)])
    yes_words, no_words = (words.filter(matches(words, side)).to_pylist() for side in (_YES, _NO))
    if not yes_words and not no_words:
        return to_numbers(field)
    yes, no = (mask(pc.is_in(text, pa.array(side, pa.string()))) for side in (yes_words, no_words))
    rest = Column(pc.if_else(pa.array(yes | no), NO_TEXT, text), field.column.stored)
    parsed = to_numbers(replace(field, column=rest))
    readings = [f"{'/'.join(sorted(side))} as {n}" for side, n in ((yes_words, 1), (no_words, 0)) if side]
    field.note(f"read {' and '.join(readings)}")
    return Parsed(np.where(yes | no, yes, parsed.values), parsed.unreadable, parsed.percent)


def to_numeric_feature(field: Field) -> Parsed | None:
    """The column as numbers, or None if it is a category."""
    if field.column.is_category or pa.types.is_timestamp(field.column.cells.type):
        return None
    if field.column.is_text and numeric_share(field.column) <= 0.5:
        return to_flags(field) if all_match(field.column.text(), "true|false") else None
    earlier_notes = len(field.source.notes)
    parsed = _parse(field, f"{MISSING_WORDS}|#n/a")
    strays, read = int(parsed.unreadable.sum()), int((~np.isnan(parsed.values)).sum())
    if not strays:
        return parsed
    if strays >= read or strays > max(1, _STRAY_SHARE * (strays + read)):
        del field.source.notes[earlier_notes:]
        return None
    raise field.error(
        "text_in_numeric_feature",
        f"the column holds numbers, except in {strays:,} of its cells ({field.cite(parsed.unreadable)}). "
        "Correct or empty those cells. If it is a category, put a letter before its codes.",
        parsed.unreadable,
    )


def _parse(field: Field, missing_words: str) -> Parsed:
    column = field.column
    none = np.zeros(len(column.cells), dtype=np.bool_)
    if pa.types.is_timestamp(column.cells.type):
        return Parsed(np.full(len(none), np.nan), mask(column.cells.is_valid()))
    if not column.is_text:
        return Parsed(to_floats(column.cells), none)
    text = written_text(column)
    may_be_plain = column.stored is None and field.source.options.decimal != ","
    if may_be_plain and (values := plain_floats(text)) is not None:
        return Parsed(values, none)
    missing = matches(text, missing_words)
    if missing.any():
        field.note(f"read {', '.join(map(quoted, pc.unique(text.filter(missing)).to_pylist()))} as blank")
        text = pc.if_else(pa.array(missing), NO_TEXT, text)
        if may_be_plain and (values := plain_floats(text)) is not None:
            return Parsed(values, none)
    numerals = Numerals.of(text)
    mark = _decimal_mark(field, numerals)
    _record_signs(field, numerals, mark)
    values = numerals.values(mark)
    if column.stored is not None:
        values = np.where(np.isnan(column.stored), values, column.stored)
    # A bare 3 among percentages could be 3% or 300%, so the rarer form is not read.
    nonzero = np.abs(values) > 0
    signed, bare = nonzero & numerals.has_percent, nonzero & ~numerals.has_percent
    percent = bool(numerals.has_percent.any() and signed.sum() >= bare.sum())
    if percent:
        field.note("divided values with a percent sign by 100")
    odd = bare if percent else signed
    values[odd] = np.nan
    return Parsed(values, odd | (np.isnan(values) & mask(text.is_valid())), percent)


def _decimal_mark(field: Field, numerals: Numerals) -> DecimalMark:
    if field.source.options.decimal:
        return field.source.options.decimal
    votes = numerals.votes()
    if len(votes) == 1 or not numerals.ambiguous.any():
        return max(votes, key=votes.__getitem__, default=".")
    if not votes:
        shown = marks_shown(field.raw.columns)
        if len(shown) == 1:
            return shown.pop()
        has_comma = pc.any(pc.match_substring(numerals.digits.filter(numerals.ambiguous), ",")).as_py()
        if not shown and not has_comma and field.raw.point_is_usual:
            return "."
    raise field.error(
        "ambiguous_number",
        "the file does not show whether these are thousands or decimals "
        f"({field.cite(numerals.ambiguous)}). "
        'Name the decimal mark with `read: {decimal: "."}` or `read: {decimal: ","}`.',
        numerals.ambiguous,
        "read.decimal",
    )


def _record_signs(field: Field, numerals: Numerals, mark: DecimalMark) -> None:
    signs = sorted(numerals.currencies)
    if len({_SAME_CURRENCY.get(sign.upper(), sign.upper().rstrip(".")) for sign in signs}) > 1:
        message = f"the amounts are in several currencies ({', '.join(signs)}). Convert them to one."
        raise field.error("mixed_currencies", message)
    if signs:
        field.note(f"removed the currency sign {signs[0]}")
    if mark == "," and pc.any(pc.match_substring(numerals.digits, ",")).as_py():
        field.note("read the comma as the decimal mark")
    if numerals.is_grouped(mark):
        field.note("removed thousands separators")
