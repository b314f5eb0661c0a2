"""Scorecards as optbinning and scorecardpy export them: a variable, a bin in words, and its points."""

import ast
import math
import re
import sys
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from validator.errors import refusal
from validator.model_files.additive import additive_scorer
from validator.model_files.additive_layout import MAX_BINS
from validator.model_files.cells import Cells
from validator.model_files.labels import listing
from validator.model_files.model import Scorer
from validator.model_files.spec import ModelFile
from validator.tables import Table

MAX_LABELS = 200_000

_JOINT = "%,%"  # between the parts of one of scorecardpy's bins
_BASE = re.compile(r"\(?base[ _]?points\)?|\(?intercept\)?", re.IGNORECASE)
_NUMBER = r"[-+]?(?:\d{1,40}(?:\.\d{0,40})?(?:e[-+]?\d{1,2})?|inf)"
_INTERVAL = re.compile(rf"([\[(]) ?({_NUMBER}) ?, {{0,9}}({_NUMBER}) ?([\])])", re.IGNORECASE)
# In a list or an array as Python, NumPy or pandas print it. A label may be wrapped, as in np.str_('A').
_LIST_START = re.compile(r"(?:<\w+>\s*)?\[")
_LIST_ITEM = re.compile(
    r"""[\s,]*+(?:np\.\w++\()?('(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^\s,'"()\]]++)\)?"""
)

Bin = dict[str, Any]


@dataclass(frozen=True)
class _Row:
    position: int
    bin: str
    points: float


def exported_scorecard(table: Table, spec: ModelFile) -> Scorer:
    variables, base_points = _rows_by_variable(cells := Cells(table))
    # optbinning ends every variable with a bin called Missing, and puts every ordinary bin in brackets.
    optbinning = all(rows[-1].bin == "Missing" and rows[0].bin[0] in "([<" for rows in variables.values())
    bins: dict[str, list[Bin]] = {}
    labels = 0
    for name, rows in variables.items():
        numeric = any(_is_plainly_interval(part) for row in rows for part in row.bin.split(_JOINT))
        has_lower_case = any("missing" in row.bin.split(_JOINT) for row in rows)
        bins[name] = []
        for row in rows:
            try:
                parts = (
                    _optbinning_bin(row.bin, numeric)
                    if optbinning
                    else _joined_bin(row.bin, numeric, has_lower_case)
                )
            except (ValueError, SyntaxError) as error:
                cause = f"the bin {listing([row.bin])} {error}."
                cells.error("model_bin_unreadable", row.position, cause, "bin")
                continue
            bins[name] += [part | {"points": row.points} for part in parts]
            labels += sum(len(part.get("values", ())) or 1 for part in parts)
            if labels > MAX_LABELS:
                message = f"the bins list more than the limit of {MAX_LABELS:,} labels and intervals."
                raise refusal("model_too_large", message)
        if len(bins[name]) > MAX_BINS:
            raise refusal("model_too_large", f"{name} has more than the limit of {MAX_BINS:,} bins.")
    cells.raise_faults()
    if not variables:
        raise refusal("model_without_terms", "the scorecard has no bins.")
    if optbinning and base_points is None and spec.base_points is None:
        _refuse_without_intercept(variables)
    if optbinning and (neutral := _neutral_points(bins)) is not None:
        for parts in bins.values():
            parts += [{"other": True, "points": neutral}] * any("values" in part for part in parts)
    layout = {
        "type": "scorecard",
        "base_points": base_points,
        "variables": {name: {"bins": parts} for name, parts in bins.items()},
    }
    places = {
        f"variables.{name}": table.row_numbers[[row.position for row in rows]]
        for name, rows in variables.items()
    }
    scorer = additive_scorer(layout, table.name, spec, places)
    training = replace(scorer.training, partly_listed=set())  # both tools list every label that they saw
    if optbinning:
        inner = {name: [part["below"] for part in parts if "below" in part] for name, parts in bins.items()}
        training = replace(
            training,
            rounded_bounds={name: bounds for name, bounds in inner.items() if bounds},
            bound_error=_bound_error(variables),
        )
    return replace(scorer, training=training)


