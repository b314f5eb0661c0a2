"""The content of results.json: everything a report shows, as plain data."""

import json
import os
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from validator.common.catalogue import Measure, TableSpec
from validator.errors import Cause, InputError

Verdict = Literal["green", "amber", "red", "inconclusive"]
RuleStatus = Literal["green", "amber", "red", "not_evaluated"]
Trend = Literal["new", "continuing", "closed", "not_retested"]
Row = dict[str, Any]


class Data(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, protected_namespaces=())


class Subject(Data):
    institution: str = ""
    model: str = ""
    reference_date: str = ""
    currency: str = ""
    horizon_months: float = 12


class Fingerprint(Data):
    role: str
    name: str
    sha256: str
    size: int = 0


class Condition(Data):
    level: str
    measure: str
    comparison: str
    threshold: float


class RuleResult(Data):
    id: str
    title: str
    status: RuleStatus
    headline: str = ""  # what is wrong, for a red or amber rule
    findings: list[str] = []
    remarks: list[str] = []
    reason: str = ""
    cause: Cause | None = None
    required: bool = False
    basis: str = ""
    prescribed: bool = False
    action: str = ""
    topic: str = ""
    area: str = ""
    part_of: list[str] = []
    section: str = ""
    conditions: list[Condition] = []
    measures: dict[str, Measure] = {}
    values: dict[str, float | None] = {}  # of the deciding row, for a rule over a table
    deciding_row: str = ""
    table: str = ""
    rows: list[int] = []  # positions in that table of the rows that are red or amber
    sound: str = ""  # what a green rule shows, if page one may lead with it
    trend: Trend | None = None


class Response(Data):
    """What the bank says of a finding."""

    reply: str = ""
    owner: str = ""
    due: date | None = None
    status: Literal["open", "in progress", "done", "disputed"] = "open"


class Finding(Data):
    """The red and amber rules that have one cause. The first of `rules` leads."""

    number: int
    rules: list[str]
    status: RuleStatus
    headline: str
    trend: Trend | None = None
    response: Response | None = None

    @property
    def name(self) -> str:
        return f"F{self.number}"


class CheckResult(Data):
    id: str
    title: str
    status: Literal["done", "not_evaluated", "failed"]
    reason: str = ""
    cause: Cause | None = None
    notes: list[str] = []
    missing: dict[str, str] = {}  # why a metric or table, named by the start of its id, has no value
    missing_causes: dict[str, Cause] = {}


class Deficiency(Data):
    grade: int | None
    label: str
    reason: str


class Provenance(Data):
    id: str = ""
    created: str = ""
    seed: int = 0
    inputs: list[Fingerprint] = []
    policy_sha256: str = ""
    templates_sha256: str = ""
    versions: dict[str, str] = {}


class Record(Data):
    format: Literal[1] = 1
    kind: Literal["validation", "study", "batch"] = "validation"
    verdict: Verdict | None = None  # a study or a batch has none of its own
    subject: Subject = Subject()
    metrics: dict[str, int | float | None] = {}
    tables: dict[str, list[Row]] = {}
    rules: list[RuleResult] = []
    findings: list[Finding] = []
    earlier_findings: list[Finding] = []  # raised before and not now: closed, or not retested
    last_finding: int = 0  # the highest number ever given, so that none is given twice
    other_responses: dict[str, Response] = {}  # to findings that this run does not know
    checks: list[CheckResult] = []
    deficiency: Deficiency | None = None
    assumptions: list[str] = []
    caveats: list[str] = []  # what was left out of the figures, for page one
    omissions: list[str] = []
    interpretations: list[str] = []
    opinion: str = ""
    previous_run: str = ""
    policy: dict[str, Any] = {}
    logo: str = ""  # as a data URI, so that the results alone can be rendered
    metric_definitions: dict[str, Measure] = {}
    table_definitions: dict[str, TableSpec] = {}
    run: Provenance = Provenance()

    @property
    def amounts_are_notional(self) -> bool:
        return self.metrics.get("capital.ead_assumed") == 1

    @property
    def shortfall_ids(self) -> dict[str, str]:
        """The metrics of page one's figure. Results of version 1.0 have an earlier one."""
        ends = ("lower", "upper", "amount")
        if "shortfall.total" not in self.metrics and all(check.id != "shortfall" for check in self.checks):
            return {"total": "capital.judged_shortfall"} | {
                end: f"capital.judged_shortfall_{end}" for end in ends
            }
        return {end: f"shortfall.{end}" for end in ("total", *ends)}

    @property
    def currency(self) -> str:
        """Blank where the EAD was assumed, since amounts are then not money."""
        return "" if self.amounts_are_notional else self.subject.currency

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"), indent=1, allow_nan=False, ensure_ascii=False) + "\n"

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """From results.json, or from the run folder that holds it."""
        file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
        try:
            return cls.parse(file.read_bytes(), str(file))
        except OSError as error:
            raise InputError(f"{file}: cannot be read ({error.strerror}).") from error

    @classmethod
    def parse(cls, content: bytes, name: str) -> Self:
        try:
            record = cls.model_validate_json(content)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"])) or "content"
            raise InputError(
                f"{name}: not results that this version can read ({place}: {fault['msg']})."
            ) from error
        if not {"format", "metrics", "tables", "checks", "policy"} <= record.model_fields_set:
            raise InputError(f"{name}: not the results.json of a run.")
        return record
