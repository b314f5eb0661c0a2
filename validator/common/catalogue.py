"""Declarations of metrics and tables, which policies, reports and the reference page all read."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache


class Unit(StrEnum):
    TEXT = "text"
    COUNT = "count"
    RATE = "rate"  # a probability, shown in percent with two decimals or more
    SHARE = "share"  # shown in percent with one decimal
    CHANGE = "change"  # a share with its sign
    MONEY = "money"
    SCORE = "score"  # AUC and its like, three decimals
    RATIO = "ratio"
    NUMBER = "number"  # four significant digits
    P_VALUE = "p_value"
    STATUS = "status"


@dataclass(frozen=True)
class Measure:
    """A metric or a table's column."""

    label: str
    unit: Unit = Unit.NUMBER
    source: str = ""


@dataclass(frozen=True)
class TableSpec:
    title: str
    columns: dict[str, Measure]
    subject: str = ""  # names a row in a finding, such as "Grade {grade}"
    searched: str = ""  # for a list of faults: the metric whose presence shows that an empty list is a pass


def metrics_from(source: str, prefix: str, **entries: tuple[str, Unit]) -> dict[str, Measure]:
    """Metrics that share a source and a prefix. `<name>` in a prefix stands for any one word."""
    return {f"{prefix}.{name}": Measure(label, unit, source) for name, (label, unit) in entries.items()}


def columns(**entries: tuple[str, Unit]) -> dict[str, Measure]:
    return {name: Measure(label, unit) for name, (label, unit) in entries.items()}


@cache
def _pattern(declared_id: str) -> re.Pattern[str]:
    escaped = re.escape(declared_id).replace("<months>", r"(?P<months>\d+)")
    return re.compile(re.sub(r"(?<!\?P)<(\w+)>", r"(?P<\1>[^.]+)", escaped))


@dataclass(frozen=True)
class Catalogue:
    metrics: Mapping[str, Measure] = field(default_factory=dict)
    tables: Mapping[str, TableSpec] = field(default_factory=dict)
    sections: tuple[str, ...] = ()
    challengers: tuple[str, ...] = ()
    settings: Mapping[str, type] = field(default_factory=dict)  # the suites' blocks, by their key in a policy
    left_out: tuple[str, ...] = ()  # the checks of shipped suites that the policy does not name

    def metric(self, metric_id: str) -> Measure | None:
        """The declaration that covers this id, with its placeholders filled in."""
        if metric_id in self.metrics:
            return self.metrics[metric_id]
        for declared_id, measure in self.metrics.items():
            if "<" in declared_id and (match := _pattern(declared_id).fullmatch(metric_id)):
                label = measure.label
                for placeholder, value in match.groupdict().items():
                    label = label.replace(f"<{placeholder}>", value)
                return Measure(label, measure.unit, measure.source)
        return None

    def define(self, metric_ids: Iterable[str]) -> dict[str, Measure]:
        found = {metric_id: self.metric(metric_id) for metric_id in metric_ids}
        undeclared = [metric_id for metric_id, measure in found.items() if measure is None]
        if undeclared:
            raise LookupError(f"undeclared metrics: {', '.join(undeclared)}")
        return {metric_id: measure for metric_id, measure in found.items() if measure is not None}
