"""The suites and challengers that a policy names. Ours and a bank's own are loaded alike, from entry points."""

import pkgutil
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import EntryPoint
from pathlib import Path

from validator.challengers.catalogue import add_learner
from validator.common.catalogue import Catalogue
from validator.common.formatting import listed
from validator.engine import entry_points
from validator.errors import did_you_mean, refusal
from validator.evaluation.models import NAMES
from validator.policy.schema import Policy
from validator.portfolio import Submission
from validator.submission.manifest import Manifest, manifest_form
from validator.suites.base import Check, Suite

# Every folder here is a suite, so adding one changes no other file.
_SHIPPED = {
    each.name: EntryPoint(each.name, f"{__package__}.{each.name}:SUITE", "validator.suites")
    for each in pkgutil.iter_modules([str(Path(__file__).parent)])
    if each.ispkg
}
_BEFORE, _AFTER = ("summary", "opinion", "previous", "scope"), ("rules", "methods", "terms", "audit")


@dataclass(frozen=True)
class Roster:
    suites: Mapping[str, Suite]  # those that the policy names
    known: Sequence[Suite]  # and the other shipped ones, whose keys and metrics a file may still mention
    plugins: Sequence[EntryPoint]  # what came from other packages
    challengers: tuple[str, ...]

    @cached_property
    def catalogue(self) -> Catalogue:
        checks = [check for suite in self.known for check in suite.checks]
        left_out = [suite for suite in self.known if suite not in self.suites.values()]
        return Catalogue(
            metrics={name: measure for check in checks for name, measure in check.metrics.items()},
            tables={name: table for check in checks for name, table in check.tables.items()},
            sections=(*_BEFORE, *(check.id for check in checks), *_AFTER),
            challengers=self.challengers,
            settings={key: block for suite in self.known for key, block in suite.settings.items()},
            left_out=tuple(check.id for suite in left_out for check in suite.checks),
        )

    @cached_property
    def manifest(self) -> type[Manifest]:
        return manifest_form(
            roles={name: role for suite in self.known for name, role in suite.roles.items()},
            tables={key: table for suite in self.known for key, table in suite.tables.items()},
            keys={key: kind for suite in self.known for key, kind in suite.keys.items()},
        )

    @property
    def templates(self) -> list[Path]:
        return [suite.templates for suite in self.known if suite.templates]

    def chosen_by(self, submission: Submission) -> dict[str, Suite]:
        """The suites whose inputs are there. Without one, there is nothing to validate."""
        unmet = {name: suite.unmet(submission) for name, suite in self.suites.items()}
        if all(unmet.values()):
            lacking = listed(dict.fromkeys(need.what for needs in unmet.values() for need in needs))
            raise refusal(
                "sample_not_named",
                f"The policy can test nothing: the submission has no {lacking}.",
                key="data",
            )
        return {name: suite for name, suite in self.suites.items() if not unmet[name]}

    def checks_for(self, submission: Submission) -> list[Check]:
        """In the report's order. Those of a suite that cannot run lack what it lacks."""
        return [
            replace(check, needs=suite.unmet(submission) or check.needs)
            for suite in self.suites.values()
            for check in suite.checks
        ]

    def is_shipped(self, check: Check) -> bool:
        return any(
            check.id == own.id for name in _SHIPPED.keys() & self.suites for own in self.suites[name].checks
        )


def _refuse_clashes(suites: Sequence[Suite]) -> None:
    """A plug-in must not be able to replace a figure, a setting or an input of another suite's."""
    checks = [check for suite in suites for check in suite.checks]
    for kind, names in (
        ("check", [*_BEFORE, *_AFTER, "responses", *(check.id for check in checks)]),
        ("policy key", [*Policy.model_fields, *(key for suite in suites for key in suite.settings)]),
        (
            "manifest key",
            [*Manifest.model_fields, *(key for each in suites for key in (*each.tables, *each.keys))],
        ),
        ("role", [*Manifest.roles, *(role for suite in suites for role in suite.roles)]),
    ):
        for name, times in Counter(names).items():
            if times > 1 or not re.fullmatch(r"[a-z]\w*", name):
                raise refusal(
                    "plugin_conflict", f"A suite cannot add the {kind} '{name}': it is taken, or no name."
                )
    for check in checks:
        if strays := [
            name for name in (*check.metrics, *check.tables) if not name.startswith(f"{check.id}.")
        ]:
            raise refusal(
                "plugin_conflict", f"The check '{check.id}' declares '{strays[0]}', outside its own id."
            )


@cache
def _roster(names: tuple[str, ...], challengers: tuple[str, ...]) -> Roster:
    entries = {name: _SHIPPED.get(name) or entry_points.find("suite", name) for name in (*_SHIPPED, *names)}
    suites = {name: entry_points.load(entry, Suite) for name, entry in entries.items() if entry}
    for name in entries.keys() - suites.keys():
        known = [*_SHIPPED, *(each.name for each in entry_points.installed("suite"))]
        hint = did_you_mean(name, known) or " If it is a plug-in, install its package beside the validator."
        raise refusal("unknown_suite", f"There is no suite '{name}'.{hint}", key="suites")
    _refuse_clashes(list(suites.values()))
    learners = [entry for name in challengers if (entry := entry_points.find("challenger", name))]
    for entry in learners:
        add_learner(entry)
    plugins = [entry for entry in (*entries.values(), *learners) if entry and entry.dist]
    named = {name: suites[name] for name in names}
    return Roster(named, list(suites.values()), plugins, (*NAMES, *(entry.name for entry in learners)))


def roster(suites: Sequence[str] | None = None, challengers: Sequence[str] = ()) -> Roster:
    """Without `suites`, the shipped ones."""
    return _roster(
        tuple(suites or _SHIPPED), tuple(name for name in dict.fromkeys(challengers) if name not in NAMES)
    )


def roster_of(policy: Policy) -> Roster:
    return roster(policy.suites, policy.challengers)


def catalogue_for(suites: Sequence[str] | None = None, challengers: Sequence[str] = ()) -> Catalogue:
    return roster(suites, challengers).catalogue
