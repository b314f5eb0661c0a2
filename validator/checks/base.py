"""What a check is, what it is given, and what it returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from validator.catalogue import Measure, TableSpec
from validator.checks.book import Book
from validator.errors import NotEvaluated
from validator.policy.schema import Policy
from validator.portfolio import Submission
from validator.record import Row

Value = TypeVar("Value")


@dataclass
class Context:
    submission: Submission
    policy: Policy
    seed: int = 0
    jobs: int = 1
    estimators: Mapping[str, Any] = field(default_factory=dict)  # the user's own challengers, by name
    progress: Callable[[str], None] = lambda step: None
    _shared: dict[Any, Any] = field(default_factory=dict)

    @property
    def book(self) -> Book:
        return self.once(_book)

    def once(self, work: Callable[["Context"], Value]) -> Value:
        """Work that several checks share, done for the first that asks. A refusal is shared too."""
        if work not in self._shared:
            try:
                self._shared[work] = work(self)
            except NotEvaluated as refusal:
                self._shared[work] = refusal
        if isinstance(self._shared[work], NotEvaluated):
            raise self._shared[work]
        return self._shared[work]


def _book(context: Context) -> Book:
    return Book(context.submission.sample, context.policy, context.submission.subject.horizon_months)


@dataclass
class Output:
    metrics: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)  # for page one
    missing: dict[str, str] = field(default_factory=dict)  # the start of some ids: why they have no value

    def add(self, prefix: str, /, **values: Any) -> None:
        self.metrics.update({f"{prefix}.{name}": value for name, value in values.items()})


@dataclass(frozen=True)
class Need:
    """Something a submission can supply. Without an essential one the check does not run."""

    what: str
    met: Callable[[Submission], bool]
    unlocks: str
    essential: bool = True
    on_page_one: bool = False  # leaving it out could hide a bad model


def has(*roles: str) -> Callable[[Submission], bool]:
    return lambda submission: submission.sample.has(*roles)


@dataclass(frozen=True)
class Check:
    """The id is also the prefix of the check's metrics and tables, and the name of its template."""

    id: str
    title: str
    run: Callable[[Context], Output]
    metrics: Mapping[str, Measure]
    tables: Mapping[str, TableSpec] = field(default_factory=dict)
    needs: tuple[Need, ...] = ()

    def unmet(self, submission: Submission) -> list[Need]:
        return [need for need in self.needs if not need.met(submission)]


def rows(**columns: Any) -> list[Row]:
    """Table rows from equally long columns."""
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def ratio(numerator: Any, denominator: Any) -> Any:
    """A quotient that is NaN where the denominator is zero."""
    top, bottom = np.broadcast_arrays(
        np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    )
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)[()]


def plain(value: Any, measure: Measure) -> Any:
    """A value fit for strict JSON: NaN and infinity become None, and whole counts integers."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        if measure.unit == "count" and abs(value - round(value)) < 1e-6:
            return round(value)
    return value
