"""What a check or a study's section is given."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from validator.book.book import Book
from validator.book.currency import Currency
from validator.common.arrays import FloatArray
from validator.engine.cores import alone, share
from validator.engine.job import tell
from validator.errors import NotEvaluated
from validator.events import Progress
from validator.policy.schema import Policy
from validator.portfolio import Submission
from validator.record import Row

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass
class Context:
    submission: Submission
    policy: Policy
    seed: int = 0
    estimators: Mapping[str, Any] = field(default_factory=dict)  # the user's own challengers, by name
    metrics: dict[str, Any] = field(default_factory=dict)  # of the sections that have run
    tables: dict[str, list[Row]] = field(default_factory=dict)
    exposures: dict[str, FloatArray] = field(default_factory=dict)  # their columns for exposures.parquet
    _shared: dict[Any, Any] = field(default_factory=dict)

    @property
    def book(self) -> Book:
        return self.once(_book)

    def spread(self, work: Callable[[Item], Value], items: Collection[Item], title: str = "") -> list[Value]:
        """In order, on the job's idle cores. With a `title`, it shows a bar of its own."""

        def report(done: int) -> None:
            if title:
                tell(Progress(title, done, len(items)))

        report(0)
        return share(work, items, done=report)

    def once(self, work: Callable[["Context"], Value]) -> Value:
        """Work that several checks share, done for the first that asks. A refusal is shared too."""
        with alone(work):
            if work not in self._shared:
                try:
                    self._shared[work] = work(self)
                except NotEvaluated as refusal:
                    self._shared[work] = refusal
            result = self._shared[work]
        if isinstance(result, NotEvaluated):
            raise result
        return result

    def forget(self, *works: Callable[["Context"], Any]) -> None:
        """Frees shared work. It is done again if a later check asks for it."""
        for work in works:
            self._shared.pop(work, None)


def _book(context: Context) -> Book:
    submission = context.submission
    dated = submission.observed_until is not None
    currency = Currency.of(submission)
    book = Book(submission.sample, context.policy, submission.subject.horizon_months, dated, currency)
    book.market_rates = submission.tables.get("market_rates")
    return book


def development_book(context: Context) -> Book | None:
    development = context.submission.development
    return context.book.of(development) if development else None
