"""Whether the validation sample still looks like the development sample."""

from typing import Any

import numpy as np
import pandas as pd

from validator.book.context import Context, development_book
from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output
from validator.errors import NotEvaluated
from validator.stats import pools
from validator.stats.multiplicity import holm
from validator.stats.stability import population_stability
from validator.suites.base import Check, Need

_BINS, _MAX_LEVELS = 10, 30
METRICS = metrics_from(
    "Population stability index, with a chi-square p-value",
    "stability",
    pd_psi=("PSI of the PD", Unit.SCORE),
    pd_psi_p=("p of the PD's shift", Unit.P_VALUE),
    grade_psi=("PSI of the grades", Unit.SCORE),
    grade_psi_p=("p of the grades' shift", Unit.P_VALUE),
    max_feature_psi=("Largest PSI of a feature", Unit.SCORE),
)
TABLES = {
    "stability.variables": TableSpec(
        "Shift from development to validation",
        columns(
            variable=("Variable", Unit.TEXT),
            kind=("Kind", Unit.TEXT),
            bins=("Bins", Unit.COUNT),
            psi=("PSI", Unit.SCORE),
            psi_p=("p", Unit.P_VALUE),
            psi_p_adjusted=("Adjusted p", Unit.P_VALUE),
            missing_before=("Missing before", Unit.SHARE),
            missing_now=("Missing now", Unit.SHARE),
        ),
        "{variable}",
    )
}


def _bins(before: pd.Series, after: pd.Series, weights: FloatArray) -> tuple[IntArray, IntArray]:
    """Deciles of the development values, or their commonest levels. Bin 0 holds the missing values."""
    if pd.api.types.is_numeric_dtype(before):
        known = before.notna().to_numpy()
        edges = pools.quantile_edges(before[known], weights[known], pools.equal_shares(_BINS))
        if len(edges) == 0 and known.any():  # constant in development: any other value is a shift
            edges = np.array([np.nextafter(before.min(), -np.inf), before.min()])
        old, new = (np.where(values.isna(), 0, pools.assign(values, edges) + 1) for values in (before, after))
        return old, new
    counts = pd.Series(weights).groupby(before.to_numpy(dtype=object)).sum().sort_index()
    levels = pd.Index(counts.sort_values(ascending=False, kind="stable").index[:_MAX_LEVELS])
    old, new = (np.where(values.isna(), 0, levels.get_indexer(values) + 2) for values in (before, after))
    return old, new


def run(context: Context) -> Output:
    book, initial, output = context.book, context.once(development_book), Output()
    assert initial is not None
    old, new = (each.sample.take(each.starting_rows) for each in (initial, book))
    variables: list[tuple[str, str, Any, Any]] = [
        (label, role, old.loans[role], new.loans[role])
        for role, label in (("pd", "PD"), ("grade", "Grade"))
        if old.has(role) and new.has(role)
    ]
    variables += [(name, "feature", old.features[name], new.features[name]) for name in old.features.columns]
    if not variables or not len(old) or not len(new):
        raise NotEvaluated("the development sample shares no PD, grade or feature with the validation sample")
    table: list[dict[str, Any]] = []
    for name, kind, before, after in variables:
        codes = (
            [v.cat.codes.to_numpy() + 1 for v in (before, after)]
            if kind == "grade"
            else _bins(before, after, old["count"])
        )
        size = max(int(code.max()) for code in codes) + 1
        counts = [
            np.bincount(code, sample["count"], size) for code, sample in zip(codes, (old, new), strict=True)
        ]
        result = population_stability(*counts)
        missing = {
            "missing_before": counts[0][0] / counts[0].sum(),
            "missing_now": counts[1][0] / counts[1].sum(),
        }
        table.append(
            {"variable": name, "kind": kind, "bins": result.bins, "psi": result.psi, "psi_p": result.p_value}
            | missing
        )
        if kind != "feature":
            output.add("stability", **{f"{kind}_psi": result.psi, f"{kind}_psi_p": result.p_value})
    for row, adjusted in zip(table, holm([row["psi_p"] for row in table]), strict=True):
        row["psi_p_adjusted"] = adjusted
    output.tables["stability.variables"] = sorted(
        table, key=lambda row: (row["kind"] == "feature", -row["psi"])
    )
    output.add(
        "stability", max_feature_psi=max((r["psi"] for r in table if r["kind"] == "feature"), default=None)
    )
    if absent := [name for name in new.features.columns if name not in old.features.columns]:
        output.notes.append(f"The development sample lacks {listed(absent)}.")
    return output


CHECK = Check(
    "stability",
    "Representativeness",
    run,
    METRICS,
    TABLES,
    needs=(Need("`development` sample", lambda s: s.development is not None, "drift since development"),),
)
