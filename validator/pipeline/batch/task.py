"""The work on one submission. A worker reads and computes; it writes nothing and never sees the key."""

import os
import threading
import traceback
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from validator.engine.job import job
from validator.errors import InputError
from validator.events import Event, Warned
from validator.pipeline.batch.discovery import Found
from validator.pipeline.results import FORMATS, Rendered
from validator.pipeline.validation import validate
from validator.policy.schema import Policy

# Matplotlib's settings and the thread limits belong to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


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


def _attempt(task: Task, on_event: Callable[[Event], None]) -> Outcome:
    settings, path = task.settings, task.submission.path
    try:
        with job(task.threads, on_event=on_event):
            results = validate(
                path,
                settings.policy,
                seed=settings.seed,
                trust_pickle=settings.trust_pickle,
                **settings.reading,
            )
            return Outcome(results.rendered(settings.formats))
    except (InputError, PermissionError) as error:
        return Outcome(error=_without_folder(str(error), path), is_bad_input=True)
    except (Exception, SystemExit) as error:
        if os.environ.get("VALIDATOR_DEBUG"):
            on_event(Warned(traceback.format_exc()))
        return Outcome(error=_without_folder(f"The program failed: {type(error).__name__}: {error}", path))


def _without_folder(message: str, path: Path) -> str:
    """The comparison should not depend on where the submissions lay."""
    return message.replace(f"{path.parent}{os.sep}", "") if path.parent.name else message


def work(task: Task) -> Outcome:
    events: list[Event] = []
    with _ONE_AT_A_TIME:
        outcome = _attempt(task, events.append)
    return replace(outcome, warnings=[each.text for each in events if isinstance(each, Warned)])
