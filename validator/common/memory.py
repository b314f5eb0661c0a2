"""Hints to the memory allocators. They change no result."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8  # glibc's numbers for mallopt


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), name):
        getattr(libc, name)(*arguments)


def reuse_memory() -> None:
    """Keeps freed arrays for the next. Fresh pages from the system cost a large run a quarter of its time."""
    for setting, value in ((_MMAP_MAX, 0), (_TRIM_THRESHOLD, 2**31 - 1), (_ARENA_MAX, 1)):
        _call_glibc("mallopt", setting, value)


def release_memory() -> None:
    """Hands back what one stage has freed, where the next asks for blocks of other sizes."""
    import pyarrow

    pyarrow.default_memory_pool().release_unused()
    _call_glibc("malloc_trim", 0)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What they create lasts until the process ends, so the garbage collector need never look at it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
