"""Sets the runs of a batch side by side, as a record that the report can render."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from validator.audit.provenance import sha256, versions
from validator.audit.trail import Audit
from validator.common.formatting import counted, listed, printable
from validator.common.output import Output, store
from validator.pipeline.batch import outliers
from validator.pipeline.batch.catalogue import AMOUNTS, CATALOGUE, FROM_METRICS, SUBMISSIONS
from validator.pipeline.batch.discovery import Found
from validator.pipeline.batch.task import Settings
from validator.pipeline.results import Results
from validator.pipeline.validation import new_results
from validator.record import CheckResult, Fingerprint, Record, Row, RuleResult
from validator.report.view import View

_WORST_FIRST = ("red", "inconclusive", "amber", "green")
Runs = dict[str, Record]


@dataclass(frozen=True)
class Entry:
    """A submission with its run, or with the reason that it has none."""

    submission: Found
    record: Record | None = None
    audit: Audit | None = None
    skipped: bool = False
    error: str = ""
    is_bad_input: bool = False

    @property
    def state(self) -> str:
        if self.record is None:
            return "bad input" if self.is_bad_input else "failed"
        return f"{self.record.verdict}{' (unchanged)' if self.skipped else ''}"

    @property
    def fingerprint(self) -> Fingerprint:
        if self.audit:
            return Fingerprint(
                role="results", name=self.submission.name, sha256=self.audit.outputs["results.json"]
            )
        return Fingerprint(
            role="error", name=self.submission.name, sha256=sha256(printable(self.error).encode())
        )


def _submission_row(name: str, record: Record) -> Row:
    statuses = [rule.status for rule in record.rules]
    findings = [finding.status for finding in View(record).findings]
    ids = record.shortfall_ids
    metrics = FROM_METRICS | {
        "shortfall": ids["total"],
        "shortfall_lower": ids["lower"],
        "shortfall_upper": ids["upper"],
    }
    if not record.amounts_are_notional:
        metrics |= AMOUNTS | {"shortfall_amount": ids["amount"]}
    return {
        "submission": name,
        **record.subject.model_dump(),
        "currency": record.currency.strip() or None,
        "verdict": record.verdict,
        "red": statuses.count("red"),
        "amber": statuses.count("amber"),
        "red_findings": findings.count("red"),
        "amber_findings": findings.count("amber"),
        "main_finding": next(
            (rule.headline or rule.title for rule in View(record).rules("red", "amber")), None
        ),
        **{column: record.metrics.get(metric) for column, metric in metrics.items()},
        "run": record.run.id,
    }


def _totals(submissions: list[Row]) -> list[Row]:
    """Never across currencies, and without netting: one bank's surplus does not cover another's shortfall."""
    by_currency = defaultdict(list)
    for row in submissions:
        if row["currency"] and row.get("rwa") is not None:
            by_currency[row["currency"].upper()].append(row)
    totals = []
    for currency, rows in sorted(by_currency.items()):
        total = {"currency": currency, "submissions": len(rows)}
        total |= {column: sum(row[column] for row in rows) for column in ("ead", "rwa")}
        if judged := [row for row in rows if row["shortfall_amount"] is not None]:
            short = [row for row in judged if row["shortfall_amount"] > 0]
            significant = [row for row in short if (row["shortfall_lower"] or 0) > 0]
            total["short"] = len(short)
            total["shortfall_amount"] = sum(row["shortfall_amount"] for row in short)
            total["significant_amount"] = sum(row["shortfall_amount"] for row in significant)
        totals.append(total)
    return totals


def _recurring(runs: Runs) -> list[Row]:
    evaluated: dict[str, dict[str, RuleResult]] = defaultdict(dict)
    for name, record in runs.items():
        for rule in record.rules:
            if rule.status != "not_evaluated":
                evaluated[rule.id][name] = rule
    leading = {finding.rules[0] for record in runs.values() for finding in View(record).findings}
    found: list[Row] = []
    for rule_id, rules in evaluated.items():
        red, amber = ([name for name in rules if rules[name].status == level] for level in ("red", "amber"))
        if len(raised := red + amber) > 1:
            found.append(
                {"id": rule_id, "title": rules[raised[0]].title, "red": len(red), "amber": len(amber)}
                | {
                    "evaluated": len(rules),
                    "share": len(raised) / len(rules),
                    "submissions": ", ".join(raised),
                    "leads": rule_id in leading,
                }
            )
    return sorted(found, key=lambda row: (-row["red"] - row["amber"], -row["red"], row["id"]))


def _caveats(record: Record) -> list[str]:
    found = [f"{check.title} failed: {check.reason}" for check in record.checks if check.status == "failed"]
    if required := [
        f"“{rule.title}”" for rule in record.rules if rule.required and rule.status == "not_evaluated"
    ]:
        found.append(f"Required and not evaluated: {listed(required)}.")
    if any(each.kind == "capital" and each.share is None for each in record.headlines):
        found.append("Its shortfall could not be evaluated, and is in no sum.")
    if excluded := record.metrics.get("sample.excluded_rows"):
        found.append(f"Left out as invalid: {counted(excluded, 'row')}.")
    found += [sentence for sentence in record.caveats if sentence.startswith("Left out of ")]
    found += [f"Assumed. {sentence}" for sentence in record.assumptions]
    if not (record.currency.strip() or record.amounts_are_notional):
        found.append("It names no currency, so its amounts are in no sum.")
    if record.subject.horizon_months != 12:
        found.append(f"Its PDs and default rate are over {record.subject.horizon_months:g} months.")
    theirs, ours = record.run.versions, versions()
    if others := [name for name in theirs | ours if theirs.get(name) != ours.get(name)]:
        found.append(f"It was validated with other versions than this comparison's: {listed(others)}.")
    return found


def _notes(passed_over: Sequence[str], left_over: Sequence[str]) -> list[str]:
    lists = {
        "Tables that were not validated, as they belong to no submission.yaml": passed_over,
        "Runs of an earlier call that are not compared, as their submission is gone or now fails": left_over,
    }
    return [printable(f"{text}: {listed(names, 20)}.") for text, names in lists.items() if names]


def compare(
    entries: Sequence[Entry],
    settings: Settings,
    passed_over: Sequence[str] = (),
    left_over: Sequence[str] = (),
) -> Results:
    rows = [_submission_row(entry.submission.name, entry.record) for entry in entries if entry.record]
    rows.sort(key=lambda row: (_WORST_FIRST.index(row["verdict"]), -(row["shortfall"] or 0)))
    records = {entry.submission.name: entry.record for entry in entries if entry.record}
    runs = {row["submission"]: records[row["submission"]] for row in rows}
    errors = [
        {"submission": entry.submission.name, "kind": entry.state, "error": printable(entry.error)}
        for entry in entries
        if entry.record is None
    ]
    output = Output()
    verdicts = {verdict: sum(row["verdict"] == verdict for row in rows) for verdict in _WORST_FIRST}
    output.add("batch", submissions=len(entries), **verdicts, errors=len(errors))
    output.tables = {
        "batch.submissions": [row | {"number": number} for number, row in enumerate(rows, start=1)],
        "batch.errors": errors,
        "batch.totals": _totals(rows),
        "batch.headlines": [
            {"submission": name, **each.model_dump(exclude={"detail", "parts"})}
            for name, record in runs.items()
            for each in record.headlines
        ],
        "batch.outliers": [
            row | {"measure": SUBMISSIONS[row["id"]].label, "unit": SUBMISSIONS[row["id"]].unit.value}
            for row in outliers.find_outliers(rows)
        ],
        "batch.recurring": _recurring(runs),
        "batch.findings": [
            {
                "submission": name,
                "status": rule.status,
                "id": rule.id,
                "title": rule.title,
                "finding": finding,
            }
            for name, record in runs.items()
            for rule in View(record).rules("red", "amber")
            for finding in rule.findings
        ],
        "batch.caveats": [
            {"submission": name, "caveat": caveat}
            for name, record in runs.items()
            for caveat in _caveats(record)
        ],
    }
    results = new_results(
        settings.policy, [entry.fingerprint for entry in entries], settings.seed, kind="batch"
    )
    store(output, results, CATALOGUE)
    results.checks = [
        CheckResult(id="batch", title="Comparison", status="done", notes=_notes(passed_over, left_over)),
        outliers.account(len(rows)),
    ]
    return results
