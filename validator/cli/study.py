"""validator study."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from validator.cli import common, sealing
from validator.cli.common import PATH, say


@click.command()
@click.argument("submission", type=PATH)
@common.OUT
@click.option("--models", metavar="A,B", callback=common.names, help="Models to compare.  [default: all]")
@click.option("--folds", type=click.IntRange(2, 20), metavar="N", help="Folds of each repeat.  [default: 5]")
@click.option(
    "--repeats", type=click.IntRange(1, 100), metavar="N", help="Times the folds are drawn.  [default: 2]"
)
@common.options(common.POLICY, common.FORMAT, common.COMPUTING_OPTIONS, common.FORCE)
@common.options(sealing.OPTIONS, common.READING_OPTIONS)
def study(
    submission: Path,
    out: Path | None,
    formats: list[str],
    force: bool,
    quiet: bool,
    sign: Path | None,
    ledger: Path | None,
    jobs: int | None,
    read: dict,
    units: dict,
    **settings: Any,
) -> None:
    """Compare many models by repeated cross-validation.

    Needs outcomes and features, but no PD. Run the same command again to resume an interrupted study.
    """
    from validator.audit.destination import check_destination, check_outside

    out = out or Path(f"{common.default_folder(submission)}-study")
    check_outside(out, [ledger])
    check_destination(out, force)
    check_outside(out, [submission])
    signer, book = sealing.open_signer(sign), sealing.open_ledger(ledger)
    with common.progress_line(quiet) as on_event:
        from validator.engine.job import job
        from validator.pipeline.results import check_formats
        from validator.pipeline.study import run_study
        from validator.study.store import discard_fits, fits_folder

        check_formats(formats, signer is not None)
        fits = fits_folder(out)
        with job(jobs, on_event=on_event):
            try:
                results = run_study(submission, manifest=read | units, fits=fits, **settings)
            except KeyboardInterrupt:
                say(f"Finished fits are kept in {fits}. Run the same command to resume.", err=True)
                raise
            results.write(out, formats=formats, force=force, signer=signer, ledger=book)
    status = common.exit_status(results, None)
    if status == 0:
        with suppress(OSError):  # on Windows, another program may have one open
            discard_fits(fits)
    for row in results.tables.get("study.failures", []):
        say(f"Warning: {row['model']} could not be fitted: {row['cause']}", err=True)
    for section in results.checks:
        if section.status == "failed":
            say(f"Warning: the section '{section.id}' failed: {section.reason}", err=True)
    if not quiet:
        for number, row in enumerate(results.tables.get("study.conclusions", [])):
            say(f"{row['title']}. {row['text']}", bold=number == 0)
        say(f"Written: {out / 'report.pdf' if 'pdf' in formats else out}")
        sealing.print_seals(signer, book)
    sys.exit(status)
