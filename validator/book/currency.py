"""Converts a book's amounts to the currencies in which regulation states its limits."""

from collections.abc import Mapping
from dataclasses import dataclass

_SYMBOLS = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "US$": "USD"}
_PER_EURO = {"EUR": 1.0, "USD": 1.1, "GBP": 0.85}  # round figures, for a policy that sets none


@dataclass(frozen=True)
class Currency:
    name: str = ""  # blank if the submission names none: limits are then taken to be in its units
    euro_rate: float | None = None

    @property
    def code(self) -> str:
        name = self.name.strip().upper()
        return _SYMBOLS.get(name, name)

    def units_in(self, other: str, per_euro: Mapping[str, float]) -> float | None:
        """How many of the book's units make one of `other`; None if that is unknown."""
        if self.code == other or not (self.code or self.euro_rate):
            return 1.0
        rate = self.euro_rate or (1.0 if self.code == "EUR" else None)
        return rate and rate / (_PER_EURO | dict(per_euro))[other]

    def cross_rate(self, other: str, per_euro: Mapping[str, float]) -> float | None:
        """The rate of `other` to the euro on which a conversion rests, if one does."""
        crosses = other not in ("EUR", self.code) and (self.euro_rate or self.code == "EUR")
        return (_PER_EURO | dict(per_euro))[other] if crosses else None
