"""Page one: what a team should conclude, in sentences whose numbers all come from the stored tables."""

from validator.common.catalogue import TableSpec, Unit, columns
from validator.record import Record, Row
from validator.study.conclusions import choices, models
from validator.study.conclusions.reader import Reader

TABLES = {
    "study.conclusions": TableSpec(
        "Conclusions",
        columns(section=("Section", Unit.TEXT), title=("Title", Unit.TEXT), text=("Text", Unit.TEXT)),
    )
}
_WRITERS = {
    "one_year": [models.ranking, models.submitted, models.capital],
    "ranks": [models.ranks],
    "sensitivity": [choices.resampling, choices.recalibration, choices.cutoffs],
    "multi_period": [models.curves, models.post_loan],
    "events": [models.prepayment],
    "worth": [choices.approvals, choices.portfolios, choices.profit],
}


def conclude(record: Record) -> list[Row]:
    """The first is the headline."""
    read = Reader(record)
    return [
        {"section": section, "title": _capitalised(found.title), "text": _capitalised(found.text)}
        for section, writers in _WRITERS.items()
        for write in writers
        if (found := write(read))
    ]


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]
