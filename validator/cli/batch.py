"""validator batch."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from validator.cli import common, sealing
from validator.cli.common import BAD_INPUT, FAILED, PATH, VERDICT_REACHED, say
from validator.common.formatting import counted
from validator.pipeline.interrupts import interrupt_deferred

if TYPE_CHECKING:
    from validator.pipeline.batch.comparison import Entry
    from validator.record import Record


def batch_status(entries: list["Entry"], fail_on: str | None) -> int:
    statuses = {
        common.exit_status(entry.record, fail_on)
        if entry.record
        else BAD_INPUT
        if entry.is_bad_input
        else FAILED
        for entry in entries
    }
    return next((status for status in (BAD_INPUT, FAILED, VERDICT_REACHED) if status in statuses), 0)


def _print_problems(entries: list["Entry"], comparison: "Record") -> None:
    for entry in entries:
        for fault in entry.error.splitlines():
            say(f"Error: {entry.submission.name}: {fault}", err=True)
    for note in comparison.checks[0].notes:
        say(f"Warning: {note}", err=True)


def _print_summary(entries: list["Entry"], comparison: "Record") -> None:
    width = max(len(entry.submission.name) for entry in entries)
    for entry in entries:
        say(f"  {entry.submission.name:{width}}  {entry.state}")
    counts = [
        f"{count} {comparison.metric_definitions[name].label.lower()}"
        for name, count in comparison.metrics.items()
        if count and name != "batch.submissions"
    ]
    skipped = sum(entry.skipped for entry in entries)
    unchanged = f" Skipped as unchanged: {skipped}." if skipped else ""
    say(f"{counted(len(entries), 'submission')}: {', '.join(counts)}.{unchanged}", bold=True)


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@common.OUT
@common.POLICY
@common.FORMAT
@common.JUDGING_OPTIONS
@common.COMPUTING_OPTIONS
@click.option("--force", is_flag=True, help="Validate all again, and delete the runs that this replaces.")
@sealing.OPTIONS
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on local processes.")
@click.option("--tables", is_flag=True, help="Also validate each table that belongs to no submission.yaml.")
@common.READING_OPTIONS
def batch(folder: Path, out: Path | None, formats: list[str], quiet: bool, **given: Any) -> None:
    """Validate every submission under DIR with one policy, and compare them."""
    with interrupt_deferred():
        from validator.pipeline.batch.layout import COMPARISON, check_batch_destination

    out = out or Path("reports") / f"{folder.resolve().name}-batch"
    check_batch_destination(out, folder, given["ledger"])
    signer, ledger = sealing.open_signer(given["sign"]), sealing.open_ledger(given["ledger"])
    with common.progress_line(quiet) as on_event:
        with interrupt_deferred():  # a library that is half imported would report a fault
            from validator.engine.job import job
            from validator.pipeline.batch import cluster, discovery, local, task
            from validator.pipeline.batch.job import Batch
            from validator.pipeline.extras import require_extras
            from validator.pipeline.results import check_formats
            from validator.pipeline.validation import reading_options, resolve_policy

            check_formats(formats, signer is not None)
        policy = resolve_policy(given["policy"], given["challengers"])
        require_extras(policy.challengers)
        reading = reading_options(
            given["features"],
            columns=given["columns"],
            constants=given["constants"],
            manifest=given["read"] | given["units"],
        )
        settings = task.Settings(policy, formats, given["seed"], reading, given["trust_pickle"])
        intake = discovery.find_submissions(folder, out, given["tables"])
        place = cluster.connect(given["scheduler"]) if given["scheduler"] else nullcontext(local.run_locally)
        with place as backend, job(given["jobs"], on_event=on_event):
            work = Batch(out, settings, signer, ledger, given["force"])
            entries, comparison = work.run(intake, backend)
    _print_problems(entries, comparison)
    if not quiet:
        _print_summary(entries, comparison)
        say(f"Written: {out / COMPARISON / 'report.pdf' if 'pdf' in formats else out}")
        sealing.print_seals(signer, None if work.not_entered else ledger)
    if work.not_entered:
        raise work.not_entered
    sys.exit(batch_status(entries, given["fail_on"]))
