"""Reads a bank's answers to findings, and sets them beside the findings of a run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from validator.common.formatting import listed
from validator.errors import InputError, did_you_mean, fault, refusal
from validator.record import Finding, Fingerprint, Record, Response
from validator.report.responses import DUE, NUMBER, OWNER, REPLY, RULE, STATUS, STATUSES
from validator.tables import ReadOptions, read_table

_SAME_STATUS = {
    "": "open",
    "closed": "done",
    "completed": "done",
    "complete": "done",
    "ongoing": "in progress",
}


@dataclass(frozen=True)
class Answer:
    number: str
    rule: str
    response: Response


def read_responses(path: Path, inputs: list[Fingerprint]) -> list[Answer]:
    names = (NUMBER, RULE, REPLY, OWNER, DUE, STATUS)
    options = ReadOptions(sheet="Responses") if path.suffix.lower() == ".xlsx" else ReadOptions()
    table = read_table(path, options, expected=names)
    inputs.append(Fingerprint(role="responses", name=path.name, sha256=table.sha256, size=table.size))
    headers = {name: header for name in names if (header := table.find(name))}
    if lacking := [name for name in names if name not in headers]:
        message = f"{path.name}: it lacks the columns {listed(lacking)}. Start from a run's responses.xlsx."
        raise refusal("column_missing", message, file=path.name, column=lacking[0])
    text = {name: table.labels(header).fillna("").tolist() for name, header in headers.items()}
    due, answers, faults = table.dates(headers[DUE]).values, [], []

    def cell_fault(code: str, row: int, name: str, cause: str) -> None:
        message = f"{path.name}, {table.place(row)}, column {name}: '{text[name][row]}' {cause}"
        faults.append(
            fault(code, message, file=path.name, column=headers[name], rows=[table.row_numbers[row]])
        )

    for row in range(len(table)):
        written = " ".join(text[STATUS][row].casefold().replace("_", " ").split())
        if (status := _SAME_STATUS.get(written, written)) not in STATUSES:
            cause = f"is not one of {', '.join(STATUSES)}.{did_you_mean(status, STATUSES)}"
            cell_fault("response_status_unknown", row, STATUS, cause)
        if text[DUE][row] and np.isnat(due[row]):
            cell_fault("response_date_unreadable", row, DUE, "is not a date. Write it as 2027-03-31.")
        if text[RULE][row] and text[RULE][row] in text[RULE][:row]:
            cell_fault("response_repeated", row, RULE, "is answered twice. Keep one row.")
        if not faults:
            day = due[row].astype("datetime64[D]").item()
            response = Response.model_validate(
                {"reply": text[REPLY][row], "owner": text[OWNER][row], "due": day, "status": status}
            )
            if response != Response():
                answers.append(Answer(text[NUMBER][row], text[RULE][row], response))
    if faults:
        raise InputError(*faults)
    return answers


def _answered(findings: list[Finding], answer: Answer) -> Finding | None:
    """By rule, since the numbers of a run without --previous need not be those that the bank saw."""
    if not answer.rule:
        return next((each for each in findings if each.name == answer.number.upper()), None)
    rule, _, subject = answer.rule.partition(": ")
    return min(
        (
            each
            for each in findings
            if rule in each.rules and (not subject or subject == each.subject.strip())
        ),
        key=lambda each: each.rules.index(rule),
        default=None,
    )


def attach_responses(record: Record, answers: list[Answer]) -> None:
    taken = set()
    for answer in answers:
        finding = _answered([*record.findings, *record.earlier_findings], answer)
        if finding and finding.number not in taken:
            finding.response = answer.response
            taken.add(finding.number)
        else:
            record.other_responses[" ".join(filter(None, [answer.number, answer.rule]))] = answer.response
