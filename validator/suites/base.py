"""What a check is, and what it needs of a submission."""

from collections.abc import Callable
from dataclasses import dataclass

from validator.book.section import Section
from validator.portfolio import Submission


@dataclass(frozen=True)
class Need:
    """Something a submission can supply. Without an essential one the check does not run."""

    what: str
    met: Callable[[Submission], bool]
    unlocks: str
    essential: bool = True
    on_page_one: bool = False  # leaving it out could hide a bad model


def has(*roles: str) -> Callable[[Submission], bool]:
    return lambda submission: submission.sample.has(*roles)


FEATURES = Need("`features`", lambda s: s.sample.features.shape[1] > 0, "challenger models", on_page_one=True)


@dataclass(frozen=True)
class Check(Section):
    """The id is also the prefix of the check's metrics and tables."""

    needs: tuple[Need, ...] = ()

    def unmet(self, submission: Submission) -> list[Need]:
        return [need for need in self.needs if not need.met(submission)]

    def lacking(self, submission: Submission) -> str | None:
        return next((need.what for need in self.unmet(submission) if need.essential), None)
