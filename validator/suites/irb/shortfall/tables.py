"""The shortfall summed by group, and the rows from which a spreadsheet rebuilds it."""

from typing import Any

import numpy as np
import pandas as pd

from validator.book.context import Context
from validator.book.size_bands import size_bands
from validator.common.arrays import FloatArray, ratio, sum_by
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.formatting import counted, show
from validator.common.output import rows
from validator.record import Row
from validator.stats.probability import convert_horizon
from validator.suites.irb.shortfall.steps import Fit

_MOST_GROUPS, _SAMPLE, _GLANCE = 500, 100, 20_000
_TERMS = (
    "top_correlation",
    "correlation_drop",
    "correlation_speed",
    "maturity",
    "factor",
    "risk_weight_floor",
)
_AMOUNTS = columns(held=("Held", Unit.MONEY), needed=("Needed", Unit.MONEY), amount=("Shortfall", Unit.MONEY))
TABLES = {
    "shortfall.breakdown": TableSpec(
        "The shortfall by grade, size and segment",
        columns(by=("By", Unit.TEXT), group=("Group", Unit.TEXT), ead=("EAD", Unit.MONEY))
        | _AMOUNTS
        | columns(share=("Share of that held", Unit.CHANGE)),
        "By {by}, {group}",
    ),
    "shortfall.rebuild": TableSpec(
        "The shortfall rebuilt with live formulas",
        columns(
            exposures=("Exposures", Unit.TEXT),
            pd=("One-year PD after floors", Unit.RATE),
            lgd=("LGD after floors", Unit.SHARE),
            ead=("EAD", Unit.MONEY),
            fitted_pd=("Fitted PD", Unit.RATE),
            fitted_lgd=("Fitted LGD", Unit.SHARE),
            fitted_ead=("Fitted EAD", Unit.MONEY),
            top_correlation=("Correlation at a PD of 0", Unit.NUMBER),
            correlation_drop=("Its fall towards a PD of 100%", Unit.NUMBER),
            correlation_speed=("Speed of that fall", Unit.NUMBER),
            maturity=("Maturity (1 for retail)", Unit.RATIO),
            factor=("Scaling and supporting factors", Unit.NUMBER),
            risk_weight_floor=("Floor on the risk weight", Unit.SHARE),
        )
        | _AMOUNTS,
        "{exposures}",
    ),
}


def _groupings(context: Context) -> list[tuple[str, Any, list[str]]]:
    book, frame = context.book, context.book.sample.segments
    found = [("grade", book.grade, book.grade_names)]
    if (bands := context.once(size_bands)).finest.any():
        edges = pd.Series(bands.size).groupby(bands.finest).min().reindex(range(bands.finest.max() + 1))
        found.append(("size", bands.finest, [f"from {show(edge, Unit.MONEY)}" for edge in edges]))
    for name in frame.columns:
        by = f"segment {name}" if name in ("grade", "size") else name
        found.append((by, frame[name].cat.codes.to_numpy(), list(map(str, frame[name].cat.categories))))
    return found


def breakdown(context: Context, fit: Fit) -> list[Row]:
    book, table = context.book, []
    amounts = (book.held_performing, book.exposures.ead * book.held_performing, book.requirement, fit.needed)
    for by, code, names in _groupings(context):
        present, ead, held, needed = (sum_by(code[book.held], each, len(names)) for each in amounts)
        found = rows(
            group=names,
            ead=ead,
            held=held,
            needed=needed,
            amount=needed - held,
            share=ratio(needed, held) - 1,
        )
        table += [{"by": by} | row for row, count in zip(found, present, strict=True) if count]
    return table


def rebuild(fit: Fit, fitted: dict[str, FloatArray]) -> list[Row]:
    """Exposures that differ only in their EAD share a row. If too many differ, the largest amounts stand for all."""
    book, exposures, performing = fit.book, fit.book.exposures, np.flatnonzero(fit.book.held_performing)
    values: dict[str, Any] = {
        "grade": book.grade[book.held],
        "pd": np.maximum(convert_horizon(book.pd[book.held], book.horizon, 12), exposures.pd_floor),
        "lgd": exposures.lgd,
        **{name: getattr(exposures, name) for name in _TERMS},
        **{name: fitted[name] for name in ("fitted_pd", "fitted_lgd")},
    }
    alike = list(values)
    values |= {
        "ead": exposures.ead,
        "fitted_ead": fitted["fitted_ead"],
        "count": book.sample["count"][book.held],
    }
    values |= {"held": book.requirement, "needed": fit.needed, "amount": fitted["shortfall_amount"]}

    def frame_of(at: Any) -> pd.DataFrame:
        return pd.DataFrame(
            {name: np.broadcast_to(each, fit.needed.shape)[at] for name, each in values.items()}
        )

    for at in (performing[:_GLANCE], performing):
        if len(groups := frame_of(at).groupby(alike, as_index=False).sum()) > _MOST_GROUPS:
            break
    else:
        names = [
            f"Grade {book.grade_names[grade]}, {counted(count, 'loan')}"
            for grade, count in zip(groups["grade"], groups["count"], strict=True)
        ]
        return rows(exposures=names, **groups.drop(columns=["grade", "count"]))
    size = np.abs(values["amount"][performing])
    largest = np.argpartition(-size, _SAMPLE)[:_SAMPLE]
    at = performing[largest[np.lexsort((largest, -size[largest]))]]
    sample = frame_of(at).drop(columns=["grade", "count"])
    rest = {name: values[name].sum() - sample[name].sum() for name in _AMOUNTS}
    names = [f"Row {row}" for row in book.sample["row"][book.held][at]]
    return [*rows(exposures=names, **sample), {"exposures": "All other rows, from exposures.parquet"} | rest]
