"""The content of results.json: everything a report shows, as plain data."""

import json
import math
import os
from collections.abc import Mapping
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from validator.common.catalogue import Measure, TableSpec
from validator.errors import DISTRIBUTION, Cause, refusal

Verdict = Literal["green", "amber", "red", "inconclusive"]
RuleStatus = Literal["green", "amber", "red", "not_evaluated"]
Trend = Literal["new", "continuing", "closed", "not_retested"]
Row = dict[str, Any]
_SHORTFALL = {end: f"shortfall.{end}" for end in ("total", "lower", "upper", "amount")}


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


class Evidence(Data):
    """What one rule contributes to one finding."""

    rule: str
    status: RuleStatus
    headline: str
    sentences: list[str]
    rows: list[int] = []


class Finding(Data):
    """One cause, with the red and amber rules that show it. The first of `rules` leads, and the rest are symptoms."""

    number: int
    rules: list[str]
    status: RuleStatus
    headline: str
    cause: str = ""  # an id, such as "segment"
    subject: str = ""  # such as "region = North"; blank for the whole book
    action: str = ""
    amount: float | None = None  # its part of a headline's amount
    evidence: list[Evidence] = []  # in the order of `rules`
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


class Part(Data):
    """A step towards a headline's amount. The finding with the same `cause` and `subject` takes its amount."""

    label: str
    amount: float
    cause: str = ""
    subject: str = ""


class Headline(Data):
    """A suite's figure for page one. A positive `amount` is missing, and `share` is its share of what is held."""

    kind: str  # amounts of different kinds are never added
    label: str
    amount: float | None = None
    currency: str | None = None  # blank if the amount is not money
    share: float | None = None
    detail: str = ""
    parts: list[Part] = []

    @field_validator("amount", "share", mode="before")
    @classmethod
    def _none_for_nan(cls, value: Any) -> Any:
        return None if isinstance(value, Real) and not math.isfinite(value) else value

    @classmethod
    def of_capital(cls, metrics: Mapping[str, Any], ids: Mapping[str, str] = _SHORTFALL) -> Self:
        amount, share = (metrics.get(ids[name]) for name in ("amount", "total"))
        currency = "" if metrics.get("capital.ead_assumed") == 1 else None
        return cls(kind="capital", label="Capital shortfall", amount=amount, currency=currency, share=share)


class Plugin(Data):
    """A suite or a challenger from another package."""

    group: str
    name: str
    package: str
    version: str
    sha256: str  # of the package's files


class Provenance(Data):
    id: str = ""
    created: str = ""
    seed: int = 0
    inputs: list[Fingerprint] = []
    policy_sha256: str = ""
    templates_sha256: str = ""
    versions: dict[str, str] = {}
    plugins: list[Plugin] = []


class Record(Data):
    format: Literal[1] = 1
    kind: Literal["validation", "study", "batch"] = "validation"
    verdict: Verdict | None = None  # a study or a batch has none of its own
    provisional: str = ""  # why the verdict is, if it is
    subject: Subject = Subject()
    headlines: list[Headline] = []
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
    def earlier_method(self) -> str:
        """The version that made these results, if it found the level and the shortfall otherwise than this one."""
        version = self.run.versions.get(DISTRIBUTION, "")
        return version if version.startswith(("1.0.", "1.1.")) else ""

    @property
    def shortfall_ids(self) -> dict[str, str]:
        """The metrics of page one's figure. Results of version 1.0 have an earlier one."""
        ends = ("lower", "upper", "amount")
        if "shortfall.total" not in self.metrics and all(check.id != "shortfall" for check in self.checks):
            return {"total": "capital.judged_shortfall"} | {
                end: f"capital.judged_shortfall_{end}" for end in ends
            }
        return _SHORTFALL

    @model_validator(mode="after")
    def _with_headline(self) -> Self:
        """Results before version 1.2 store none, and all of them are about capital."""
        if self.kind == "validation" and self.checks and "headlines" not in self.model_fields_set:
            capital = Headline.of_capital(self.metrics, self.shortfall_ids)
            self.headlines = [capital.model_copy(update={"currency": self.currency})]
        return self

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
            raise refusal(
                "file_unreadable", f"{file}: cannot be read ({error.strerror}).", file=file
            ) from error

    @classmethod
    def parse(cls, content: bytes, name: str) -> Self:
        try:
            record = cls.model_validate_json(content)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"])) or "content"
            message = f"{name}: not results that this version can read ({place}: {fault['msg']})."
            raise refusal("results_unreadable", message, file=name) from error
        if not {"format", "metrics", "tables", "checks", "policy"} <= record.model_fields_set:
            raise refusal("results_unreadable", f"{name}: not the results.json of a run.", file=name)
        return record
