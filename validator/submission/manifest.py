"""The form of submission.yaml."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from validator.common.arrays import FloatArray
from validator.common.inputs import Roles, SideTable
from validator.common.vocabulary import Prepayment
from validator.errors import did_you_mean
from validator.model_files import ModelFile
from validator.submission.roles import ROLES, SIDE_TABLES
from validator.submission.units import ONES, divisors, units_by_key
from validator.tables import ReadOptions
from validator.tables.date_spellings import single_date
from validator.tables.unit_words import stated_currency, stated_unit

MAX_GRADES = 1000


def _as_label(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value) if isinstance(value, int | float) else value


def _date_as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def _as_day(value: Any) -> Any:
    """pydantic would take 20251231 for a count of seconds."""
    is_timestamp = isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d[T ]", value)
    return (
        single_date(_as_label(value)) if isinstance(value, str | int | float) and not is_timestamp else value
    )


Day = Annotated[date, BeforeValidator(_as_day)]
Label = Annotated[str, BeforeValidator(_as_label), Field(max_length=300)]
Labels = Annotated[list[Label], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Block(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, protected_namespaces=())


def _no_repeats(values: list[str]) -> list[str]:
    repeated = [value for value, times in Counter(values).items() if times > 1]
    if repeated:
        raise ValueError(f"'{repeated[0]}' is listed twice")
    return values


class Events(Block):
    default: Labels
    prepaid: Labels = []
    matured: Labels = []
    censored: Labels = []

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        _no_repeats([*self.default, *self.prepaid, *self.matured, *self.censored])
        return self


class Outcomes(Block):
    """The values of the `default` column. Any other is invalid, so that none counts as good by oversight."""

    default: Labels = Field(min_length=1)
    good: Labels = Field(min_length=1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        _no_repeats([*self.default, *self.good])
        return self


ColumnsByMonth = dict[Annotated[int, Field(gt=0, le=1200)], Label]


class CurveColumns(Block):
    kind: Literal["cumulative_pd", "survival", "hazard"] = "cumulative_pd"
    prepayment: Prepayment = "competing"
    columns: ColumnsByMonth = {}


class PrepaymentColumns(Block):
    kind: Literal["cumulative", "survival", "hazard"] = "cumulative"
    default: Prepayment = "competing"  # whether the curve allows for loans that default first
    columns: ColumnsByMonth = {}


class RateGapMarker(Block):
    """A marker that is derived from the column of unpaid principal."""

    implicit_rate_gap: Label


class Declared(Block):
    auc: float | None = Field(None, ge=0, le=1)
    rwa: float | None = Field(None, gt=0)
    loans: float | None = Field(None, gt=0)
    ead: float | None = Field(None, gt=0)
    defaults: float | None = Field(None, gt=0)
    initial_auc: float | None = Field(None, ge=0, le=1)
    initial_lgd_gauc: float | None = Field(None, ge=0, le=1)
    initial_ccf_gauc: float | None = Field(None, ge=0, le=1)
    initial_cv: float | None = Field(None, ge=0)
    long_run_default_rate: float | None = Field(None, gt=0, lt=1)


class Scaling(Block):
    """A score of `points` stands for `odds` good loans to one bad, and the odds double every `points_to_double`."""

    points: float
    odds: float = Field(gt=0)
    points_to_double: float

    @field_validator("points_to_double")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if value == 0:
            raise ValueError("it cannot be 0; make it negative if a higher score is a worse one")
        return value

    def pd(self, score: FloatArray) -> FloatArray:
        doublings = np.clip((score - self.points) / self.points_to_double, -500, 500)
        return 1 / (1 + self.odds * 2.0**doublings)


def _check_roles(given: Collection[str], roles: Collection[str], of: str = "") -> None:
    for role in given:
        if role not in roles:
            raise ValueError(f"'{role}' is not a role{of}.{did_you_mean(role, roles)}")


def _check_units(given: dict[str, str], roles: Roles) -> None:
    known = units_by_key(roles)
    for role, unit in given.items():
        if role not in known:
            raise ValueError(f"'{role}' takes no unit; these do: {', '.join(known)}")
        if unit not in known[role]:
            raise ValueError(f"the unit of {role} is one of {', '.join(known[role])}, not '{unit}'")


class TableFile(Block):
    """A table, with what sets it apart from the manifest's own `columns`, `read` and `units`."""

    path: str | Annotated[list[str], Field(min_length=1)]  # a file, a pattern, or a list of either
    columns: dict[str, Label | None] = {}
    read: ReadOptions = ReadOptions()
    units: dict[str, str] = {}

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path


class MacroFile(TableFile):
    series: Annotated[Labels, AfterValidator(_no_repeats)] = []  # if empty, every column but the month
    differenced: Labels = []  # series that enter as their change over twelve months


