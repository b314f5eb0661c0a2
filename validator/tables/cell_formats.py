"""What a workbook says beyond its values: error cells, number formats that imply a unit, and its day zero."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

from validator.tables.columns import Display
from validator.tables.date_spellings import DAY_ZERO
from validator.tables.unit_words import is_only_a_unit

Place = tuple[int, int]  # row and column, from 0
PERCENT = Display(scale=0.01)
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


@dataclass
class SheetScan:
    errors: dict[Place, str] = field(default_factory=dict)
    displays: dict[Place, Display] = field(default_factory=dict)  # only of cells whose format tells


@dataclass
class WorkbookScan:
    data: bytes  # for calamine to read
    sheets: dict[str | int, SheetScan] = field(default_factory=dict)  # by name, or in xls by position
    day_zero: date = DAY_ZERO["excel_date"]


def display_of(number_format: str) -> Display | None:
    """0.00% shows a hundred times what is stored, #,##0, a thousandth, and 0.00"%" only adds a sign."""
    positive = number_format[:255].split(";")[0]
    bare = _LITERAL.sub("", positive)
    if "%" in bare:
        return PERCENT
    if commas := re.search(r"[0#](,{1,3})(?![0#,?])", bare):
        return Display(scale=1000.0 ** len(commas[1]))
    literal = "".join(text or letter for text, letter in _LITERAL.findall(positive)).strip()
    return Display(label=literal) if is_only_a_unit(literal) else None


def column_display(scan: SheetScan, column: int, rows: list[int]) -> Display:
    """Of a column's numbers, which are in these rows."""
    counts = Counter(scan.displays.get((row, column), Display()) for row in rows)
    if not counts:
        return Display()
    usual = counts.most_common(1)[0][0]
    return replace(usual, is_mixed=len({display.scale for display in counts}) > 1)
