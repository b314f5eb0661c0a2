"""Gives a typed table its PDs from a model file or a curve, where the bank's table has none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.common.formatting import counted
from validator.errors import InputError, fault, refusal
from validator.model_files import Model, Scores
from validator.model_files.reading import Reading, first_reading, units_held
from validator.model_files.search import settle
from validator.portfolio import Curve, MasterScale, ScoredModel
from validator.submission.manifest import Manifest, Scaling
from validator.submission.one_pass import try_all
from validator.submission.rows.mapping import missing_column
from validator.submission.rows.typed import TypedTable
from validator.tables import Table

PointsToPd = Callable[[FloatArray], FloatArray]


def _at_horizon(curve: Curve, horizon: float, typed: TypedTable) -> FloatArray:
    months = np.array(curve.months)
    if horizon in months:
        return curve.cumulative[:, curve.months.index(int(horizon))]
    if horizon > months[-1]:
        raise typed.table.error(
            "curve_too_short",
            f"the curve ends at month {months[-1]}, before the horizon of {horizon:g}. "
            "Give a `pd` column, or set `horizon_months`.",
            key="horizon_months",
        )
    after = int(np.searchsorted(months, horizon))
    start, before = (months[after - 1], 1 - curve.cumulative[:, after - 1]) if after else (0, 1.0)
    part = (horizon - start) / (months[after] - start)
    typed.table.notes.append(f"The curve has no month {horizon:g}: it was interpolated at a constant hazard.")
    return 1 - np.maximum(before, 0) ** (1 - part) * np.maximum(1 - curve.cumulative[:, after], 0) ** part


def pd_from_curve(typed: TypedTable, manifest: Manifest) -> None:
    if "pd" not in typed.columns and typed.curve:
        # A curve out of range is a finding, not a refusal.
        typed.columns["pd"] = np.clip(_at_horizon(typed.curve, manifest.horizon_months, typed), 0, 1)
        typed.table.notes.append(f"The PD is the curve's value at month {manifest.horizon_months:g}.")


def can_score(typed: TypedTable, model: Model) -> bool:
    return all(map(typed.table.find, model.inputs))


def _input(table: Table, header: str, is_category: bool) -> pd.Series:
    """Numbers, or labels as they are written: a model may tell apart what our cleaning would join."""
    values = table.labels(header) if is_category else table.feature(header)
    return values if pd.api.types.is_numeric_dtype(values) else table.written(header).where(values.notna())


def _inputs(table: Table, model: Model) -> tuple[pd.DataFrame, Reading]:
    """The model's inputs, and the reading to start from."""
    headers = {name: header for name in model.inputs if (header := table.find(name))}
    purpose = f"an input of {model.name}"
    absent = [missing_column(table, name, purpose) for name in model.inputs if name not in headers]
    inputs = try_all(lambda name: _input(table, headers[name], name in model.categorical), headers, absent)
    frame = pd.DataFrame(inputs, index=pd.RangeIndex(len(table)), copy=False)
    percent_signs = {name for name in frame.select_dtypes("number") if table.numbers(headers[name]).percent}
    reading = first_reading(frame, model.training, model.spec, percent_signs)
    if model.confirmed:  # by the main sample
        reading = reading.changed(vars(model.confirmed))
        reading = replace(reading, held_in=units_held(frame, reading.input_units, percent_signs))
    return frame, reading


def _bank_pds(typed: TypedTable) -> FloatArray:
    """The PDs that the model should give: NaN where there is none, and for loans in default."""
    pds = typed.columns.get("pd", np.full(len(typed.table), np.nan))
    return np.where(typed.columns.get("in_default", 0) == 1, np.nan, pds)


def _curve(scores: Scores, manifest: Manifest) -> Curve | None:
    if not (months := tuple(sorted(scores.curve))):
        return None
    return Curve(
        months, np.column_stack([scores.curve[month] for month in months]), manifest.curve.prepayment
    )