class Manifest(Block):
    """The keys that build the sample. `manifest_form` adds those of the suites."""

    roles: ClassVar[Roles] = ROLES
    side_tables: ClassVar[Mapping[str, SideTable]] = SIDE_TABLES

    format: Annotated[Literal[1], BeforeValidator(lambda value: 1 if value == "1" else value)] = 1
    institution: Label = ""
    model: Label = ""
    reference_date: Day | None = None
    currency: Label = Field("", max_length=20)
    horizon_months: float = Field(12, gt=0, le=1200)
    euro_rate: float | None = Field(None, gt=0)
    observed_until: Day | None = None
    data: TableFile | None = None
    development: TableFile | None = None
    rejected: TableFile | None = None
    panel: TableFile | None = None
    defaults: TableFile | None = None
    master_scale: TableFile | None = None
    macro: MacroFile | None = None
    repayments: TableFile | None = None
    period_months: float | None = Field(None, gt=0, le=120)
    model_file: ModelFile | None = None
    score: Scaling | None = None
    columns: dict[str, Label | None] = {}
    constants: dict[str, Annotated[bool | float | str, BeforeValidator(_date_as_text)]] = {}
    units: dict[str, str] = {}
    read: ReadOptions = ReadOptions()
    grades: Labels | None = Field(None, min_length=1, max_length=MAX_GRADES)
    events: Events | None = None
    outcomes: Outcomes | None = None
    default_after_days: float | None = Field(None, ge=0)
    curve: CurveColumns = CurveColumns()
    prepayment_curve: PrepaymentColumns = PrepaymentColumns()
    features: Labels = []
    marker: Label | RateGapMarker | None = None
    segments: Labels = []
    declared: Declared = Declared()
    invalid_rows: Literal["refuse", "exclude"] = "refuse"

    @field_validator("model_file", mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("marker", mode="before")
    @classmethod
    def _one_kind_of_marker(cls, value: Any) -> Any:
        if isinstance(value, dict) and list(value) != ["implicit_rate_gap"]:
            raise ValueError("name a column, or write {implicit_rate_gap: COLUMN} with the unpaid principal")
        return value

    @classmethod
    def table_keys(cls) -> tuple[str, ...]:
        return ("data", "development", "rejected", "panel", *cls.side_tables)

    @classmethod
    def every_role(cls) -> Roles:
        return {name: role for each in cls.side_tables.values() for name, role in each.roles.items()} | {
            **cls.roles
        }

    @field_validator("*", mode="before")
    @classmethod
    def _bare_table(cls, value: Any, field: ValidationInfo) -> Any:
        if field.field_name not in cls.table_keys() or isinstance(value, dict | TableFile):
            return value
        return {"path": value} if value else None

    @field_validator("*")
    @classmethod
    def _roles_and_units(cls, value: Any, field: ValidationInfo) -> Any:
        if isinstance(value, TableFile):
            side = cls.side_tables.get(str(field.field_name))
            _check_roles(value.columns, side.roles if side else cls.roles, " of this table")
            _check_units(value.units, cls.every_role())
        elif field.field_name == "units":
            _check_units(value, cls.every_role())
        return value

    @field_validator("grades", "features", "segments")
    @classmethod
    def _distinct(cls, values: list[str] | None) -> list[str] | None:
        return values and _no_repeats(values)

    @field_validator("columns", "constants")
    @classmethod
    def _known_roles(cls, mapping: dict[str, Any], field: ValidationInfo) -> dict[str, Any]:
        _check_roles(mapping, cls.every_role() if field.field_name == "columns" else cls.roles)
        return mapping

    @model_validator(mode="after")
    def _one_source_a_role(self) -> Self:
        for role in self.constants:
            if self.defaults and role in ("default", "event", "default_date"):
                raise ValueError(f"outcomes come from `defaults`, so '{role}' cannot be a constant")
            if self.columns.get(role) or (self.data and self.data.columns.get(role)):
                raise ValueError(f"'{role}' is under both `columns` and `constants`; keep one")
            if role in self.units:
                usual = (
                    "a date" if self.roles[role].kind in ("date", "period") else next(iter(divisors(role)))
                )
                raise ValueError(f"`units` apply to columns; convert the constant {role} itself ({usual})")
        return self

    @property
    def marker_name(self) -> str | None:
        return "implicit rate gap" if isinstance(self.marker, RateGapMarker) else self.marker

    def divisor(self, role: str) -> float:
        return divisors(role)[self.units[role]] if role in self.units else 1.0

    @property
    def currency_code(self) -> str:
        name = self.currency.strip().upper()
        return stated_currency(name.replace("US$", "USD ")) or name

    @property
    def amount_unit(self) -> float:
        """What one of the report's amounts stands for: a million if `currency` is "EUR m"."""
        return round(1 / ONES.get(stated_unit(self.currency, "money") or "", 1))

    @property
    def months_a_time_unit(self) -> float:
        """A `time` with a stated unit is in months once it has been read; any other counts periods."""
        return 1 if "time" in self.units else self.period_months or 1

    def for_table(self, key: str) -> "Manifest":
        """The manifest as one table sees it: with that table's own `columns`, `read` and `units` on top."""
        own = getattr(self, key) or TableFile(path="")
        not_shared = {"names": None} if key in (*self.side_tables, "rejected") else {}
        settings = {
            "read": self.read.model_copy(update=not_shared | own.read.model_dump(exclude_none=True)),
            "units": self.units | own.units,
        }
        if key in self.side_tables:
            return type(self)(columns=own.columns, currency=self.currency, **settings)
        # Beside a register, these describe its columns.
        elsewhere = ("default_date", "cure_date") if self.defaults else ()
        shared = {
            role: name for role, name in self.columns.items() if role in self.roles and role not in elsewhere
        }
        constants = {role: value for role, value in self.constants.items() if not own.columns.get(role)}
        return self.model_copy(update={"columns": shared | own.columns, "constants": constants, **settings})


def manifest_form(roles: Roles, tables: Mapping[str, SideTable], keys: Mapping[str, Any]) -> type[Manifest]:
    """With further roles in the sample, further tables, and other keys by their types."""
    kinds = dict.fromkeys(tables, TableFile) | dict(keys)
    fields: dict[str, Any] = {key: (kind | None, None) for key, kind in kinds.items()}
    form = create_model("Manifest", __base__=Manifest, **fields)
    form.roles, form.side_tables = {**ROLES, **roles}, {**SIDE_TABLES, **tables}
    return form
