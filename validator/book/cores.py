"""Keeps the threads of one run to the cores that the user allows."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager


class Cores:
    def __init__(self, count: int) -> None:
        self._count, self._free = count, threading.Semaphore(count)
        self._next_in_line = threading.Lock()  # or a thread that frees a core would take it straight back
        self._holders: set[int] = set()
        self.cancelled = False  # once set, no more work starts

    @property
    def are_all_taken(self) -> bool:
        return len(self._holders) >= self._count or self._next_in_line.locked()

    def _take(self) -> None:
        with self._next_in_line:
            self._free.acquire()
        self._holders.add(threading.get_ident())

    def _give_back(self) -> bool:
        if held := threading.get_ident() in self._holders:
            self._holders.remove(threading.get_ident())
            self._free.release()
        return held

    @contextmanager
    def working(self) -> Iterator[None]:
        self._take()
        try:
            if self.cancelled:
                raise CancelledError
            yield
        finally:
            self._give_back()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Lends this thread's core, if it has one. Ctrl-C does not wait to get it back."""
        held = self._give_back()
        try:
            yield
        except KeyboardInterrupt:
            held = False
            raise
        finally:
            if held:
                self._take()
