"""results.xlsx: the findings, then every table on a sheet of its own."""

import io
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook

from validator.common.catalogue import Measure, Unit
from validator.record import Record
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


class _Writer:
    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.head = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        self.text = book.add_format({"text_wrap": True, "valign": "top"})
        self.numbers = {
            unit: book.add_format({"num_format": f, "valign": "top"}) for unit, f in _NUMBER_FORMATS.items()
        }

    def sheet(self, name: str, labels: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        name = re.sub(r"[\[\]:*?/\\']", "_", name)[:31]
        taken = {sheet.name.casefold() for sheet in self.book.worksheets()}
        sheet = self.book.add_worksheet(f"{name[:27]} {len(taken)}" if name.casefold() in taken else name)
        widths = [14] * len(labels)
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

    def texts(self, name: str, labels: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.sheet(name, labels, [[(text, Unit.TEXT) for text in row] for row in rows])


def _findings(record: Record) -> list[list[str]]:
    return [
        [
            rule.status.replace("_", " "),
            rule.title,
            text,
            rule.action if rule.findings else "",
            rule.trend or "",
            rule.id,
            rule.basis,
        ]
        for rule in View(record).rules("red", "amber", "not_evaluated", "green")
        for text in rule.findings or rule.remarks or [rule.reason]
    ]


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
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.fromisoformat(record.run.created).replace(tzinfo=None)})
        writer = _Writer(book)
        if record.rules:
            writer.texts(
                "Findings",
                ["Status", "Rule", "Finding", "Action", "Since last run", "Id", "Basis"],
                _findings(record),
            )
        writer.texts("About", ["Item", "Text"], _about(record))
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
        writer.sheet("Metrics", ["Measure", "Value", "Id", "Source"], metrics)
        for name, rows in record.tables.items():
            columns = record.table_definitions[name].columns
            cells = [[(row.get(key), measure.unit) for key, measure in columns.items()] for row in rows]
            writer.sheet(name, [measure.label for measure in columns.values()], cells)
    return content.getvalue()
