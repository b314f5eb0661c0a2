"""The six models of Table 2 in Medina-Olivares et al. (2022)."""

from dataclasses import dataclass
from enum import Enum

from validator.errors import did_you_mean, refusal


class Link(Enum):
    """What the hazard sees of the marker."""

    OBSERVED = "the observed marker"
    INTERCEPT = "the loan's random intercept"
    TREND = "the loan's own trend line"
    SIGNAL = "the marker's expected value, autoregressive term included"


@dataclass(frozen=True)
class Specification:
    effects: int  # 0 none, 1 a random intercept, 2 a random intercept and slope
    autoregressive: bool
    link: Link


SPECIFICATIONS = {
    "m0": Specification(0, False, Link.OBSERVED),
    "m1": Specification(1, False, Link.INTERCEPT),
    "m2": Specification(1, True, Link.INTERCEPT),
    "m3": Specification(2, False, Link.TREND),
    "m4": Specification(2, True, Link.TREND),
    "m5": Specification(2, True, Link.SIGNAL),
}


def specification_named(name: str) -> Specification:
    """The model of that name, from m0 to m5; InputError for any other."""
    if name.lower() not in SPECIFICATIONS:
        raise refusal(
            "joint_model_unknown",
            f"There is no joint model '{name}': choose from m0 to m5.{did_you_mean(name, SPECIFICATIONS)}",
        )
    return SPECIFICATIONS[name.lower()]
