"""Decides where a table's outcomes come from, and which of its columns that makes necessary."""

from enum import Enum, auto

from validator.submission.manifest import Manifest
from validator.submission.rows.mapping import Mapping
from validator.tables import Table


class OutcomeSource(Enum):
    GIVEN = auto()  # each row has its own: a flag, a count, a rate or an event
    REGISTER = auto()
    DEFAULT_DATE = auto()
    STATUS = auto()  # later snapshots show the loan past due or in default
    ARREARS = auto()  # with no periods, days past due can only describe the window itself
    NONE = auto()

    @property
    def is_dated(self) -> bool:
        return self in (OutcomeSource.REGISTER, OutcomeSource.DEFAULT_DATE, OutcomeSource.STATUS)


_OWN_OUTCOME = ("default", "default_rate", "event")
_REPLACED_BY = {
    OutcomeSource.REGISTER: "the default register",
    OutcomeSource.DEFAULT_DATE: "the default dates",
    OutcomeSource.STATUS: "later snapshots",
}


def _choose(present: set[str], named: set[str], manifest: Manifest, is_development: bool) -> OutcomeSource:
    """What the manifest names beats what is only recognised by its header."""
    has_own = bool(present.intersection(_OWN_OUTCOME))
    is_tracked = bool(present & {"id", "obligor"} and present & {"period", "origination"})
    if manifest.defaults and not (is_development and (has_own or not is_tracked)):
        return OutcomeSource.REGISTER
    if has_own and (named.intersection(_OWN_OUTCOME) or "default_date" not in named):
        return OutcomeSource.GIVEN
    if "default_date" in present and ("default_date" in named or "days_past_due" not in named):
        return OutcomeSource.DEFAULT_DATE
    if "period" in present and is_tracked and present & {"days_past_due", "in_default"}:
        return OutcomeSource.STATUS
    return (
        OutcomeSource.ARREARS if "days_past_due" in named and "period" not in present else OutcomeSource.NONE
    )


def choose_outcome_source(
    table: Table, mapping: Mapping, manifest: Manifest, may_derive: bool, is_development: bool
) -> OutcomeSource:
    """Also takes from `mapping` the columns that this source leaves no use for."""
    if "count" not in {*mapping.roles, *manifest.constants} or mapping.roles.keys() & {"default", "event"}:
        mapping.drop_guess("default_rate")
    present = {*mapping.roles, *mapping.unmatched, *manifest.constants}
    named = {role for role, header in manifest.columns.items() if header} | {*manifest.constants}
    named |= {"default"} if manifest.outcomes else set()
    named |= {"days_past_due"} if manifest.default_after_days is not None else set()
    source = _choose(present, named & present, manifest, is_development)
    if not may_derive and source is not OutcomeSource.GIVEN:
        source = OutcomeSource.NONE
    if source.is_dated:
        replaced = [*_OWN_OUTCOME, "time", *["default_date"] * (source is not OutcomeSource.DEFAULT_DATE)]
        for role in filter(mapping.roles.__contains__, replaced):
            table.notes.append(
                f"Column {mapping.roles.pop(role)} is not used: outcomes come from {_REPLACED_BY[source]}."
            )
    if source in (OutcomeSource.DEFAULT_DATE, OutcomeSource.STATUS):
        table.notes.append(f"Outcomes come from {_REPLACED_BY[source]}.")
    if source is OutcomeSource.DEFAULT_DATE:
        mapping.on_trial -= {"default_date", "cure_date"}
    else:
        mapping.drop_guess("cure_date")
    if source is not OutcomeSource.STATUS and "days_past_due" not in named:
        mapping.drop_guess("days_past_due")
    mapping.on_trial -= {"days_past_due", "default_rate"}
    return source
