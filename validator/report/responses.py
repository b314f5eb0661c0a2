"""responses.xlsx: the workbook in which a bank answers a run's findings."""

import io
from typing import get_args

from validator.record import Finding, Record, Response
from validator.report.view import View

FILE = "responses.xlsx"
NUMBER, RULE, REPLY, OWNER, DUE, STATUS = "Finding", "Rule id", "Reply", "Owner", "Due date", "Status"
STATUSES: tuple[str, ...] = get_args(Response.model_fields["status"].annotation)
_HOW_TO = [
    "Save a copy of this workbook outside the run's folder, whose files must not change.",
    f"Fill in {REPLY}, {OWNER}, {DUE} and {STATUS} for each finding, and leave the other columns as they are.",
    "Pass the copy to `validator run` with --responses. The answers are printed, and cannot change the verdict.",
]


def key_of(finding: Finding) -> str:
    """Its leading rule, and its subject if it has one. Unlike its number, that is the same in any run."""
    return ": ".join(filter(None, [finding.rules[0], finding.subject]))


def render_responses(record: Record) -> bytes | None:
    """None if no finding is open. Answers that the run already holds are filled in."""
    from validator.report.workbook import new_workbook

    view, content = View(record), io.BytesIO()
    findings = [*view.findings, *(each for each in record.earlier_findings if each.trend == "not_retested")]
    if not findings:
        return None
    rows = []
    for finding in findings:
        lead, response = next(iter(view.members(finding)), None), finding.response or Response()
        evidence, action = (
            (lead.findings[0], lead.action) if lead and lead.findings else ("Not retested.", "")
        )
        about = [finding.name, finding.status, finding.headline, evidence, action]
        rows.append([*about, response.reply, response.owner, "", response.status, key_of(finding)])
    labels = [NUMBER, "Severity", "Headline", "Evidence", "Action", REPLY, OWNER, DUE, STATUS, RULE]
    with new_workbook(content, record) as writer:
        sheet = writer.texts("Responses", labels, rows, "")
        sheet.set_column(2, 5, 42)
        day, due, status = (
            writer.book.add_format({"num_format": "yyyy-mm-dd", "valign": "top"}),
            *map(labels.index, (DUE, STATUS)),
        )
        for row, finding in enumerate(findings, start=1):
            sheet.write(row, due, finding.response and finding.response.due, day)
        sheet.data_validation(1, status, len(rows), status, {"validate": "list", "source": list(STATUSES)})
        writer.texts("How to answer", [f"Findings of run {record.run.id}"], [[line] for line in _HOW_TO], "")
    return content.getvalue()
