"""A section of a report: its declarations, and the running of it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from validator.book.context import Context
from validator.common.catalogue import Catalogue, Measure, TableSpec
from validator.common.output import Output, store
from validator.engine.job import tell
from validator.errors import NotEvaluated, NotGiven
from validator.events import StepBegun
from validator.portfolio import Submission
from validator.record import CheckResult, Record

_LOG = logging.getLogger("validator")


@dataclass(frozen=True)
class Section:
    """The id is also the name of its template."""

    id: str
    title: str
    run: Callable[[Context], Output]
    metrics: Mapping[str, Measure]
    tables: Mapping[str, TableSpec] = field(default_factory=dict)

    def lacking(self, submission: Submission) -> str | None:
        """The input without which the section cannot start, if there is one."""
        return None

    def evaluate(
        self, context: Context, record: Record, catalogue: Catalogue, done: int = 0, due: int = 0
    ) -> CheckResult:
        """`done` of the `due` sections came before it."""
        result = CheckResult(id=self.id, title=self.title, status="done")
        try:
            if lacking := self.lacking(context.submission):
                raise NotGiven(f"no {lacking}")
            tell(StepBegun(self.title, done, due))
            output = context.once(self.run)
            store(output, record, catalogue)
            context.metrics, context.tables = record.metrics, record.tables
            context.exposures |= output.exposures
            result.notes = output.notes
            result.missing = {start: str(reason) for start, reason in output.missing.items()}
            result.missing_causes = {start: reason.cause for start, reason in output.missing.items()}
        except NotEvaluated as reason:
            result.status, result.reason, result.cause = "not_evaluated", str(reason), reason.cause
        except Exception as error:  # one broken section must not cost the reader the others
            _LOG.debug("check %s failed", self.id, exc_info=True)
            result.status, result.reason, result.cause = (
                "failed",
                f"{type(error).__name__}: {error}",
                "failed",
            )
        return result
