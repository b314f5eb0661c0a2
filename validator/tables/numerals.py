"""Numbers as people write them: decimal commas, thousands separators, percent and currency signs."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from validator.common.arrays import BoolArray, FloatArray
from validator.tables.columns import NO_TEXT, Column, mask, matches
from validator.tables.options import DecimalMark

MISSING_WORDS = r"na|n/a|n\.a\.|nan|null|none|<na>|nat|\\N|\."
CURRENCY = (
    r"(?:US|R|A|C|HK|NZ)?\$|[€£¥₹₽₺₩₪]|zł|Kč|kr\.?|EUR|USD|GBP|CHF|JPY|CNY|CAD|AUD|NZD|HKD|SGD|INR|ZAR|BRL"
    r"|MXN|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|TRY"
)
_SPACES = r"[\x{a0}\x{2007}\x{2009}\x{202f}]"
_GROUP_MARKS = "[ '’]"
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_ONLY_DECIMAL = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))")


def _grammar(mark: DecimalMark) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:{_GROUP_MARKS}\d{{3}})+)"
    if mark == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakh and crore
    return rf"[+-]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[+-]?\d+)?|inf|infinity)"


@dataclass(frozen=True)
class Numerals:
    """A column's text without its percent and currency signs, sorted by the decimal mark each cell allows."""

    digits: pa.ChunkedArray
    fits: dict[DecimalMark, BoolArray]
    ambiguous: BoolArray
    has_percent: BoolArray
    currencies: list[str]

    @classmethod
    def of(cls, text: pa.ChunkedArray) -> "Numerals":
        has_percent = np.zeros(len(text), dtype=np.bool_)
        currencies: list[str] = []
        if pc.any(pc.match_substring_regex(text, r"[^0-9.,-]|.-")).as_py():
            text = pc.replace_substring(pc.replace_substring_regex(text, _SPACES, " "), "−", "-")
            if (full_width := matches(text, r"[\x{ff01}-\x{ff19}.,-]+")).any():
                text = pc.if_else(pa.array(full_width), pc.utf8_normalize(text, "NFKD"), text)
            text, currencies = _without_currency(text)
            has_percent = mask(pc.ends_with(text, "%"))
            if has_percent.any():
                text = pc.replace_substring_regex(text, " ?%$", "")
            if pc.any(pc.match_substring_regex(text, r"[)-]$")).as_py():
                text = pc.replace_substring_regex(text, r"^\((.+)\)$|^(.+)-$", r"-\1\2")
        fits: dict[DecimalMark, BoolArray] = {
            ".": matches(text, _grammar(".")),
            ",": matches(text, _grammar(",")),
        }
        return cls(text, fits, matches(text, _EITHER_WAY), has_percent, currencies)

    @property
    def is_number(self) -> BoolArray:
        return self.fits["."] | self.fits[","]

    def votes(self) -> dict[DecimalMark, int]:
        """For each mark that some cells demand, how many do."""
        point, comma = self.fits["."], self.fits[","]
        counts: dict[DecimalMark, int] = {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
        return {mark: count for mark, count in counts.items() if count}

    def is_grouped(self, mark: DecimalMark) -> bool:
        return bool((self.fits[mark] & mask(pc.match_substring_regex(self.digits, _groups(mark)))).any())

    def values(self, mark: DecimalMark) -> FloatArray:
        plain = pc.if_else(pa.array(self.fits[mark]), self.digits, NO_TEXT)
        plain = pc.replace_substring(pc.replace_substring_regex(plain, _groups(mark), ""), ",", ".")
        if not self.has_percent.any():
            return to_floats(plain)
        # Moving the point in the text gives exactly the float of 0.0123 for 1.23%; dividing does not.
        shifted = self.has_percent & matches(plain, r"[^ei]*")
        plain = pc.binary_join_element_wise(plain, pc.if_else(pa.array(shifted), "e-2", ""), "")
        return to_floats(plain) / np.where(self.has_percent & ~shifted, 100, 1)


def _groups(mark: DecimalMark) -> str:
    return _GROUP_MARKS + ("|," if mark == "." else r"|\.")


def _without_currency(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, list[str]]:
    priced = matches(
        text, rf"[(+-]?(?:{CURRENCY}) ?[(+-]?\d[\d.,'’ ]*[)-]?|[(+-]?\d[\d.,'’ ]*(?:{CURRENCY})\)?"
    )
    if not priced.any():
        return text, []
    signs = pc.extract_regex(text.filter(priced), f"(?i)(?P<sign>{CURRENCY})")
    bare = pc.replace_substring_regex(text, f"(?i) ?(?:{CURRENCY}) ?", "")
    return pc.if_else(pa.array(priced), bare, text), pc.unique(pc.struct_field(signs, "sign")).to_pylist()


def to_floats(cells: pa.ChunkedArray) -> FloatArray:
    return np.require(cells.cast(pa.float64(), safe=False).to_numpy(), requirements="W")


def _are_plain(text: pa.ChunkedArray) -> bool:
    try:
        for cells in (text.slice(0, 5), text):  # Arrow is slow to fail on a long column
            cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True


def plain_floats(text: pa.ChunkedArray) -> FloatArray | None:
    """The fast path: the values, if all cells are plain numbers that can be read in one way only."""
    sample = Column(text).sample().cells
    if sample is not text and not _are_plain(sample):
        return None
    try:
        values = to_floats(text)
    except pa.ArrowInvalid:
        return None
    # Arrow compiles its patterns on every call, which counts in a table of thousands of columns.
    if any(cell and _ONLY_DECIMAL.fullmatch(cell) for cell in sample.slice(0, 30).to_pylist()):
        return values
    if not pc.any(pc.match_substring(text, ".")).as_py() or "." in Numerals.of(sample).votes():
        return values
    return None


def written_text(column: Column) -> pa.ChunkedArray:
    """The text of the cells that the file does not already hold as numbers."""
    if column.stored is None:
        return column.text()
    return pc.if_else(pa.array(np.isnan(column.stored)), column.text(), NO_TEXT)


def _is_word(label: str) -> bool:
    return not re.search(rf"\d|inf|^(?:#|(?:{MISSING_WORDS})$)", label, re.IGNORECASE)


def numeric_share(column: Column) -> float:
    """Roughly how much of what a column holds is numbers; 1 if it seems to hold nothing."""
    text = column.sample().text()
    if _are_plain(text):
        return 1.0
    if len(labels := pc.unique(text).drop_null()) <= 100 and all(map(_is_word, labels.to_pylist())):
        return 0.0
    filled = mask(text.is_valid()) & ~matches(text, f"{MISSING_WORDS}|#.*")
    return float(Numerals.of(text).is_number[filled].mean()) if filled.any() else 1.0


def marks_shown(columns: list[Column]) -> set[DecimalMark]:
    """The decimal marks that the numeric text columns of a file leave no doubt about."""
    marks: set[DecimalMark] = set()
    for column in columns:
        if column.is_text and numeric_share(sample := column.sample()) > 0.5:
            marks.update(Numerals.of(written_text(sample)).votes())
    return marks
