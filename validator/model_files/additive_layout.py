"""The layout of models that add up one term a variable: scorecard, logistic and Cox."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, model_validator

from validator.model_files.labels import label_of

MAX_BINS = 1_000
MAX_VARIABLES = 2_000
MAX_MONTHS = 1_200
BOUND_KEYS = ("at_least", "above", "below", "at_most")
WEIGHT_KEYS = ("points", "coefficient", "woe")
LINEAR_KEYS = ("centre", "scale", "floor", "cap", "if_missing")


class _Closed(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]


class Bin(_Closed):
    at_least: float | None = None
    above: float | None = None
    below: float | None = None
    at_most: float | None = None
    values: list[str | bool | float] = []
    missing: bool = False
    other: bool = False
    special: str | None = None  # its name, under which `model_file.special` lists its codes
    points: float | None = None
    coefficient: float | None = None
    woe: float | None = None

    @property
    def is_range(self) -> bool:
        return bool(self.given(*BOUND_KEYS))

    @property
    def start(self) -> float:
        """The smallest float in the range, so that every range is closed and comparisons are exact."""
        if self.above is not None:
            return math.nextafter(self.above, math.inf)
        return -math.inf if self.at_least is None else self.at_least

    @property
    def end(self) -> float:
        if self.below is not None:
            return math.nextafter(self.below, -math.inf)
        return math.inf if self.at_most is None else self.at_most

    @property
    def unit(self) -> str:
        return self.given(*WEIGHT_KEYS)[0]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.given(*WEIGHT_KEYS)) != 1:
            raise ValueError("a bin needs exactly one of points, coefficient and woe")
        if len(self.given("at_least", "above")) > 1 or len(self.given("below", "at_most")) > 1:
            raise ValueError("a bin takes at most one lower and one upper bound")
        if not (self.is_range or self.values or self.missing or self.other or self.special):
            raise ValueError("a bin needs bounds, values, missing: true or other: true")
        if self.start > self.end:
            raise ValueError("no value lies between this bin's bounds")
        return self


class Variable(_Closed):
    coefficient: float | None = None
    centre: float | None = None
    scale: PositiveFloat | None = None
    floor: float | None = None
    cap: float | None = None
    if_missing: float | None = None
    bins: list[Bin] = Field(default=[], max_length=MAX_BINS)

    @property
    def is_categorical(self) -> bool:
        return bool(self.bins) and not any(bin.is_range for bin in self.bins)

    @model_validator(mode="before")
    @classmethod
    def _bare_coefficient(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"coefficient": data}

    @model_validator(mode="after")
    def _one_kind_of_term(self) -> Self:
        if not self.bins:
            if self.coefficient is None:
                raise ValueError("a variable needs a coefficient or bins")
            if self.floor is not None and self.cap is not None and self.floor > self.cap:
                raise ValueError("the floor is above the cap")
            return self
        if misplaced := self.given(*LINEAR_KEYS):
            raise ValueError(f"{misplaced[0]} applies only to a variable without bins")
        if len({bin.unit for bin in self.bins}) > 1:
            raise ValueError("the bins mix points, coefficient and woe. Use one")
        if (self.bins[0].unit == "woe") != (self.coefficient is not None):
            raise ValueError("bins with woe need a coefficient on the variable, and other bins take none")
        return self

    @model_validator(mode="after")
    def _one_bin_a_value(self) -> Self:
        ranges = sorted(
            (bin.start, bin.end, number) for number, bin in enumerate(self.bins, 1) if bin.is_range
        )
        for (_, end, first), (start, _, second) in pairwise(ranges):
            if start <= end:
                raise ValueError(f"bins {first} and {second} overlap")
        for flag in ("missing", "other"):
            if sum(getattr(bin, flag) for bin in self.bins) > 1:
                raise ValueError(f"more than one bin is marked {flag}")
        seen = set()
        for value in (value for bin in self.bins for value in bin.values):
            if ranges and isinstance(value, str):
                raise ValueError(f"the text value '{value}' cannot stand beside numeric ranges")
            if label_of(value) in seen:
                raise ValueError(f"the value '{label_of(value)}' is listed twice")
            seen.add(label_of(value))
        return self


class Scaling(_Closed):
    """A score of `points` stands for `odds` good loans to one bad, which double every `points_to_double`."""

    points: float
    odds: PositiveFloat
    points_to_double: float

    @model_validator(mode="after")
    def _has_slope(self) -> Self:
        if self.points_to_double == 0:
            raise ValueError("points_to_double cannot be 0")
        return self


class Baseline(_Closed):
    survival: dict[PositiveInt, Annotated[float, Field(gt=0, le=1)]] | None = None
    cumulative_hazard: dict[PositiveInt, Annotated[float, Field(ge=0)]] | None = None

    def hazards(self) -> dict[int, float]:
        """The cumulative hazard, in the order of the months."""
        from_survival = {months: -math.log(share) for months, share in (self.survival or {}).items()}
        return dict(sorted((self.cumulative_hazard or from_survival).items()))

    @model_validator(mode="after")
    def _one_monotone_curve(self) -> Self:
        if bool(self.survival) == bool(self.cumulative_hazard):
            raise ValueError("give either survival or cumulative_hazard, by month")
        if max(self.hazards()) > MAX_MONTHS:
            raise ValueError(f"the baseline cannot go beyond month {MAX_MONTHS:,}")
        for (_, earlier), (months, later) in pairwise(self.hazards().items()):
            if later < earlier:
                raise ValueError(f"survival cannot rise, nor cumulative hazard fall, as at month {months}")
        return self


class AdditiveModel(_Closed):
    type: Literal["scorecard", "logistic", "cox"]
    variables: dict[str, Variable] = Field(min_length=1, max_length=MAX_VARIABLES)
    base_points: float | None = None
    scaling: Scaling | None = None
    intercept: float | None = None
    baseline: Baseline | None = None

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        required = {"scorecard": "scaling", "logistic": "intercept", "cox": "baseline"}[self.type]
        given = self.given("base_points", "scaling", "intercept", "baseline")
        if required not in given and self.type != "scorecard":  # whose points the manifest may scale
            raise ValueError(f"a {self.type} model needs `{required}` to give probabilities")
        for key in given:
            if key != required and (key, self.type) != ("base_points", "scorecard"):
                raise ValueError(f"`{key}` does not belong in a {self.type} model")
        wrong_unit = "coefficient" if self.type == "scorecard" else "points"
        for name, variable in self.variables.items():
            if variable.bins and variable.bins[0].unit == wrong_unit:
                raise ValueError(
                    f"the bins of {name} give {wrong_unit}, which a {self.type} model does not use"
                )
        return self
