"""A scorecard, logistic or Cox model as a table, rewritten into the layout that the YAML form has."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from validator.errors import InputError, did_you_mean, fault, refusal
from validator.files.safe_yaml import read_limited
from validator.model_files.additive import additive_scorer
from validator.model_files.additive_layout import BOUND_KEYS, LINEAR_KEYS, WEIGHT_KEYS
from validator.model_files.cells import Cells
from validator.model_files.coefficients import (
    COEFFICIENT_HEADERS,
    coefficient_headers,
    coefficient_scorer,
)
from validator.model_files.exported_scorecard import exported_scorecard
from validator.model_files.model import Scorer
from validator.model_files.spec import ModelFile
from validator.tables import ReadOptions, Table, read_table

MAX_BYTES = 10_000_000
MAX_ROWS = 20_000

_NUMBERS = (*BOUND_KEYS, *WEIGHT_KEYS, *LINEAR_KEYS)
_COLUMNS = ("variable", "value", *_NUMBERS)
_REMARKS = ("description", "comment")
_SETTINGS = (
    "(intercept)",
    "(base_points)",
    "(scaling.points)",
    "(scaling.odds)",
    "(scaling.points_to_double)",
    "(baseline.survival.12)",
)
_BASELINE = re.compile(r"\(baseline\.(survival|cumulative_hazard)\.[1-9]\d{0,5}\)")


def read_additive_table(path: Path, spec: ModelFile) -> tuple[Scorer, str]:
    """The scorer, and the hash of the bytes that the table was read from."""
    content = read_limited(path, MAX_BYTES)
    if b"Dep. Variable:" in content[:300]:
        raise refusal(
            "model_coefficients_rounded",
            "this is statsmodels' printed summary, whose coefficients are rounded too far to give its PDs. "
            "Export them in full, with `result.params.to_csv(...)`.",
        )
    # pandas heads a Series that has no name with a 0, which would pass for data.
    options = ReadOptions(header_row=1 if re.match(rb"(\xef\xbb\xbf)?[,;\t]0\r?\n", content) else None)
    table = read_table(path, options, expected=(*_COLUMNS, "bin", *COEFFICIENT_HEADERS))
    if len(table) > MAX_ROWS:
        message = f"{len(table):,} rows are more than the limit of {MAX_ROWS:,} for a model's table."
        raise refusal("model_too_large", message)
    if table.find("variable") and table.find("bin"):
        scorer = exported_scorecard(table, spec)
    elif headers := coefficient_headers(table):
        scorer = coefficient_scorer(table, *headers, spec)
    else:
        scorer = _own_table(table, spec)
    scorer.notes.extend(f"In {table.name}: {note}" for note in table.notes)
    return scorer, table.sha256


def _own_table(table: Table, spec: ModelFile) -> Scorer:
    _check_shape(table)
    layout: dict[str, Any] = {"variables": {}}
    places: dict[str, list[int]] = {}
    rows = _rows(cells := Cells(table))
    ranged = {row["variable"] for row in rows if row.keys() & BOUND_KEYS}
    special_codes = table.numbers("value").values if ranged and table.find("value") else None
    for position, row in enumerate(rows):
        name = row.pop("variable")
        if name in ranged and special_codes is not None and not np.isnan(special_codes[position]):
            row["value"] = float(special_codes[position])
        if not name:
            cause = "the variable is blank. Repeat its name in every row."
            cells.error("model_row_incomplete", position, cause, "variable")
        elif position in cells.faulty:  # without its unreadable number, it would seem incomplete as well
            continue
        elif name.startswith("("):
            _add_setting(layout, name.lower(), row, cells, position)
        else:
            for key in _add_term(layout["variables"].setdefault(name, {}), name, row, cells, position):
                places.setdefault(key, []).append(table.row_numbers[position])
    cells.raise_faults()
    has_points = "scaling" in layout or any("points" in row for row in rows)
    layout["type"] = "cox" if "baseline" in layout else "scorecard" if has_points else "logistic"
    return additive_scorer(layout, table.name, spec, places)


def _check_shape(table: Table) -> None:
    if table.find("variable") is None:
        message = "a model's table needs a column called variable, with one row a bin or coefficient."
        raise refusal("column_missing", message, column="variable")
    known = {table.find(column) for column in (*_COLUMNS, *_REMARKS)}
    if unknown := [column for column in table.columns if column not in known]:
        hint = f" Valid columns: {', '.join((*_COLUMNS, *_REMARKS))}."
        causes = {
            name: f"unknown column '{name}'.{did_you_mean(name, _COLUMNS) or hint}" for name in unknown[:10]
        }
        raise InputError(*(fault("model_column_unknown", causes[name], column=name) for name in causes))


def _rows(cells: Cells) -> list[dict[str, Any]]:
    """The cells of each row that are not blank."""
    table = cells.table
    rows: list[dict[str, Any]] = [{"variable": name} for name in table.labels("variable").fillna("")]
    if table.find("value"):
        for position, label in enumerate(table.labels("value").fillna("")):
            rows[position] |= {"value": label} if label else {}
    for column in filter(table.find, _NUMBERS):
        values = cells.numbers(column, "Correct it, or leave an open bound blank.")
        for position in np.flatnonzero(~np.isnan(values)).tolist():
            rows[position][column] = float(values[position])
    return rows


def _add_setting(layout: dict[str, Any], name: str, row: dict[str, Any], cells: Cells, position: int) -> None:
    if name not in _SETTINGS and not _BASELINE.fullmatch(name):
        cause = f"{name} is not a known setting.{did_you_mean(name, _SETTINGS)}"
        return cells.error("model_setting_unknown", position, cause, "variable")
    if list(row) not in (["points"], ["coefficient"]):
        cause = f"{name} takes one number, under points or coefficient."
        return cells.error("model_setting_malformed", position, cause)
    *parents, key = name.strip("()").split(".")
    for parent in parents:
        layout = layout.setdefault(parent, {})
    if key in layout:
        cells.error("model_row_repeated", position, f"{name} is repeated. Keep one.", "variable")
    (layout[key],) = row.values()
    return None


def _add_term(variable: dict[str, Any], name: str, row: dict[str, Any], cells: Cells, at: int) -> list[str]:
    """Returns the keys of the layout that the row belongs to."""
    if not row.keys() & {"value", *BOUND_KEYS}:
        if "points" in row or "woe" in row:
            cause = "a bin needs bounds or a value. For blank values write (missing)."
            cells.error("model_row_incomplete", at, cause, "value")
        elif variable.keys() - {"bins"}:
            cause = f"{name} has a second row without bounds or a value. Keep one."
            cells.error("model_row_repeated", at, cause, "variable")
        else:
            variable |= row
        return [f"variables.{name}"]
    value = row.pop("value", None)
    if str(value).lower() in ("(missing)", "(other)"):
        row[value.lower().strip("()")] = True
    elif value is not None:
        row["values"] = [value]
    variable.setdefault("bins", []).append(row)
    return [f"variables.{name}", f"variables.{name}.bins[{len(variable['bins'])}]"]
