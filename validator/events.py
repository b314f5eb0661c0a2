"""What a job tells its `on_event` function, always on the thread that started the job."""

from dataclasses import dataclass

__all__ = ["Done", "Event", "Progress", "StepBegun", "Warned"]


@dataclass(frozen=True)
class StepBegun:
    """Where the step is one of a known number, `done` of `total` came before it."""

    text: str
    done: int = 0
    total: int = 0


@dataclass(frozen=True)
class Progress:
    """A long step has finished `done` of its `total` parts."""

    text: str
    done: int
    total: int


@dataclass(frozen=True)
class Warned:
    text: str


@dataclass(frozen=True)
class Done:
    """The last event of a job that neither failed nor was cancelled."""


Event = StepBegun | Progress | Warned | Done
