"""This suite's own block of a policy."""

from typing import Annotated, Literal

from pydantic import Field

from validator.policy.settings import Block, Positive, Probability


class DynamicSettings(Block):
    models: list[Literal["m0", "m1", "m2", "m3", "m4", "m5"]] = ["m5"]
    ar_order: int = Field(1, ge=1, le=6)
    folds: int = Field(3, ge=2, le=20)
    max_loans: int = Field(20_000, ge=100)
    missed_default_cost: Positive = 20
    posterior_draws: Literal[0] | Annotated[int, Field(ge=100, le=100_000)] = 512
    non_default_shares: list[Probability] = Field([], max_length=10)
