"""The batch job. Only this process signs, writes folders and appends to the ledger."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from validator.audit.destination import ROOM_FOR_A_RUN, check_destination, contents, restore
from validator.audit.ledger import Ledger
from validator.audit.signature import Signer
from validator.audit.trail import Audit, audit_in
from validator.audit.verification import Claim
from validator.engine.job import tell
from validator.errors import InputError, NotEntered
from validator.events import Progress, StepBegun
from validator.files import windows
from validator.files.confinement import real
from validator.pipeline.batch.comparison import Entry, compare
from validator.pipeline.batch.discovery import Found, Intake
from validator.pipeline.batch.layout import COMPARISON, RUNS, SUPERSEDED, Member, Members
from validator.pipeline.batch.task import Backend, Outcome, Settings, Task
from validator.pipeline.inputs import check_inputs, submitted
from validator.pipeline.results import Rendered
from validator.pipeline.validation import new_results, options_input
from validator.pipeline.verify import Scope, verify_run
from validator.record import Record

_LOG = logging.getLogger("validator")


@contextmanager
def _folder_unless_empty(folder: Path) -> Iterator[None]:
    """A batch that is stopped before any run has ended leaves nothing behind."""
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for each in made:
                each.rmdir()
        raise


@dataclass
class Batch:
    out: Path
    settings: Settings
    signer: Signer | None = None
    ledger: Ledger | None = None
    force: bool = False
    not_entered: NotEntered | None = field(default=None, init=False)  # set if the ledger failed

    def run(self, intake: Intake, backend: Backend) -> tuple[list[Entry], Record]:
        """Every submission's entry, and their comparison."""
        for name in (COMPARISON, *(f"{RUNS}/{each.name}" for each in intake.submissions)):
            windows.check_path(real(self.out) / name, ROOM_FOR_A_RUN)
        entries = []
        with _folder_unless_empty(self.out / RUNS), closing(self._entries(intake, backend)) as ended:
            for entry in ended:
                entries.append(entry)
                if entry.record and entry.audit:
                    self._log(entry.record, entry.audit, self.out / RUNS / entry.submission.name)
                done, total = len(entries), len(intake.submissions)
                tell(Progress(f"{done} of {total}: {entry.submission.name}, {entry.state}", done, total))
        entries.sort(key=lambda entry: entry.submission.name)
        tell(StepBegun("Writing the comparison"))
        return entries, self._compare(entries, intake)

    def _entries(self, intake: Intake, backend: Backend) -> Generator[Entry, None, None]:
        tasks = []
        for submission in intake.submissions:
            if kept := self._unchanged(submission):
                yield kept
            else:
                tasks.append(Task(submission, self.settings))
        if tasks:
            tell(StepBegun(f"Validating {len(tasks)} of {len(intake.submissions)}"))
            with closing(backend(tasks)) as outcomes:
                for task, outcome in outcomes:
                    yield self._receive(task.submission, outcome)

    def _intact(self, folder: Path) -> tuple[Audit, Record] | None:
        """The run in this folder, if it verifies and has the formats and the signature that are wanted now."""
        restore(folder)
        if self.force or not folder.is_dir():
            return None
        # The comparison's signature will vouch for this run, so audit.json's word that it is signed is not enough.
        run = verify_run(folder, Scope(trust=self.signer.trust if self.signer else None))
        needed = Claim.ALL_SIGNED if self.signer else Claim.HASHES
        if needed not in run.verification.established or not (run.audit and run.record):
            return None
        formats = run.audit.options.get("formats")
        has_formats = isinstance(formats, list) and set(map(str, formats)) == set(self.settings.formats)
        signer = self.signer.fingerprint if self.signer else ""
        return (run.audit, run.record) if has_formats and run.audit.signer == signer else None

    def _unchanged(self, submission: Found) -> Entry | None:
        if not (intact := self._intact(self.out / RUNS / submission.name)):
            return None
        (audit, record), settings = intact, self.settings
        try:
            inputs = check_inputs(audit, submission.path)
        except (InputError, OSError):
            return None
        # The id covers policy, templates, logo, options, seed and versions.
        today = new_results(
            settings.policy, submitted(audit) + options_input(settings.reading), settings.seed
        )
        is_same = (today.run.id, settings.trust_pickle) == (audit.id, audit.options.get("trust_pickle"))
        has_failed = any(check.status == "failed" for check in record.checks)  # the cause may have passed
        if inputs.differences or inputs.obstacles or has_failed or not is_same:
            return None
        return Entry(submission, record, audit, skipped=True)

    def _receive(self, submission: Found, outcome: Outcome) -> Entry:
        for warning in outcome.warnings:
            _LOG.warning("%s: %s", submission.name, warning)
        if outcome.rendered is None:
            return Entry(submission, error=outcome.error, is_bad_input=outcome.is_bad_input)
        try:
            audit = self._save(outcome.rendered, self.out / RUNS / submission.name)
        except (InputError, OSError) as error:
            return Entry(submission, error=str(error), is_bad_input=isinstance(error, InputError))
        return Entry(submission, outcome.rendered.record, audit)

    def _save(self, rendered: Rendered, folder: Path) -> Audit:
        archive: Path | None = self.out / SUPERSEDED
        with suppress(InputError):  # even --force deletes only a folder that holds a run and nothing else
            check_destination(folder, self.force)
            archive = None
        return rendered.save(folder, self.signer, self.force, archive)

    def _log(self, record: Record, audit: Audit, folder: Path) -> None:
        """Skipped runs too, since a call may have been killed between a folder and its entry."""
        if self.ledger and not self.not_entered:
            try:
                self.ledger.append(record, audit, folder, unless_present=True)
            except (InputError, OSError) as error:  # the other submissions go on
                self.not_entered = self.ledger.not_entered(self.out, error)

    def _compare(self, entries: list[Entry], intake: Intake) -> Record:
        runs = {
            entry.submission.name: Member(
                submission=entry.submission.relative, audit_sha256=entry.audit.sha256
            )
            for entry in entries
            if entry.audit
        }
        others = [name for name in contents(self.out / RUNS) if name not in runs and name[0] != "."]
        members = Members(runs=runs, left_over=[name for name in others if audit_in(self.out / RUNS / name)])
        results = compare(entries, self.settings, intake.passed_over, members.left_over)
        results._options = members.model_dump()
        folder = self.out / COMPARISON
        if intact := self._intact(folder):
            audit, record = intact
            undated = {"run": {"created"}}
            if (record.model_dump(exclude=undated), Members.of(audit)) == (
                results.model_dump(exclude=undated),
                members,
            ):
                self._log(record, audit, folder)
                return record
        self._log(results, self._save(results.rendered(self.settings.formats), folder), folder)
        return results
