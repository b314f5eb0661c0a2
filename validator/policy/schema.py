"""The form of a policy file."""

import operator
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from validator.policy import settings
from validator.policy.challenger_settings import ChallengerSettings
from validator.policy.settings import Block
from validator.policy.study_settings import StudySettings
from validator.record import Condition

LEVELS = ("red", "amber", "inconclusive", "unproven", "remark")
COMPARISONS = {"below": operator.lt, "at_most": operator.le, "above": operator.gt, "at_least": operator.ge}
PLACEHOLDER = re.compile(r"\{([\w.-]+)\}")
Settings = TypeVar("Settings", bound=Block)


def holds(condition: Condition, values: Mapping[str, Any]) -> bool:
    value = values.get(condition.measure)
    return value is not None and COMPARISONS[condition.comparison](value, condition.threshold)


class Comparison(Block):
    below: float | None = None
    at_most: float | None = None
    above: float | None = None
    at_least: float | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.model_dump(exclude_none=True):
            raise ValueError(f"give a threshold under one of {', '.join(COMPARISONS)}")
        return self


Level = dict[str, Comparison]


class Rule(Block):
    id: str
    title: str = ""
    headline: str = ""
    sound: str = ""
    enabled: bool = True
    required: bool = False
    for_each: str | None = None
    red: Level = {}
    amber: Level = {}
    inconclusive: Level = {}
    unproven: Level = {}  # like `inconclusive`, but any amber finding decides the verdict before it
    remark: Level = {}
    finding: str = ""
    undecided: str = ""  # why, where `inconclusive` or `unproven` holds
    action: str = ""
    basis: str = ""
    prescribed: bool = False
    topic: str = ""
    area: str = ""
    part_of: list[str] = []
    retest: Level = {}  # if these hold, it is a cause of its own, whichever rules of `part_of` are raised
    cause: str = ""
    subject: str = ""  # with it, each row that is raised can be a finding of its own

    def conditions(self, levels: tuple[str, ...] = LEVELS) -> Iterator[Condition]:
        for level in levels:
            for measure, comparison in getattr(self, level).items():
                for name, threshold in comparison.model_dump(exclude_none=True).items():
                    yield Condition(level=level, measure=measure, comparison=name, threshold=threshold)

    @property
    def section(self) -> str:
        """The id of the check whose figures it judges."""
        return (self.for_each or next((each.measure for each in self.conditions()), "")).split(".")[0]


class Policy(Block):
    """The suites' own blocks are its extra fields, which `load_policy` has checked."""

    model_config = ConfigDict(extra="allow")

    format: Literal[1] = 1
    name: str = ""
    version: str = ""
    description: str = ""
    extends: str | None = None
    suites: list[str] | None = Field(None, min_length=1)  # None for all that are shipped
    capital: settings.CapitalSettings = settings.CapitalSettings()
    assume: settings.Assumptions = settings.Assumptions()
    calibration: settings.CalibrationSettings = settings.CalibrationSettings()
    cycle: settings.CycleSettings = settings.CycleSettings()
    fit: settings.FitSettings = settings.FitSettings()
    challengers: list[str] = []
    challenger_settings: ChallengerSettings = {}
    challenge: settings.ChallengeSettings = settings.ChallengeSettings()
    recalibration: settings.RecalibrationSettings = settings.RecalibrationSettings()
    lifetime: settings.LifetimeSettings = settings.LifetimeSettings()
    study: StudySettings = StudySettings()
    deficiency_scale: settings.DeficiencyScale | None = None
    report: settings.ReportSettings = settings.ReportSettings()
    topics: dict[str, str] = {}  # new names for the headings under which rules are listed
    rules: list[Rule] = Field([], max_length=1000)

    # Kept out of the content, so that a policy hashes the same wherever it lies.
    _assets: dict[str, Path] = PrivateAttr(default_factory=dict)

    def block(self, kind: type[Settings]) -> Settings:
        """A suite's own settings."""
        return (
            next((each for each in (self.model_extra or {}).values() if type(each) is kind), None) or kind()
        )

    def asset(self, key: Literal["templates", "logo", "reference_docx"]) -> Path | None:
        return self._assets.get(key)

    def content(self) -> dict:
        """The resolved policy as plain data, which loads again as a policy of its own."""
        content = self.model_dump(mode="json", exclude={"extends", "rules"})
        return content | {
            "rules": [rule.model_dump(mode="json", exclude_defaults=True) for rule in self.rules]
        }
