"""The work on one submission. A worker reads and computes; it writes nothing and never sees the key."""

import logging
import logging.handlers
import os
import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow

from validator.errors import InputError
from validator.pipeline.batch.discovery import Found
from validator.pipeline.results import FORMATS, Rendered
from validator.pipeline.validation import validate
from validator.policy.schema import Policy

# Matplotlib's settings and the thread limits belong to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()
_LOG = logging.getLogger("validator")


@dataclass(frozen=True)
class Settings:
    """The same for every submission."""

    policy: Policy
    formats: Sequence[str] = FORMATS
    seed: int = 0
    reading: dict[str, Any] = field(default_factory=dict)
    trust_pickle: bool = False


@dataclass(frozen=True)
class Task:
    submission: Found
    settings: Settings
    threads: int = 1


@dataclass(frozen=True)
class Outcome:
    rendered: Rendered | None = None
    error: str = ""
    is_bad_input: bool = False
    warnings: Sequence[str] = ()


Outcomes = Generator[tuple[Task, Outcome], None, None]
Backend = Callable[[Sequence[Task]], Outcomes]  # yields every task once, as it ends


def _attempt(task: Task) -> Outcome:
    settings, path = task.settings, task.submission.path
    try:
        results = validate(
            path,
            settings.policy,
            seed=settings.seed,
            trust_pickle=settings.trust_pickle,
            jobs=task.threads,
            **settings.reading,
        )
        return Outcome(results.rendered(settings.formats))
    except (InputError, PermissionError) as error:
        return Outcome(error=_without_folder(str(error), path), is_bad_input=True)
    except (Exception, SystemExit) as error:
        _LOG.debug("%s failed", task.submission.name, exc_info=True)
        return Outcome(error=_without_folder(f"The program failed: {type(error).__name__}: {error}", path))


def _without_folder(message: str, path: Path) -> str:
    """The comparison should not depend on where the submissions lay."""
    return message.replace(f"{path.parent}{os.sep}", "") if path.parent.name else message


def work(task: Task) -> Outcome:
    warnings = logging.handlers.BufferingHandler(capacity=10_000)
    with _ONE_AT_A_TIME:
        handlers, level, arrow_threads = _LOG.handlers, _LOG.level, pyarrow.cpu_count()
        _LOG.handlers = [warnings]
        _LOG.setLevel(logging.DEBUG if os.environ.get("VALIDATOR_DEBUG") else logging.WARNING)
        pyarrow.set_cpu_count(task.threads)
        try:
            outcome = _attempt(task)
        finally:
            _LOG.handlers = handlers
            _LOG.setLevel(level)
            pyarrow.set_cpu_count(arrow_threads)
    return replace(outcome, warnings=[warnings.format(each) for each in warnings.buffer])
