"""A logit or probit model as statsmodels exports it: a coefficient for each term of a formula.

Terms are matched against a few patterns and never evaluated.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtr

from validator.common.arrays import FloatArray
from validator.errors import refusal
from validator.model_files.additive_layout import MAX_VARIABLES
from validator.model_files.batch import Batch
from validator.model_files.cells import Cells
from validator.model_files.labels import listing
from validator.model_files.model import Scorer
from validator.model_files.spec import ModelFile
from validator.model_files.training import Training
from validator.tables import Table

COEFFICIENT_HEADERS = ("coefficient", "coef", "coef.", "coefficients", "estimate", "params")

_MAX_TERM_LENGTH = 500
_INTERCEPTS = ("intercept", "const", "(intercept)")
_FUNCTIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "log": np.log,
    "log1p": np.log1p,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
}
_NAME = r"""Q\((?:'[^']+'|"[^"]+")\)|\w[\w.]*"""
_NUMBER = r"\d+(?:\.\d*)?(?:e-?\d\d?)?"
_CODED = re.compile(
    rf"(?:C\((?P<inner>{_NAME})(?:, ?Treatment(?:\((?:reference ?= ?)?(?P<reference>'[^']*'|\"[^\"]*\"|[\w.-]*)\))?)?\)"
    rf"|(?P<name>{_NAME}))\[(?P<contrast>T\.)?(?P<level>.*)\]",
    re.DOTALL,
)
_COMPUTED = re.compile(
    rf"(?:np\.|numpy\.)?(?P<function>I|{'|'.join(_FUNCTIONS)})"
    rf"\((?P<name>{_NAME})(?: ?(?P<operator>\*\*|[-+*/]) ?(?P<number>{_NUMBER}))?\)"
)
_OPERATORS: dict[str, Any] = {"**": np.power, "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


@dataclass(frozen=True)
class _Factor:
    """One side of an interaction: a column, a function of it, or the indicator of one of its labels."""

    column: str
    level: str | None = None
    has_reference: bool = False
    reference: str | None = None
    function: str | None = None
    operator: str | None = None
    number: float = 0.0

    def values(self, batch: Batch) -> FloatArray:
        if self.level is not None:
            return (batch.codes(self.column, [self.level]) == 0).astype(np.float64)
        values = batch.numbers(self.column)
        with np.errstate(all="ignore"):
            values = _OPERATORS[self.operator](values, self.number) if self.operator else values
            values = _FUNCTIONS[self.function](values) if self.function in _FUNCTIONS else values
        undefined = ~np.isfinite(values) & ~batch.missing(self.column)
        batch.reject_values(self.column, "value for which a term is undefined", undefined)
        return np.where(undefined, np.nan, values)


def coefficient_headers(table: Table) -> tuple[str, str] | None:
    """The columns of terms and coefficients, unless the table is in the validator's own layout."""
    named = next(filter(None, map(table.find, COEFFICIENT_HEADERS)), None)
    coefficients = named or (table.columns[1] if table.columns[1:] == ["0"] else None)
    if coefficients is None or table.columns[0] == coefficients:
        return None
    terms = table.find("variable") or table.columns[table.columns.index(coefficients) - 1]
    if table.find("variable") and table.find("coefficient"):
        names = table.labels(terms).fillna("").str.lower()
        if names.str.startswith("(").any() or not (names.isin(_INTERCEPTS) | names.str.endswith("]")).any():
            return None
        if any(map(table.find, ("value", "woe", "centre", "scale", "floor", "cap", "if_missing"))):
            return None
    return terms, coefficients


def coefficient_scorer(table: Table, term_header: str, coefficient_header: str, spec: ModelFile) -> Scorer:
    spec.refuse_keys_except("a table of coefficients", "positive_class", "link")
    names = table.labels(term_header).fillna("").tolist()
    cells = Cells(table)
    coefficients = cells.numbers(coefficient_header, required=True)
    if len(names) > MAX_VARIABLES:
        message = f"{len(names):,} terms are more than the limit of {MAX_VARIABLES:,}."
        raise refusal("model_too_large", message)
    terms = []
    for position, name in enumerate(names):
        if name in names[:position]:
            cause = f"the term {listing([name])} is repeated. Keep one."
            cells.error("model_row_repeated", position, cause, term_header)
        elif (factors := _factors(name)) is None:
            remedy = "Add it to the data as a column, and put that column's name here."
            cause = f"the term {listing([name])} cannot be read. {remedy}"
            cells.error("model_term_unreadable", position, cause, term_header)
        else:
            terms.append(factors)
    cells.raise_faults()
    every = [factor for factors in terms for factor in factors]
    inputs = list(dict.fromkeys(factor.column for factor in every))
    if not inputs:
        raise refusal("model_without_terms", "the model has no terms besides its intercept.")
    levels: dict[str, list[str]] = {}
    for factor in every:
        if factor.level is not None:
            levels.setdefault(factor.column, []).extend(filter(None, (factor.level, factor.reference)))
    levels = {column: list(dict.fromkeys(labels)) for column, labels in levels.items()}
    unnamed = {factor.column for factor in every if factor.has_reference and factor.reference is None}
    notes = [] if [] in terms else ["The model has no intercept."]
    sign = 1 if spec.default_class([0, 1], notes) else -1

    def predict(batch: Batch) -> FloatArray:
        for column in inputs:
            batch.reject_missing(column)
        for column, labels in levels.items():
            _account_for_unlisted(batch, column, labels, column in unnamed)
        total = np.zeros(batch.size)
        for factors, coefficient in zip(terms, coefficients, strict=True):
            total += coefficient * np.prod([factor.values(batch) for factor in factors], axis=0)
        batch.notes.append(f"The coefficients were taken as those of a {batch.reading.link} model.")
        return (ndtr if batch.reading.link == "probit" else expit)(sign * total)

    training = Training(levels, partly_listed=unnamed, link_unstated=True)
    return Scorer("Regression coefficients", inputs, predict, set(levels), notes=notes, training=training)


def _account_for_unlisted(batch: Batch, column: str, labels: list[str], reference_is_unnamed: bool) -> None:
    """Treatment coding leaves one label out, usually without naming it. Any further one is unseen."""
    codes = batch.codes(column, labels)
    unlisted = batch.frame[column][codes < 0].dropna()
    if reference_is_unnamed and len(unlisted):
        reference = unlisted.mode().iloc[0]
        batch.notes.append(f"Column {column}: {listing([reference])} was taken as the reference category.")
        codes = batch.codes(column, [*labels, reference])
    batch.report_unseen(column, codes, "the reference category" if reference_is_unnamed else None)


def _factors(term: str) -> list[_Factor] | None:
    if term.lower() in _INTERCEPTS:
        return []
    if not term or len(term) > _MAX_TERM_LENGTH:
        return None
    # A colon inside brackets belongs to a label.
    parts = re.split(r":(?![^\[]*\])", term)
    factors = [factor for part in parts if (factor := _factor(part))]
    return factors if len(factors) == len(parts) <= 5 else None


def _factor(text: str) -> _Factor | None:
    if found := _CODED.fullmatch(text):
        given = found["reference"] or ""
        # A bare number may be a label or a position, so it names nothing for certain.
        reference = given[1:-1] if given[:1] in ("'", '"') else None
        column = _unquoted(found["inner"] or found["name"])
        return _Factor(column, found["level"], bool(found["contrast"]), reference)
    if found := _COMPUTED.fullmatch(text):
        return _Factor(
            _unquoted(found["name"]),
            function=found["function"],
            operator=found["operator"],
            number=float(found["number"] or 0),
        )
    is_call = re.match(r"[\w.]+\(", text) and not re.fullmatch(_NAME, text)
    return None if is_call or not text else _Factor(_unquoted(text))


def _unquoted(name: str) -> str:
    return name[3:-2] if name.startswith("Q(") else name
