"""Gives a draft its PDs from a model file or a curve, where the bank's table has none."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import counted
from validator.errors import InputError
from validator.portfolio import Curve, ScoredModel
from validator.submission.manifest import Manifest
from validator.submission.models import Model
from validator.submission.rows.mapping import missing_column
from validator.submission.rows.typed import TypedTable as Draft


def _at_horizon(curve: Curve, horizon: float, draft: Draft) -> FloatArray:
    months = np.array(curve.months)
    if horizon in months:
        return curve.cumulative[:, curve.months.index(int(horizon))]
    if horizon > months[-1]:
        raise InputError(
            f"{draft.table.name}: the curve ends at month {months[-1]}, before the horizon of {horizon:g}. "
            "Give a `pd` column, or set `horizon_months`."
        )
    after = int(np.searchsorted(months, horizon))
    start, before = (months[after - 1], 1 - curve.cumulative[:, after - 1]) if after else (0, 1.0)
    part = (horizon - start) / (months[after] - start)
    draft.table.notes.append(f"The curve has no month {horizon:g}: it was interpolated at a constant hazard.")
    return 1 - np.maximum(before, 0) ** (1 - part) * np.maximum(1 - curve.cumulative[:, after], 0) ** part


def pd_from_curve(draft: Draft, manifest: Manifest) -> None:
    if "pd" not in draft.columns and draft.curve:
        # A curve out of range is a finding, not a refusal.
        draft.columns["pd"] = np.clip(_at_horizon(draft.curve, manifest.horizon_months, draft), 0, 1)
        draft.table.notes.append(f"The PD is the curve's value at month {manifest.horizon_months:g}.")


def can_score(draft: Draft, model: Model) -> bool:
    return all(map(draft.table.find, model.inputs))


def score(draft: Draft, model: Model, manifest: Manifest) -> ScoredModel:
    table = draft.table
    headers = {name: header for name in model.inputs if (header := table.find(name))}
    if not can_score(draft, model):
        absent = [name for name in model.inputs if name not in headers]
        raise InputError(*(missing_column(table, name, f"an input of {model.name}") for name in absent))
    inputs = {
        name: table.labels(header) if name in model.categorical else table.feature(header)
        for name, header in headers.items()
    }
    scores = model.score(pd.DataFrame(inputs, index=pd.RangeIndex(len(table)), copy=False))
    table.notes.extend(scores.notes)
    months, curve, difference = tuple(sorted(scores.curve)), None, np.nan
    if months:
        curve = Curve(
            months, np.column_stack([scores.curve[month] for month in months]), manifest.curve.prepayment
        )
    own_pd = (
        scores.pd if scores.pd is not None else curve and _at_horizon(curve, manifest.horizon_months, draft)
    )
    pd_from_curve(draft, manifest)
    supplied_pd, fills_curve = "pd" not in draft.columns, curve is not None and draft.curve is None
    if curve and draft.curve:
        gaps = [
            np.abs(scores.curve[month] - draft.curve.cumulative[:, index])
            for index, month in enumerate(draft.curve.months)
            if month in scores.curve
        ]
        difference = float(np.fmax.reduce(gaps, axis=None)) if gaps else np.nan
    draft.columns["model_pd"] = own_pd
    if supplied_pd:
        draft.columns["pd"] = own_pd
        table.notes.append(f"The PDs were computed from {model.name}.")
    if fills_curve:
        draft.curve = curve
        table.notes.append(f"The curve was computed from {model.name}.")
    if supplied_pd or fills_curve:
        draft.unscored = {
            reason: rows & (draft.columns.get("in_default", 0) != 1)
            for reason, rows in scores.unscored.items()
        }
    else:
        for reason, rows in scores.unscored.items():
            first = table.row_numbers[np.argmax(rows)]
            table.notes.append(
                f"{model.name} cannot score {counted(rows.sum(), 'row')}, from row {first}: {reason}."
            )
    return ScoredModel(model.name, model.kind, list(model.inputs), model.tolerance, supplied_pd, difference)
