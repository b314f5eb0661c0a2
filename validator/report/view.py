"""What templates and charts may ask of the results."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from validator.common.catalogue import Measure, Unit
from validator.common.findings import findings_of
from validator.common.formatting import money, show, spell
from validator.record import CheckResult, Condition, Finding, Record, Row, RuleResult

_SEVERITY = {"red": 0, "amber": 1, "not_evaluated": 2, "green": 3}
_SYMBOLS = {"below": "<", "at_most": "≤", "above": ">", "at_least": "≥"}
_LONG, _LONGEST_CELL = 20, 300


@dataclass(frozen=True)
class Cell:
    text: str
    kind: str  # text, number or status

    @property
    def breaks(self) -> str:
        """`long` lets a word break, for which the PDF's renderer measures each letter; `phrase` is quicker."""
        if any(len(word) > _LONG for word in self.text.split()):
            return "long"
        return "phrase" if len(self.text) > _LONG else ""


@dataclass(frozen=True)
class TextTable:
    title: str
    head: list[Cell]
    body: list[list[Cell]]
    omitted: int
    marks: list[str]  # for each row, the findings that it is behind


def _cell(value: Any, measure: Measure) -> Cell:
    text = show(value, measure.unit)
    kind = {Unit.TEXT: "text", Unit.STATUS: "status"}.get(measure.unit, "number")
    return Cell(text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…", kind)


def _column(values: list[Any], measure: Measure) -> list[Cell]:
    """The head, then the cells. Very large amounts are in millions, or the table would leave the page."""
    label, kind = measure.label, _cell(None, measure).kind
    if measure.unit is Unit.MONEY and any(abs(value or 0) >= 1e10 for value in values):
        label, measure = f"{label}, millions", Measure(label, Unit.COUNT)
        values = [value and value / 1e6 for value in values]
    return [Cell(label, kind), *(_cell(value, measure) for value in values)]


class _PartOfRule(RuleResult):
    """It still equals its whole rule, since templates ask whether a finding's member is among some rules."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RuleResult) and other.id == self.id


class View:
    def __init__(self, record: Record) -> None:
        self.record = record
        self._marked: dict[str, dict[int, str]] = {}

    def value(self, metric: str) -> Any:
        return self.record.metrics.get(metric)

    def has(self, *metrics: str) -> bool:
        return all(self.value(metric) is not None for metric in metrics)

    def _measure(self, metric: str) -> Measure:
        return self.record.metric_definitions.get(metric, Measure(metric))

    def label(self, metric: str) -> str:
        return self._measure(metric).label

    def show(self, metric: str) -> str:
        return show(self.value(metric), self._measure(metric).unit)

    def spell(self, metric: str) -> str:
        return spell(self.value(metric), self._measure(metric).unit, self.record.currency)

    def money(self, amount: float | None) -> str:
        return money(amount, self.record.currency)

    def rows(self, table: str) -> list[Row]:
        return self.record.tables.get(table, [])

    def column(self, table: str, name: str) -> list[Any]:
        return [row.get(name) for row in self.rows(table)]

    @staticmethod
    def with_total(
        rows: Sequence[Row], label: str, amounts: Sequence[str], share: float, most: int = 22
    ) -> list[Row]:
        """The rows and their total. Past `most`, those smallest in the last of the `amounts` are joined in one."""

        def joined(name: str, own: Sequence[Row]) -> Row:
            return {label: name} | {key: sum(row[key] for row in own) for key in amounts}

        rest = sorted(rows, key=lambda row: -abs(row[amounts[-1]]))[most:]
        left_off = set(map(id, rest))
        shown = [row for row in rows if id(row) not in left_off] + [
            joined(f"{len(rest):,} others", rest)
        ] * bool(rest)
        return [*shown, joined("Total, as on page one", rows) | {"share": share}]

    def grid(
        self,
        table: str,
        columns: Sequence[str] = (),
        limit: int = 30,
        rows: Sequence[Row] | None = None,
        worst: str = "",
    ) -> TextTable | None:
        """A table as text. Empty columns go. Past `limit` rows, those lowest in `worst` stay, in order."""
        chosen = list(self.rows(table) if rows is None else rows)
        if not chosen:
            return None
        spec = self.record.table_definitions[table]
        names = [name for name in columns or spec.columns if any(row.get(name) is not None for row in chosen)]
        kept = list(range(len(chosen)))
        if worst:
            kept.sort(
                key=lambda index: float("inf") if chosen[index].get(worst) is None else chosen[index][worst]
            )
        kept.sort(key=lambda index: id(chosen[index]) not in self._marks(table))
        shown = [chosen[index] for index in sorted(kept[:limit])]
        by_column = [_column([row.get(name) for row in shown], spec.columns[name]) for name in names]
        head, *body = map(list, zip(*by_column, strict=True))
        marks = self._marks(table)
        return TextTable(
            spec.title, head, body, max(len(chosen) - limit, 0), [marks.get(id(row), "") for row in shown]
        )

    def _marks(self, table: str) -> dict[int, str]:
        """By the identity of a row, so that a template may pass any selection of them."""
        if table not in self._marked:
            names: dict[int, dict[str, None]] = {}
            for finding in self.findings:
                for index in (
                    index for rule in self.members(finding) if rule.table == table for index in rule.rows
                ):
                    names.setdefault(id(self.rows(table)[index]), {})[finding.name] = None
            self._marked[table] = {row: " ".join(each) for row, each in names.items()}
        return self._marked[table]

    @cached_property
    def findings(self) -> list[Finding]:
        return findings_of(self.record)

    def members(self, finding: Finding) -> list[RuleResult]:
        """Its rules, the leading one first, each with only the evidence that belongs to this finding."""
        by_id = {rule.id: rule for rule in self.record.rules}
        members = {name: by_id[name] for name in finding.rules if name in by_id}
        for own in finding.evidence if any(finding is each for each in self.findings) else ():
            narrowed: dict[str, Any] = {
                "status": own.status,
                "headline": own.headline,
                "findings": own.sentences,
                "rows": own.rows,
            }
            narrowed["action"] = finding.action if own is finding.evidence[0] else ""
            members[own.rule] = _PartOfRule.model_construct(None, **dict(members[own.rule]) | narrowed)
        return list(members.values())

    def decisive(self, finding: Finding) -> RuleResult | None:
        """The symptom that gives a finding its colour, where its leading rule does not."""
        lead, *others = self.members(finding)
        return next((rule for rule in others if rule.status == finding.status != lead.status), None)

    def amount_of(self, finding: Finding) -> str:
        """Blank unless it adds to the shortfall."""
        if not finding.amount or finding.amount < 0:
            return ""
        if self.record.amounts_are_notional:
            return show(finding.amount / self.value("shortfall.held"), Unit.SHARE)
        total = self.value("shortfall.amount")
        is_offset = total is not None and finding.amount > 1.1 * total
        return self.money(finding.amount) + ", before surpluses elsewhere" * is_offset

    def findings_of(self, rule: RuleResult) -> list[Finding]:
        return [finding for finding in self.findings if rule.id in finding.rules]

    def finding_of(self, rule: RuleResult) -> Finding | None:
        return next(iter(self.findings_of(rule)), None)

    def is_overdue(self, finding: Finding) -> bool:
        """On the day of the run. A finding that is still raised is not done, whatever the bank reports."""
        due = finding.response and finding.response.due
        return bool(due and finding.trend != "closed" and due.isoformat() < self.record.run.created[:10])

    def shows(self, section: str) -> bool:
        wanted = self.record.policy.get("report", {}).get("sections")
        return wanted is None or section in wanted

    @property
    def sections(self) -> list[CheckResult]:
        """The checks that ran, in the policy's order if it gives one."""
        done = {check.id: check for check in self.record.checks if check.status == "done"}
        wanted = self.record.policy.get("report", {}).get("sections")
        return [done[name] for name in dict.fromkeys(done if wanted is None else wanted) if name in done]

    def rules(self, *statuses: str, section: str | None = None) -> list[RuleResult]:
        """Worst first, then in the policy's order."""
        chosen = [r for r in self.record.rules if r.status in statuses and section in (None, r.section)]
        return sorted(chosen, key=lambda rule: _SEVERITY[rule.status])

    @staticmethod
    def thresholds(rule: RuleResult, measure: str) -> str:
        def limit(condition: Condition) -> str:
            unit = rule.measures[measure].unit
            if unit in (Unit.RATE, Unit.SHARE, Unit.CHANGE):
                return f"{100 * condition.threshold:g}%"
            return (
                show(condition.threshold, unit)
                if unit in (Unit.MONEY, Unit.COUNT)
                else f"{condition.threshold:g}"
            )

        own = [condition for condition in rule.conditions if condition.measure == measure]
        return ", ".join(f"{c.level}\u00a0{_SYMBOLS[c.comparison]}\u00a0{limit(c)}" for c in own)