def _implied_scaling(points: FloatArray, pds: FloatArray) -> str:
    """Advice only: a scaling fitted to the bank's PDs would hide any error in their level."""
    usable = np.isfinite(points) & (pds > 0) & (pds < 1)
    if len(np.unique(points[usable])) < 3:
        return ""
    doublings = np.log2(1 / pds[usable] - 1)
    slope, intercept = np.polyfit(points[usable], doublings, 1)
    if abs(slope) < 1e-9 or np.std(doublings - intercept - slope * points[usable]) > 0.05 * np.std(doublings):
        return ""
    at = float(f"{np.quantile(points[usable], 0.9):.1g}")
    return (
        f" The bank's PDs follow about `score: {{points: {at:g}, odds: {2 ** (intercept + slope * at):.4g}, "
        f"points_to_double: {1 / slope:.4g}}}`; take the exact figures from the model's documentation."
    )


def _require_plausible(points: FloatArray, pds: FloatArray, model: Model) -> None:
    known = ~np.isnan(pds)
    if known.any() and (pds[known].min() > 0.9 or pds[known].max() < 1e-6):
        raise refusal(
            "scaling_implausible",
            f"{model.name}: its points run from {points[known].min():.4g} to {points[known].max():.4g}, which "
            f"`score` turns into PDs from {pds[known].min():.2g} to {pds[known].max():.2g}. Check `score`, and "
            "that the file holds scaled points, with its base points.",
            file=model.name,
            key="score",
        )


def _account_for_unscored(typed: TypedTable, model: Model, scores: Scores, *, needed: bool) -> None:
    """A row without a score is invalid where the model's scores are `needed`, and otherwise only noted."""
    if needed:
        performing = typed.columns.get("in_default", 0) != 1
        typed.unscored = {reason: rows & performing for reason, rows in scores.unscored.items()}
        return
    for reason, rows in scores.unscored.items():
        first = typed.table.place(int(np.argmax(rows)))
        typed.table.notes.append(
            f"{model.name} cannot score {counted(rows.sum(), 'row')}, from {first}: {reason}."
        )


def _pd_from_banks_score(typed: TypedTable, model: Model, manifest: Manifest) -> bool:
    """The bank's own scores give the PDs that the model must reproduce. Returns whether they are whole numbers."""
    header = typed.mapping.roles.get("score")
    if "pd" in typed.columns or "score" not in typed.columns or manifest.master_scale or not manifest.score:
        return False
    if header in map(typed.table.find, model.inputs):  # another model's score, such as a credit bureau's
        return False
    typed.columns["pd"] = manifest.score.pd(scores := typed.columns["score"])
    typed.table.notes.append("Each PD was computed from the bank's score, with the scaling under `score`.")
    if whole := not (scores % 1 > 0).any():
        typed.table.notes.append(
            f"The bank's scores are whole numbers, so those of {model.name} were rounded too."
        )
    return whole


def _at_whole_points(pds: FloatArray, scaling: Scaling) -> FloatArray:
    with np.errstate(divide="ignore"):
        doublings = np.log2((1 - pds) / pds / scaling.odds)
    return scaling.pd(np.floor(scaling.points + scaling.points_to_double * doublings + 0.5 + 1e-9))


def _points_to_pd(manifest: Manifest, scale: MasterScale | None, bank: FloatArray) -> PointsToPd | None:
    """Score bands go before the scaling, as for a column of scores, unless the bank's PDs are not the scale's."""
    given = bank[~np.isnan(bank)]
    if scale and scale.has_bands and not (manifest.score and np.isin(given, scale.pd).sum() < len(given) / 2):
        return lambda points: np.r_[scale.pd, np.nan][scale.band_of(points)]
    return manifest.score.pd if manifest.score else None


