"""Reads a bank's answers to findings, and sets them beside the findings of a run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from validator.common.formatting import listed
from validator.errors import InputError, did_you_mean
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
        raise InputError(
            f"{path.name}: it lacks the columns {listed(lacking)}. Start from a run's responses.xlsx."
        )
    text = {name: table.labels(header).fillna("").tolist() for name, header in headers.items()}
    due, answers, faults = table.dates(headers[DUE]).values, [], []
    for row in range(len(table)):
        place, written = (
            f"{path.name}, {table.place(row)}",
            " ".join(text[STATUS][row].casefold().replace("_", " ").split()),
        )
        status = _SAME_STATUS.get(written, written)
        if status not in STATUSES:
            faults.append(
                f"{place}, column {STATUS}: '{text[STATUS][row]}' is not one of "
                f"{', '.join(STATUSES)}.{did_you_mean(status, STATUSES)}"
            )
        elif text[DUE][row] and np.isnat(due[row]):
            faults.append(f"{place}, column {DUE}: '{text[DUE][row]}' is not a date. Write it as 2027-03-31.")
        elif text[RULE][row] and text[RULE][row] in text[RULE][:row]:
            faults.append(f"{place}, column {RULE}: '{text[RULE][row]}' is answered twice. Keep one row.")
        else:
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
    return min(
        (each for each in findings if answer.rule in each.rules),
        key=lambda each: each.rules.index(answer.rule),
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
