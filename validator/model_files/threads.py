"""Keeps a model's library within the job's cores, and lets a cancel in between blocks of rows."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from validator.engine.cores import checkpoint, core_count, cores_allowed

BLOCK_ROWS = 10_000
_QUICK_SECONDS = 0.6
_THREADED = ("sklearn.ensemble._forest", "xgboost", "lightgbm")


def in_blocks(predict: Callable[[Any], np.ndarray], rows: Any) -> np.ndarray:
    """The blocks grow while they are quick, since a forest pays for each call once a tree."""
    parts, start, size = [], 0, BLOCK_ROWS
    while start < len(rows):
        checkpoint()
        began = time.monotonic()
        parts.append(predict(rows[start : start + size]))
        start += size
        size *= 2 if time.monotonic() - began < _QUICK_SECONDS else 1
    return np.concatenate(parts)


@contextmanager
def bounded(parts: Iterable[Any] = ()) -> Iterator[None]:
    """Lowers OpenMP's and BLAS's threads, and the `n_jobs` of an estimator's `parts`, for the block.

    The job's own limit misses the libraries that were loaded after it began.
    """
    allowed, pools = cores_allowed(), ThreadpoolController()
    larger = [pool["filepath"] for pool in pools.info() if (pool["num_threads"] or 0) > allowed]
    with ExitStack() as stack:
        stack.enter_context(pools.select(filepath=larger).limit(limits=allowed))
        for part in (part for part in parts if "n_jobs" in getattr(part, "__dict__", ())):
            module, own = type(part).__module__, part.n_jobs
            # Other steps would start processes, and those outlive a cancel.
            shares = module.startswith(_THREADED) and (own or not module.startswith("sklearn"))
            stack.callback(_set_jobs, part, own)
            _set_jobs(part, min(core_count(own), allowed) if shares else 1)
        yield


def _set_jobs(part: Any, jobs: int | None) -> None:
    part.n_jobs = jobs
    if hasattr(part, "get_booster") and part.__sklearn_is_fitted__():  # XGBoost's keeps a count of its own
        part.get_booster().set_param("nthread", jobs or 0)
