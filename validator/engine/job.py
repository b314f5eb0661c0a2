"""A job: work that keeps to its cores, tells how far it has come, and stops when it is cancelled."""

import logging
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from threadpoolctl import ThreadpoolController

from validator.engine.cores import Cores, Stop, checkpoint, core_count
from validator.errors import Cancelled
from validator.events import Done, Event, Progress, StepBegun, Warned

Listener = Callable[[Event], None]
_CURRENT: ContextVar["_Messenger | None"] = ContextVar("job", default=None)


class _Line(str):
    """What a `progress` function is given: text that also says how far a long task has come."""

    done: int
    total: int


class _Messenger(logging.Handler):
    """Calls the listeners on the job's own thread only, since a caller's function may not bear others."""

    def __init__(self, on_event: Listener | None, progress: Callable[[str], None] | None) -> None:
        super().__init__(logging.WARNING)
        self.on_event, self.progress = on_event, progress
        self.thread, self.waiting = threading.get_ident(), deque[Event]()

    def emit(self, record: logging.LogRecord) -> None:
        if _CURRENT.get() is self:
            self.waiting.append(Warned(record.getMessage()))

    def tell(self, *events: Event) -> None:
        if threading.get_ident() != self.thread:
            return
        self.waiting += events
        while self.waiting:
            event = self.waiting.popleft()
            try:
                if self.on_event:
                    self.on_event(event)
                if self.progress and isinstance(event, StepBegun | Progress):
                    line = _Line(event.text)
                    line.done, line.total = event.done, event.total
                    self.progress(line if event.total else event.text)
            except Exception as error:  # the caller's own, which no check may take for its failure
                raise Stop(error) from None


def _one_blas_thread() -> Any:
    """That keeps each sum in one order, and so the results the same on any number of cores."""
    return ThreadpoolController().select(user_api="blas").limit(limits=1)


class _ProcessLimits:
    """BLAS and Arrow have one setting for the whole process, so the first job makes it and the last undoes it."""

    def __init__(self) -> None:
        self.lock, self.cores, self.undo = threading.Lock(), list[int](), ExitStack()

    def _limit_arrow(self) -> None:
        if arrow := sys.modules.get("pyarrow"):
            arrow.set_cpu_count(min(self.cores))

    @contextmanager
    def held(self, cores: int) -> Iterator[None]:
        with self.lock:
            if not self.cores:
                # threadpoolctl lets only the thread that set BLAS undo it, and the first job's may end before the last.
                keeper = self.undo.enter_context(ThreadPoolExecutor(1))
                limit = keeper.submit(_one_blas_thread).result()
                self.undo.callback(lambda: keeper.submit(limit.__exit__, None, None, None).result())
                if arrow := sys.modules.get("pyarrow"):
                    self.undo.callback(arrow.set_cpu_count, arrow.cpu_count())
            self.cores.append(cores)
            self._limit_arrow()
        try:
            with _one_blas_thread():  # in case the caller's thread has set BLAS itself
                yield
        finally:
            with self.lock:
                self.cores.remove(cores)
                if self.cores:
                    self._limit_arrow()
                else:
                    self.undo.close()


_LIMITS = _ProcessLimits()


def openmp_threads(count: int) -> Any:
    """A block in which this thread's OpenMP has that many. On leaving, it restores no other library's setting."""
    return ThreadpoolController().select(user_api="openmp").limit(limits=count)


def tell(event: StepBegun | Progress) -> None:
    checkpoint()
    if messenger := _CURRENT.get():
        messenger.tell(event)
        checkpoint()


@contextmanager
def job(
    jobs: int | None = None,
    cancel: threading.Event | None = None,
    on_event: Listener | None = None,
    progress: Callable[[str], None] | None = None,
    usual_jobs: int | None = None,
) -> Iterator[None]:
    """Runs the block as a job. Inside another job, a block that asks for nothing of its own is part of that one.

    `usual_jobs` stands in for `jobs` where the block is a job of its own.
    """
    if _CURRENT.get() and not (jobs or cancel or on_event or progress):
        yield
        return
    cores, messenger = Cores(core_count(jobs or usual_jobs), cancel), _Messenger(on_event, progress)
    try:
        with ExitStack() as stack:
            stack.callback(messenger.tell)
            stack.callback(_CURRENT.reset, _CURRENT.set(messenger))
            if on_event:  # without a handler of ours, Python prints the warnings
                (log := logging.getLogger("validator")).addHandler(messenger)
                stack.callback(log.removeHandler, messenger)
            stack.enter_context(_LIMITS.held(cores.count))
            stack.enter_context(openmp_threads(cores.count))
            stack.enter_context(cores.in_use())
            checkpoint()
            yield
        messenger.tell(Done())
        return
    except Stop as stop:
        error = stop.args[0] if stop.args else Cancelled("The job was cancelled.")
    raise error
