"""Keeps the threads of one run to the cores that the user allows."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from threading import Lock, Semaphore, get_ident
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")
_IN_USE: ContextVar["Cores | None"] = ContextVar("cores", default=None)
_MOST_HELPERS = 3  # short tasks return to the interpreter's lock too often to feed many


class Cores:
    """A thread holds a core while it works, and lends it out while it waits. The first thread made this object."""

    def __init__(self, count: int) -> None:
        self.cancelled = False  # once set, no more work starts
        self._count, self._first = count, get_ident()
        self._free = Semaphore(count)
        self._next_in_line = Lock()  # or a thread that frees a core would take it straight back
        self._holders: set[int] = set()
        self._locked_out: set[int] = set()

    @property
    def is_first_thread(self) -> bool:
        return get_ident() == self._first

    def _take(self) -> None:
        with self._next_in_line:
            self._free.acquire()
        self._holders.add(get_ident())

    def _give_back(self) -> bool:
        if held := get_ident() in self._holders:
            self._holders.remove(get_ident())
            self._free.release()
        return held

    @contextmanager
    def working(self) -> Iterator[None]:
        self._take()
        before = _IN_USE.set(self)
        try:
            if self.cancelled:
                raise CancelledError
            yield
        finally:
            _IN_USE.reset(before)
            self._give_back()

    @contextmanager
    def borrowing(self, most: int) -> Iterator[int]:
        """How many cores were idle, and are kept for the caller's helpers. It never waits for one."""
        with ExitStack() as loans:
            count = 0
            while count < most and self._free.acquire(blocking=False):
                loans.callback(self._free.release)
                count += 1
            yield count

    @contextmanager
    def _waiting(self) -> Iterator[None]:
        lent = self._give_back()
        try:
            yield
        except KeyboardInterrupt:
            lent = False  # Ctrl-C must not wait for a fit to end
            raise
        finally:
            if lent:
                self._take()

    @contextmanager
    def holding(self, lock: Any) -> Iterator[None]:
        if not lock.acquire(blocking=False):
            with self._waiting():
                self._locked_out.add(get_ident())
                lock.acquire()
                self._locked_out.remove(get_ident())
        try:
            yield
        finally:
            lock.release()

    def map(
        self, work: Callable[[Item], Value], items: Iterable[Item], done: Callable[[int], None]
    ) -> list[Value]:
        """In order. `done` hears how many are finished.

        A second thread keeps to its own core until the first waits for it, or its short tasks would queue behind
        the first's long ones.
        """
        from joblib import Parallel, delayed

        def on_a_core(item: Item) -> Value:
            with self.working():
                return work(item)

        results, rest = [], deque(items)
        if len(rest) == 1 and not self.cancelled:
            return [work(rest.pop())]
        while rest and not (self.is_first_thread or self._first in self._locked_out or self.cancelled):
            results.append(work(rest.popleft()))
        if rest:
            with self._waiting():
                for result in Parallel(self._count, "threading", return_as="generator")(
                    map(delayed(on_a_core), rest)
                ):
                    results.append(result)
                    done(len(results))
        return results


def on_idle_cores(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """In order, on this thread and on any core of the run that is idle just now. Outside a run, on this alone."""
    if len(items) < 2 or (cores := _IN_USE.get()) is None:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    rest = deque(range(len(items)))

    def take_turns() -> None:
        try:
            while True:
                try:
                    place = rest.popleft()
                except IndexError:
                    return
                results[place] = work(items[place])
        finally:
            rest.clear()  # a failure, or Ctrl-C, stops the others

    with cores.borrowing(min(_MOST_HELPERS, len(items) - 1)) as idle, ThreadPoolExecutor(idle or 1) as pool:
        helpers = [pool.submit(copy_context().run, take_turns) for _ in range(idle)]
        take_turns()
        for helper in helpers:
            helper.result()
    return results
