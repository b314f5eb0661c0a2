"""Reads a study's tables back, and words what several conclusions share."""

from dataclasses import dataclass

from validator.common.catalogue import Unit
from validator.common.formatting import listed, spell
from validator.evaluation.models import LABELS, SUBMITTED
from validator.record import Record, Row


@dataclass(frozen=True)
class Conclusion:
    title: str  # the finding, claiming no more than the tests show
    text: str  # the numbers behind it


def name_of(name: str) -> str:
    """As it stands inside a sentence."""
    if name == SUBMITTED:
        return "the submitted model"
    label = LABELS[name]
    keeps_capital = name == "cox" or any(letter.isupper() for letter in label.split()[0][1:])
    start, _, detail = (label if keeps_capital else label[0].lower() + label[1:]).partition(", ")
    return f"{start} ({detail})" if detail else start


def p_text(value: float) -> str:
    return spell(value, Unit.P_VALUE)


def score_text(row: Row, measure: str) -> str:
    return f"{row[measure]:.3f} ± {row[f'{measure}_margin']:.3f}"


class Reader:
    def __init__(self, record: Record) -> None:
        self.record, self.settings = record, record.policy["study"]

    def rows(self, table: str, having: str = "name", **equal: object) -> list[Row]:
        return [
            row
            for row in self.record.tables.get(f"study.{table}", [])
            if row[having] is not None and all(row[key] == value for key, value in equal.items())
        ]

    def is_clear(self, p_value: float | None) -> bool:
        return p_value is not None and p_value < 1 - self.settings["confidence"]

    def leads_all(self, best_first: list[Row], measure: str) -> bool:
        return all(self.is_clear(row[f"{measure}_p"]) for row in best_first[1:])

    def trailing(self, best_first: list[Row], measure: str) -> str:
        """A sentence on the models that trail the best by more than chance."""
        others = best_first[1:]
        worse = [row["name"] for row in others if self.is_clear(row[f"{measure}_p"])]
        if not worse:
            return "No other is significantly worse."
        if len(worse) > 3:
            return f"Of the {len(others)} others, {len(worse)} are significantly worse."
        return f"Significantly worse: {listed(map(name_of, worse))}."