def _require_trust(model: Model, scores: Scores, table: Table, supplied_pd: bool) -> None:
    """Stop where the scores may be wrong through our reading, and nothing would show it."""
    if model.versions and model.versions.in_doubt and not model.confirmed:
        cause = (
            "there are no PDs to check its scores against"
            if supplied_pd
            else "its scores are not the bank's PDs"
        )
        raise model.versions.refusal(f"{model.name}: the file may be misread, and {cause}")
    if supplied_pd and scores.mostly_unseen:
        remedy = (
            "The model is the only source of PDs, so write the labels as it knows them, or add a `pd` column."
        )
        faults = []
        for cause in scores.mostly_unseen:
            header = next((table.find(name) for name in model.inputs if f"column {name}: " in cause), None)
            faults.append(fault("labels_unseen", f"{table.name}, {cause}. {remedy}", **table.places(header)))
        raise InputError(*faults)


def _curve_difference(own: Curve | None, given: Curve | None) -> float:
    if own is None or given is None:
        return np.nan
    gaps = [
        np.abs(own.cumulative[:, own.months.index(month)] - given.cumulative[:, index])
        for index, month in enumerate(given.months)
        if month in own.months
    ]
    return float(np.fmax.reduce(gaps, axis=None)) if gaps else np.nan


def score(
    typed: TypedTable, model: Model, manifest: Manifest, scale: MasterScale | None = None
) -> ScoredModel:
    """Adds `model_pd`, and `pd` and the curve where the bank gave none.

    With a master scale, a model's points become the `score` instead, from which grade and PD are derived later.
    """
    table, columns = typed.table, typed.columns
    frame, reading = _inputs(table, model)
    pd_from_curve(typed, manifest)
    whole_points = _pd_from_banks_score(typed, model, manifest)
    bank, supplied_pd = _bank_pds(typed), "pd" not in columns
    points_to_pd = _points_to_pd(manifest, scale, bank)

    def exact_pd(scores: Scores) -> FloatArray:
        if scores.points is not None:
            return points_to_pd(scores.points) if points_to_pd else np.full(len(scores.points), np.nan)
        if curve := _curve(scores, manifest):
            return _at_horizon(curve, manifest.horizon_months, typed)
        assert scores.pd is not None
        return scores.pd

    def to_pd(scores: Scores) -> FloatArray:
        pds = exact_pd(scores)
        return _at_whole_points(pds, manifest.score) if whole_points and manifest.score else pds

    settled = settle(model, frame, reading, to_pd, bank)
    scores, own_pd = settled.scores, to_pd(settled.scores)
    if settled.confirmed:
        model.confirmed = settled.reading
    may_have_bands = scale.has_bands if scale else manifest.master_scale is not None
    if scores.points is not None and not (manifest.score or may_have_bands):
        cause = model.no_probability(scores.points)
        message = f"{model.name}: {cause}{_implied_scaling(scores.points, bank)}"
        raise InputError(cause.reworded(message, file=model.name, key="score"))
    if scores.points is not None and manifest.score:
        _require_plausible(scores.points, manifest.score.pd(scores.points), model)
    _require_trust(model, scores, table, supplied_pd)

    table.notes[:0] = settled.notes  # first, since the report lists only the first interpretations
    table.notes.extend(scores.notes)
    if model.versions:
        table.notes.append(f"{model.name} was run although {model.versions}.")
    if scores.points is None or points_to_pd:
        columns["model_pd"] = own_pd
    if scores.points is not None and supplied_pd and may_have_bands:
        if columns.setdefault("score", scores.points) is scores.points:
            table.notes.append(f"The scores were computed from {model.name}.")
    elif supplied_pd:
        columns["pd"] = own_pd
        how = "" if scores.points is None else ", whose points were scaled as `score` says"
        table.notes.append(f"The PDs were computed from {model.name}{how}.")
    curve = _curve(scores, manifest)
    difference, fills_curve = _curve_difference(curve, typed.curve), curve is not None and typed.curve is None
    if fills_curve:
        typed.curve = curve
        table.notes.append(f"The curve was computed from {model.name}.")
    _account_for_unscored(typed, model, scores, needed=supplied_pd or fills_curve)
    return ScoredModel(model.name, model.kind, list(model.inputs), model.tolerance, supplied_pd, difference)
