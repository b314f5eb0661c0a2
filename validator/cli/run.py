"""The commands that write a report: run, demo and render."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from validator.cli import common, sealing
from validator.cli.common import PATH, say
from validator.common.memory import loading_libraries, reuse_memory
from validator.errors import refusal
from validator.files.bundled import bundled

if TYPE_CHECKING:
    from validator.record import Record

_COLOURS = {"red": "red", "amber": "yellow", "green": "green", "inconclusive": "cyan"}
_RUN_OPTIONS = common.options(
    common.OUT,
    common.POLICY,
    common.FORMAT,
    common.JUDGING_OPTIONS,
    common.COMPUTING_OPTIONS,
    common.FORCE,
    sealing.OPTIONS,
)


def _print_summary(record: "Record", folder: Path, formats: list[str]) -> None:
    from validator.report import summary
    from validator.report.view import View

    view = View(record)
    if columns := view.rows("sample.columns"):
        say("Read: " + "; ".join(f"{row['role']} = {row['source']}" for row in columns))
    for sentence in record.interpretations:
        say(f"  {sentence}")
    say(
        f"Verdict: {str(record.verdict).upper()}. {summary.conclusion(view)}",
        fg=_COLOURS[str(record.verdict)],
        bold=True,
    )
    if sentence := summary.provisional(view):
        say(sentence)
    for headline in summary.amounts(view):
        say(f"{headline.title}. {headline.detail}")
    for finding in view.findings:
        amount = f" Amount: {view.amount_of(finding)}." * bool(view.amount_of(finding))
        overdue = " Its remedy is overdue." * view.is_overdue(finding)
        say(
            f"  {finding.name:3} {finding.status.upper():5}  {finding.headline}. "
            f"{view.members(finding)[0].findings[0]}{amount}{overdue}"
        )
    for sentence in record.assumptions:
        say(f"Assumed. {sentence}")
    for sentence in record.caveats:
        say(sentence)
    for rule in view.rules("not_evaluated"):
        if rule.required:
            say(f"Required, not evaluated. {rule.title}: {rule.reason}.")
    say(f"Written: {folder / 'report.pdf' if 'pdf' in formats else folder}")


def _run(
    submission: Path,
    out: Path,
    formats: list[str],
    fail_on: str | None,
    force: bool,
    quiet: bool,
    sign: Path | None,
    ledger: Path | None,
    jobs: int | None,
    **settings: Any,
) -> None:
    from validator.audit.destination import check_destination, check_outside
    from validator.pipeline.printer import printer_for

    reuse_memory()
    check_outside(out, [ledger])
    check_destination(out, force)
    check_outside(out, [submission])
    signer, book = sealing.open_signer(sign), sealing.open_ledger(ledger)
    with printer_for(formats, jobs) as printer, common.progress_line(quiet) as on_event:
        with loading_libraries():
            from validator.engine.job import job
            from validator.pipeline.results import check_formats
            from validator.pipeline.validation import validate

        check_formats(formats, signer is not None, printer)
        with job(jobs, on_event=on_event):
            results = validate(submission, **settings)
            results.write(out, formats=formats, force=force, signer=signer, ledger=book, printer=printer)
    if not quiet:
        _print_summary(results, out, formats)
        sealing.print_seals(signer, book)
    sys.exit(common.exit_status(results, fail_on))


@click.command()
@click.argument("submission", type=PATH)
@_RUN_OPTIONS
@common.READING_OPTIONS
@click.option("--previous", type=PATH, metavar="RUN_DIR", help="An earlier run to compare with.")
@click.option("--opinion", type=PATH, metavar="FILE", help="The validator's own text, in Markdown.")
@click.option("--responses", type=PATH, metavar="FILE", help="A run's responses.xlsx, filled in by the bank.")
def run(submission: Path, out: Path | None, read: dict, units: dict, **settings: Any) -> None:
    """Validate a submission: a folder, its submission.yaml, or a table."""
    _run(submission, out or common.default_folder(submission), manifest=read | units, **settings)


@click.command()
@_RUN_OPTIONS
def demo(out: Path | None, **settings: Any) -> None:
    """Validate a simulated submission that ships with the package."""
    _run(bundled("sample_submissions") / "retail_history", out or Path("reports/demo"), **settings)


@click.command()
@click.argument("results_json", type=PATH)
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    help="The folder to write.  [default: the results' folder with -rendered]",
)
@click.option(
    "--policy", metavar="NAME_OR_FILE", help="Use this policy's templates. Nothing is judged again."
)
@common.FORMAT
@common.FORCE
@click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
def render(
    results_json: Path, out: Path | None, policy: str | None, formats: list[str], force: bool, quiet: bool
) -> None:
    """Write the report again, from results.json alone."""
    from validator.audit.destination import check_writable
    from validator.audit.folder import replace_file
    from validator.pipeline import results
    from validator.pipeline.templates import Templates
    from validator.record import Record

    results.check_formats(formats)
    record, templates = Record.load(results_json), Templates.read()
    if policy:
        from validator.pipeline.validation import resolve_policy
        from validator.suites.registry import roster_of

        templates = Templates.of(resolved := resolve_policy(policy), roster_of(resolved).templates)
    elif any(each.group == "validator.suites" for each in record.run.plugins):
        say(
            "Warning: a plug-in's sections are printed as plain tables; pass --policy to use its templates.",
            err=True,
        )
    if not policy and any(map(record.policy.get("report", {}).get, ("templates", "reference_docx"))):
        say("Warning: the run used its policy's own templates; pass --policy to use them again.", err=True)
    source = results_json.resolve() if results_json.is_dir() else results_json.resolve().parent
    # Not into the run's own folder, whose files its audit trail vouches for.
    folder = out or source.with_name(f"{source.name}-rendered")
    check_writable(folder)
    files = results.render(templates.declared_in(record), formats, templates)
    if not force and (taken := [name for name in files if (folder / name).exists()]):
        message = f"{folder / taken[0]} exists. Pass --force to replace it, or choose another --out."
        raise refusal("output_exists", message, file=folder / taken[0])
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        replace_file(folder / name, content)
        if not quiet:
            say(f"Written: {folder / name}")
