"""results.xlsx: the verdict and an index, the findings, then every table on a sheet of its own."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook

from validator.common.catalogue import Measure, Unit
from validator.common.formatting import left_to_right
from validator.record import Finding, Record, RuleResult
from validator.report import rebuild, summary
from validator.report.view import View

_NUMBER_FORMATS = {
    Unit.COUNT: "#,##0",
    Unit.RATE: "0.000%",
    Unit.SHARE: "0.0%",
    Unit.CHANGE: "+0.0%;-0.0%;0.0%",
    Unit.MONEY: "#,##0.00",
    Unit.SCORE: "0.0000",
    Unit.RATIO: "#,##0.00",
    Unit.NUMBER: "#,##0.0000##",
    Unit.P_VALUE: "[<0.0001]0.0E+00;0.0000",
}
Cell = tuple[Any, Unit]
_ABBREVIATIONS = {name.casefold(): name for name in ("LGD", "CCF", "EAD", "ELBE", "Cox")}


class SheetWriter:
    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.head = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        self.text = book.add_format({"text_wrap": True, "valign": "top", "reading_order": 1})
        self.index: list[tuple[str, str, str]] = []  # each sheet's name, title and id
        self.numbers = {
            unit: book.add_format({"num_format": f, "valign": "top"}) for unit, f in _NUMBER_FORMATS.items()
        }

    def sheet(
        self, name: str, labels: Sequence[str], rows: Sequence[Sequence[Cell]], title: str, table: str = ""
    ) -> Any:
        name = re.sub(r"[\[\]:*?/\\']", "_", name)[:31]
        taken = {sheet.name.casefold() for sheet in self.book.worksheets()}
        sheet = self.book.add_worksheet(f"{name[:27]} {len(taken)}" if name.casefold() in taken else name)
        widths = [max(14, 5 + max(map(len, label.split()), default=0)) for label in labels]
        for column, label in enumerate(labels):
            sheet.write_string(0, column, label, self.head)
        for row, cells in enumerate(rows, start=1):
            for column, (value, unit) in enumerate(cells):
                if isinstance(value, str):  # never a formula or a link, whatever it starts with
                    sheet.write_string(row, column, value[:32_767], self.text)
                    widths[column] = max(widths[column], min(len(value) + 2, 70))
                elif isinstance(value, bool):
                    sheet.write_boolean(row, column, value)
                elif value is not None:
                    sheet.write_number(row, column, value, self.numbers.get(unit))
                    widths[column] = max(widths[column], len(f"{value:,.2f}") + 2)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(labels) - 1)
        self.index.append((sheet.name, title, table))
        return sheet

    def texts(self, name: str, labels: Sequence[str], rows: Sequence[Sequence[str]], title: str) -> Any:
        return self.sheet(name, labels, [[(text, Unit.TEXT) for text in row] for row in rows], title)


def _finding_with(view: View, rule: RuleResult, text: str) -> Finding | None:
    """The one in which this sentence of the rule is evidence."""
    for finding in view.findings_of(rule):
        if any(own == rule and text in own.findings for own in view.members(finding)):
            return finding
    return None


def _rules(view: View) -> list[list[str]]:
    return [
        [
            finding.name if (finding := _finding_with(view, rule, text)) else "",
            rule.status.replace("_", " "),
            rule.area,
            rule.title,
            left_to_right(text),
            (finding.action or rule.action) if finding else "",
            rule.trend or "",
            rule.id,
            rule.basis,
        ]
        for rule in view.rules("red", "amber", "not_evaluated", "green")
        for text in rule.findings or rule.remarks or [rule.reason]
    ]


def _sheet_name(table: str) -> str:
    """Such as "Long run - grades" for long_run.grades."""
    words = table.replace(".", " - ").replace("_", " ").capitalize().split()
    return " ".join(_ABBREVIATIONS.get(word.casefold(), word) for word in words)


def _conclusions(view: View) -> list[tuple[str, str]]:
    record = view.record
    if record.kind == "batch":
        return [("Conclusion", summary.batch_conclusion(view))]
    if record.kind == "study":
        return [(row["title"], row["text"]) for row in view.rows("study.conclusions")]
    return [
        (
            "Verdict",
            f"{str(record.verdict).upper()}. {summary.use(view)} {summary.provisional(view)}".strip(),
        ),
        ("Conclusion", summary.conclusion(view)),
        *(
            (headline.kind.capitalize(), f"{words.title}. {words.detail}")
            for headline, words in zip(record.headlines, summary.amounts(view), strict=True)
        ),
        *((f"{finding.name}, {finding.status}", finding.headline) for finding in view.findings),
    ]


def _write_summary(sheet: Any, writer: SheetWriter, view: View) -> None:
    subject, bold = (
        view.record.subject,
        writer.book.add_format({"bold": True, "text_wrap": True, "valign": "top"}),
    )
    about = " · ".join(
        filter(
            None, [subject.institution, subject.model, subject.reference_date, f"Run {view.record.run.id}"]
        )
    )
    lines = [*_conclusions(view), ("Of", about)]
    for row, (label, text) in enumerate(lines):
        sheet.write_string(row, 0, label, bold)
        sheet.write_string(row, 1, left_to_right(text), writer.text)
    for column, (label, width) in enumerate((("Sheet", 34), ("Holds", 100), ("Id", 30))):
        sheet.write_string(len(lines) + 1, column, label, writer.head)
        sheet.set_column(column, column, width)
    for row, (name, title, table) in enumerate(writer.index, start=len(lines) + 2):
        sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        sheet.write_string(row, 1, title)
        sheet.write_string(row, 2, table)


@contextmanager
def new_workbook(content: io.BytesIO, record: Record) -> Iterator[SheetWriter]:
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.fromisoformat(record.run.created).replace(tzinfo=None)})
        yield SheetWriter(book)


def _about(record: Record) -> list[list[str]]:
    subject = record.subject
    facts = {
        "Verdict": record.verdict or "",
        "Institution": subject.institution,
        "Model": subject.model,
        "Reference date": subject.reference_date,
        "Currency": subject.currency,
        "Policy": f"{record.policy.get('name', '')} {record.policy.get('version', '')}",
        "Run": record.run.id,
    }
    lists = {
        "Assumed": record.assumptions,
        "Left out": record.caveats,
        "Untested": record.omissions,
        "Read as": record.interpretations,
    }
    lists |= {check.title: check.notes or [check.reason] for check in record.checks}
    rows = [*map(list, facts.items()), *([label, text] for label, texts in lists.items() for text in texts)]
    return [row for row in rows if row[1]]


def render_workbook(record: Record) -> bytes:
    content, view = io.BytesIO(), View(record)
    with new_workbook(content, record) as writer:
        first = writer.book.add_worksheet("Summary")
        if record.rules:
            labels = [
                "Finding",
                "Status",
                "Area",
                "Rule",
                "Evidence",
                "Action",
                "Since last run",
                "Id",
                "Basis",
            ]
            writer.texts("Findings", labels, _rules(view), "Every rule, worst first")
        writer.texts("About", ["Item", "Text"], _about(record), "What was assumed, left out and interpreted")
        metrics = [
            [
                (measure.label, Unit.TEXT),
                (value, measure.unit),
                (name, Unit.TEXT),
                (measure.source, Unit.TEXT),
            ]
            for name, value in record.metrics.items()
            for measure in [record.metric_definitions.get(name, Measure(name))]
        ]
        writer.sheet("Metrics", ["Measure", "Value", "Id", "Source"], metrics, "Every single figure")
        for name, rows in record.tables.items():
            spec = record.table_definitions[name]
            cells = [[(row.get(key), measure.unit) for key, measure in spec.columns.items()] for row in rows]
            sheet = writer.sheet(
                _sheet_name(name),
                [measure.label for measure in spec.columns.values()],
                cells,
                spec.title,
                name,
            )
            if name == rebuild.TABLE:
                rebuild.add_formulas(sheet, writer.numbers[Unit.MONEY], writer.head, record)
        _write_summary(first, writer, view)
    return content.getvalue()
