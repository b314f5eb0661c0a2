"""The one way of sharing cores: a thread posts its work, and whichever cores of the job are idle help with it."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from operator import call
from threading import Condition, Event, Thread
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")
POLL_SECONDS = 0.1
_IN_USE: ContextVar["Cores | None"] = ContextVar("cores", default=None)


class Stop(BaseException):
    """Unwinds a cancelled job past every `except Exception`. The job's caller gets `Cancelled`."""


def core_count(jobs: int | None) -> int:
    """As in scikit-learn, -1 is all cores and -2 all but one. None is all, too."""
    if jobs and jobs > 0:
        return jobs
    from joblib import cpu_count  # unlike the system's count, it knows a container's limit

    return max(cpu_count() + 1 + (jobs or -1), 1)


class _Posting:
    def __init__(self, work: Callable[[Any], Any], items: Iterable[Any], most: int | None) -> None:
        self.work, self.items, self.context = work, list(items), copy_context()
        self.most, self.running = most or len(self.items), 0
        self.unstarted = deque(range(len(self.items)))
        self.results: dict[int, Any] = {}
        self.errors: dict[int, BaseException] = {}

    def take(self) -> int:
        self.running += 1
        return self.unstarted.popleft()

    def do(self, place: int) -> None:
        try:
            checkpoint()
            self.results[place] = self.work(self.items[place])
        except BaseException as error:
            self.errors[place] = error
            if isinstance(error, KeyboardInterrupt):  # Ctrl-C must not wait for the others' fits
                raise

    def end_one(self) -> None:
        self.running -= 1
        if self.errors:
            self.unstarted.clear()

    def raise_first_error(self) -> None:
        if self.errors:
            raise self.errors[min(self.errors)]


class Cores:
    """A thread holds a core while it works, and lends it out while it waits."""

    def __init__(self, count: int, cancel: Event | None = None, outer: "Cores | None" = None) -> None:
        self.count, self.cancel, self.outer, self.abandoned = count, cancel or Event(), outer, False
        self._changed, self._idle = Condition(), count - 1  # the first thread holds one
        self._postings: list[_Posting] = []
        self._waiting: list[Callable[[], Any]] = []
        self._helpers: list[Thread] = []
        self._held: set[Hashable] = set()

    def must_stop(self) -> bool:
        return self.abandoned or self.cancel.is_set() or bool(self.outer and self.outer.must_stop())

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """No helper outlives the block, unless Ctrl-C ended it."""
        before = _IN_USE.set(self)
        try:
            yield
        except KeyboardInterrupt:
            self._helpers = []
            raise
        finally:
            self.abandoned = True
            _IN_USE.reset(before)
            while self._helpers:
                self._helpers.pop().join()

    def _next_task(self) -> tuple[_Posting, int] | None:
        """Takes an idle core for the oldest posting, unless a thread that can go on again needs it."""
        if not self.abandoned and self._idle > sum(bool(is_ready()) for is_ready in self._waiting):
            for posting in self._postings:
                if posting.unstarted and posting.running < posting.most:
                    self._idle -= 1
                    return posting, posting.take()
        return None

    def _start_helpers(self) -> None:
        while task := self._next_task():
            (helper := Thread(target=self._help, args=(task,), daemon=True)).start()
            self._helpers = [*filter(Thread.is_alive, self._helpers), helper]

    def _help(self, task: tuple[_Posting, int] | None) -> None:
        while task:
            posting, place = task
            posting.context.copy().run(posting.do, place)
            with self._changed:
                posting.end_one()
                self._idle += 1
                task = self._next_task()
                self._changed.notify_all()

    def _wait_until(self, is_ready: Callable[[], Any]) -> None:
        """Called with the lock held."""
        if is_ready():
            return
        self._idle += 1
        self._waiting.append(is_ready)
        try:
            while not (is_ready() and self._idle > 0):
                self._start_helpers()
                self._changed.notify_all()
                self._changed.wait(POLL_SECONDS)
                checkpoint()
        finally:
            self._waiting.remove(is_ready)
            self._idle -= 1

    @contextmanager
    def _posted(self, posting: _Posting) -> Iterator[None]:
        with self._changed:
            self._postings.append(posting)
        try:
            yield
        finally:
            with self._changed:
                self._postings.remove(posting)

    def share(self, posting: _Posting, done: Callable[[int], None]) -> list[Any]:
        with self._posted(posting):
            while posting.unstarted or posting.running:
                with self._changed:
                    place, running = posting.take() if posting.unstarted else None, posting.running
                    self._start_helpers()
                    if place is None:
                        self._wait_until(lambda: posting.running < max(running, 1))  # noqa: B023
                if place is not None:
                    posting.do(place)
                    with self._changed:
                        posting.end_one()
                done(len(posting.results))
        posting.raise_first_error()
        return [posting.results[place] for place in range(len(posting.items))]

    def as_finished(self, posting: _Posting) -> Iterator[tuple[Any, Any]]:
        with self._posted(posting):
            for _ in posting.items:
                with self._changed:
                    self._wait_until(lambda: posting.results or posting.errors)
                posting.raise_first_error()
                place, result = posting.results.popitem()
                yield posting.items[place], result

    @contextmanager
    def holding(self, key: Hashable) -> Iterator[None]:
        with self._changed:
            self._wait_until(lambda: key not in self._held)
            self._held.add(key)
        try:
            yield
        finally:
            with self._changed:
                self._held.remove(key)
                self._changed.notify_all()


def _cores() -> Cores:
    return _IN_USE.get() or Cores(1)


def cores_allowed() -> int:
    """For a library with threads of its own. Outside a job, all."""
    return cores.count if (cores := _IN_USE.get()) else core_count(None)


@contextmanager
def own_cores(jobs: int | None) -> Iterator[None]:
    """For an estimator or a function with `jobs` of its own. A job around it can still cancel it."""
    with Cores(core_count(jobs), outer=_IN_USE.get()).in_use():
        yield


def checkpoint() -> None:
    """Where a cancelled job stops. Call it in any loop that can take more than a second."""
    if (cores := _IN_USE.get()) and cores.must_stop():
        raise Stop


def share(
    work: Callable[[Item], Value],
    items: Iterable[Item],
    most: int | None = None,
    done: Callable[[int], None] = lambda count: None,
) -> list[Value]:
    """`work` on each item, in order, on this thread and on idle cores: `most` at once. Outside a job, on this alone.

    `done` hears, on this thread, how many are finished.
    """
    return _cores().share(_Posting(work, items, most), done)


def as_finished(work: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[tuple[Item, Value]]:
    """Like `share`, but this thread only takes the results, each with its item, as they come."""
    return _cores().as_finished(_Posting(work, items, None))


def one_ahead(use: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Calls `use` on each item in turn, while an idle core makes the next. No item may be None."""
    item = next(rest := iter(items), None)
    while item is not None:
        _, item = share(call, [partial(use, item), partial(next, rest, None)])


def alone(key: Hashable) -> Any:
    """A block that only one of the job's threads is in at a time, for each key."""
    return _cores().holding(key)
