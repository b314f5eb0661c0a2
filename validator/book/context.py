"""What a check or a study's section is given."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, TypeVar

from validator.book.book import Book
from validator.book.currency import Currency
from validator.common.cores import Cores
from validator.common.progress import Step
from validator.errors import NotEvaluated
from validator.policy.schema import Policy
from validator.portfolio import Submission

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass
class Context:
    submission: Submission
    policy: Policy
    seed: int = 0
    jobs: int = 1
    estimators: Mapping[str, Any] = field(default_factory=dict)  # the user's own challengers, by name
    show: Callable[[str], None] = lambda step: None
    done: int = 0  # of the `due` sections
    due: int = 0
    metrics: dict[str, Any] = field(default_factory=dict)  # of the sections that have run
    _shared: dict[Any, Any] = field(default_factory=dict)
    _locks: dict[Any, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.cores = Cores(self.jobs)

    @property
    def book(self) -> Book:
        return self.once(_book)

    def _tell(self, step: str) -> None:
        if self.cores.is_first_thread:  # a caller's function may not bear other threads
            self.show(step)

    def progress(self, text: str) -> None:
        self._tell(Step(text, self.done, self.due) if self.due else text)

    def spread(self, work: Callable[[Item], Value], items: Collection[Item], title: str = "") -> list[Value]:
        """In order, on as many threads as there are jobs. With a `title`, it shows a bar of its own."""

        def report(done: int) -> None:
            if title:
                self._tell(Step(title, done, len(items)))

        report(0)
        return self.cores.map(work, items, report)

    def once(self, work: Callable[["Context"], Value]) -> Value:
        """Work that several checks share, done for the first that asks. A refusal is shared too."""
        with self.cores.holding(self._locks.setdefault(work, Lock())):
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
    return Book(submission.sample, context.policy, submission.subject.horizon_months, dated, currency)


def development_book(context: Context) -> Book | None:
    development = context.submission.development
    return context.book.of(development) if development else None
