"""What a bank's own suite, check or challenger is made of. The shipped ones are made of the same."""

from validator.book.context import Context
from validator.challengers.catalogue import Learner
from validator.common.catalogue import Measure, TableSpec, Unit
from validator.common.inputs import Role, SideTable
from validator.common.output import Output
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.policy.settings import Block
from validator.record import Headline
from validator.suites.base import Check, Need, Suite

__all__ = [
    "Block",
    "Check",
    "Context",
    "Headline",
    "Learner",
    "Measure",
    "Need",
    "NotApplicable",
    "NotEvaluated",
    "NotGiven",
    "Output",
    "Role",
    "SideTable",
    "Suite",
    "TableSpec",
    "Unit",
]
