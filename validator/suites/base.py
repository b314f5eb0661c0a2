"""What a check and a suite are, and what they need of a submission."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from validator.book.context import Context
from validator.book.section import Section
from validator.common.inputs import Roles, SideTable
from validator.errors import NotGiven
from validator.policy.settings import Block
from validator.portfolio import Submission
from validator.record import Headline


@dataclass(frozen=True)
class Need:
    """Something a submission can supply. Without an essential one the check does not run."""

    what: str
    met: Callable[[Submission], bool]
    unlocks: str
    essential: bool = True
    on_page_one: bool = False  # leaving it out could hide a bad model

    def is_met(self, submission: Submission) -> bool:
        """Not if it asks about a sample that was not given."""
        try:
            return self.met(submission)
        except NotGiven:
            return False


def has(*roles: str) -> Callable[[Submission], bool]:
    return lambda submission: submission.sample.has(*roles)


SAMPLE = Need(
    "`data` or `panel`", lambda s: s.given_sample is not None, "the tests of the PDs", on_page_one=True
)
FEATURES = Need("`features`", lambda s: s.sample.features.shape[1] > 0, "challenger models", on_page_one=True)
# Only a check that runs "in_turn" or "last" may read the others' metrics. While challengers are fitted, a "first"
# check starts at once and another core runs the "beside" and "slow" ones; on a large book, it runs the "slow" ones.
Runs = Literal["in_turn", "last", "first", "beside", "slow"]


@dataclass(frozen=True)
class Check(Section):
    """The id is also the prefix of the check's metrics and tables."""

    needs: tuple[Need, ...] = ()
    runs: Runs = "in_turn"

    def unmet(self, submission: Submission) -> list[Need]:
        return [need for need in self.needs if not need.is_met(submission)]

    def lacking(self, submission: Submission) -> str | None:
        return next((need.what for need in self.unmet(submission) if need.essential), None)


def running(runs: Runs, *checks: Check) -> list[Check]:
    return [replace(check, runs=runs) for check in checks]


@dataclass(frozen=True, eq=False)
class Suite:
    """Checks that validate one kind of thing, in the report's order. It runs if the submission meets its `needs`."""

    checks: tuple[Check, ...]
    needs: tuple[Need, ...] = (SAMPLE,)
    headline: Callable[[Context], Headline | None] | None = None  # called once all checks have run
    settings: Mapping[str, type[Block]] = field(default_factory=dict)  # by their key in a policy
    roles: Roles = field(default_factory=dict)  # of further columns of the sample
    tables: Mapping[str, SideTable] = field(default_factory=dict)  # by their key in a manifest
    keys: Mapping[str, Any] = field(default_factory=dict)  # the types of its other keys in a manifest
    templates: Path | None = None

    def unmet(self, submission: Submission) -> tuple[Need, ...]:
        return tuple(need for need in self.needs if not need.is_met(submission))
