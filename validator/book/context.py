"""What a check or a study's section is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from validator.book.book import Book
from validator.book.currency import Currency
from validator.errors import NotEvaluated
from validator.policy.schema import Policy
from validator.portfolio import Submission

Value = TypeVar("Value")


@dataclass
class Context:
    submission: Submission
    policy: Policy
    seed: int = 0
    jobs: int = 1
    estimators: Mapping[str, Any] = field(default_factory=dict)  # the user's own challengers, by name
    progress: Callable[[str], None] = lambda step: None
    metrics: dict[str, Any] = field(default_factory=dict)  # of the sections that have run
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
    submission = context.submission
    dated = submission.observed_until is not None
    currency = Currency(submission.subject.currency, submission.euro_rate)
    return Book(submission.sample, context.policy, submission.subject.horizon_months, dated, currency)


def development_book(context: Context) -> Book | None:
    development = context.submission.development
    return context.book.of(development) if development else None