def _rows_by_variable(cells: Cells) -> tuple[dict[str, list[_Row]], float | None]:
    if (table := cells.table).find("points") is None:
        message = "the table lists bins but no points. Export the scorecard, not only its binning."
        raise refusal("column_missing", message, column="points")
    variables: dict[str, list[_Row]] = {}
    base_points = None
    names, bins = (table.labels(column).fillna("") for column in ("variable", "bin"))
    numbers = cells.numbers("points", required=True).tolist()
    for position, (name, bin, points) in enumerate(zip(names, bins, numbers, strict=True)):
        if _BASE.fullmatch(name) and base_points is None:
            base_points = points
        elif name and bin and not _BASE.fullmatch(name):
            variables.setdefault(name, []).append(_Row(position, bin, points))
        else:
            cause = "each row needs a variable and a bin, except one of basepoints."
            cells.error("model_row_incomplete", position, cause, "bin" if name else "variable")
    return variables, base_points


def _refuse_without_intercept(variables: dict[str, list[_Row]]) -> None:
    if all(min(row.points for row in rows) == 0 for rows in variables.values()):
        message = (
            "every variable's points start at 0, as with optbinning's `intercept_based`, whose table leaves "
            "out the base points. Give the scorecard's `intercept_` under `model_file.base_points`."
        )
        raise refusal("model_base_points_missing", message, key="model_file.base_points")


def _is_plainly_interval(text: str) -> bool:
    """[10, 20] could as well be a list of two labels."""
    found = _INTERVAL.fullmatch(text)
    return found is not None and (found[1] + found[4] != "[]" or "inf" in text.lower())


def _interval(found: re.Match[str]) -> Bin:
    start, end = float(found[2]), float(found[3])
    if start == end and found[1] + found[4] != "[]":
        raise ValueError("is empty, as its bounds are rounded. Export the scorecard with more digits")
    lower = {"at_least" if found[1] == "[" else "above": start} if start > -math.inf else {}
    upper = {"at_most" if found[4] == "]" else "below": end} if end < math.inf else {}
    return lower | upper or {"at_least": -sys.float_info.max}


def _optbinning_bin(text: str, numeric: bool) -> list[Bin]:
    if text == "Missing":
        return [{"missing": True}]
    if numeric and (found := _INTERVAL.fullmatch(text)):
        return [_interval(found)]
    if not (start := _LIST_START.match(text)):
        return [{"special": text}]
    labels, position = [], start.end()
    while item := _LIST_ITEM.match(text, position):
        labels.append(_listed_label(item[1]))
        position = item.end()
    if not text[position:].lstrip().startswith("]") or not labels:
        raise ValueError("is neither an interval nor a list of labels")
    return [{"values": labels}]


def _listed_label(item: str) -> str | float | bool:
    if item[0] in "'\"":
        return ast.literal_eval(item) if "\\" in item else item[1:-1]
    if item == "...":
        raise ValueError("is cut short. Turn each bin into a Python list before the export")
    if item in ("True", "False"):
        return item == "True"
    return float(item) if re.fullmatch(_NUMBER, item) else item


def _joined_bin(text: str, numeric: bool, has_lower_case: bool) -> list[Bin]:
    """Beside scorecardpy's own `missing`, a capitalised Missing is a label like any other."""
    parts: list[Bin] = []
    values: list[str | float] = []
    for part in text.split(_JOINT):
        if part == "missing" or (
            part.lower() in ("missing", "(missing)", "<missing>") and not has_lower_case
        ):
            parts.append({"missing": True})
            values += [] if numeric else [part]
        elif not numeric:
            values.append(part)
        elif found := _INTERVAL.fullmatch(part):
            parts.append(_interval(found))
        elif re.fullmatch(_NUMBER, part, re.IGNORECASE):
            values.append(float(part))
        elif part.lower() == "special":
            parts.append({"special": "Special"})
        else:
            raise ValueError("is no interval such as [20, 30), no number, and not `missing`")
    return parts + [{"values": values}] * bool(values)


def _neutral_points(bins: dict[str, list[Bin]]) -> float | None:
    """The points for no evidence, which optbinning gives to an unseen label.

    Its empty bins have them too, and they are the same in every variable unless it is `intercept_based`.
    """
    spare = Counter(
        points
        for parts in bins.values()
        for points in {part["points"] for part in parts if "special" in part or "missing" in part}
    )
    ((points, variables),) = spare.most_common(1)
    return points if variables > max(1, len(bins) / 2) else None


def _bound_error(variables: dict[str, list[_Row]]) -> float:
    """Half a unit of the last digit that the bounds show."""
    intervals = (_INTERVAL.fullmatch(row.bin) for rows in variables.values() for row in rows)
    return 0.5 * 10.0 ** -max((len(found[3].partition(".")[2]) for found in intervals if found), default=0)
