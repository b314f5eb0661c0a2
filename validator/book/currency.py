"""Converts a book's amounts to the currencies in which regulation states its limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from validator.portfolio import Submission

_PER_EURO = {"EUR": 1.0, "USD": 1.1, "GBP": 0.85}  # round figures, for a policy that sets none


@dataclass(frozen=True)
class Currency:
    name: str = ""  # as the report prints it
    code: str = ""  # blank if the submission names none: limits are then taken to be in its units
    euro_rate: float | None = None
    unit: float = 1  # what one of the book's amounts stands for: a million in "EUR m"
    in_headers: Mapping[str, str] = field(default_factory=dict)  # codes, by role

    @classmethod
    def of(cls, submission: Submission) -> Self:
        code, in_headers = submission.currency_code, submission.header_currencies
        code = code or in_headers.get("ead", "")
        return cls(
            submission.subject.currency, code, submission.euro_rate, submission.amount_unit, in_headers
        )

    def of_role(self, role: str) -> Self:
        """A header may put a firm's size in another currency than the loans'."""
        code = self.in_headers.get(role, self.code)
        is_the_books = code == self.code or (not self.code and code != "EUR")
        return replace(self, code=code, euro_rate=self.euro_rate if is_the_books else None)

    def units_in(self, other: str, per_euro: Mapping[str, float]) -> float | None:
        """How many of this currency make one of `other`; None if that is unknown."""
        if self.code == other or not (self.code or self.euro_rate):
            return 1.0
        rate = self.euro_rate or (1.0 if self.code == "EUR" else None)
        return rate and rate / (_PER_EURO | dict(per_euro))[other]

    def cross_rate(self, other: str, per_euro: Mapping[str, float]) -> float | None:
        """The rate of `other` to the euro on which a conversion rests, if one does."""
        crosses = other not in ("EUR", self.code) and (self.euro_rate or self.code == "EUR")
        return (_PER_EURO | dict(per_euro))[other] if crosses else None
