"""The commands that help prepare a submission: init and check."""

from pathlib import Path
from typing import Any

import click

from validator.cli import common
from validator.cli.common import PATH, say
from validator.common.formatting import counted, listed
from validator.errors import InputError


@click.command()
@click.argument("table", type=PATH, metavar="TABLE_OR_FOLDER")
@click.option(
    "--out", type=PATH, metavar="FILE", help="The manifest to write.  [default: submission.yaml there]"
)
@common.TABLE_OPTIONS
@common.FORCE
def init(table: Path, out: Path | None, force: bool, read: dict, **given: Any) -> None:
    """Draft a commented submission.yaml from a table, or from a folder of snapshots, register and scale."""
    from validator.submission.drafting.manifest_text import draft_manifest

    target = out or (table if table.is_dir() else table.parent)
    target = target / "submission.yaml" if target.is_dir() else target
    if target.exists() and not force:
        raise InputError(f"{target} exists. Pass --force to replace it, or choose another --out.")
    text = draft_manifest(table, target.parent, read=read.get("read", {}), **given)
    try:
        target.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}).") from error
    say(
        f'Written: {target}\nRead it through, above all the lines marked CHECK, then run: validator check "{target}"'
    )


@click.command()
@click.argument("submission", type=PATH)
@common.READING_OPTIONS
def check(submission: Path, read: dict, units: dict, **overrides: Any) -> None:
    """Read a submission without validating it: what was understood, and which checks can run."""
    from validator.submission.intake import read_submission
    from validator.submission.locate import Overrides
    from validator.suites.irb.sample import column_sources
    from validator.suites.registry import CHECKS

    taken = read_submission(submission, Overrides(manifest=read | units, **overrides))
    sample = taken.sample
    tested = (sample["window"] >= 0) & ~sample.flag("pending") & ~sample.flag("in_default")
    defaults, loans = sample.loans["default"][tested].sum(), sample["count"][tested].sum()
    received = taken.construction.rows[0].change
    say(
        f"{sample.file}: {counted(received, 'row')}, {counted(loans, 'loan')}, {counted(defaults, 'default')}",
        bold=True,
    )
    facts = column_sources(taken) | {
        "grades": listed(sample.loans["grade"].cat.categories) if sample.has("grade") else "",
        "windows": listed(sample.windows) if sample.has("month") else "",
        "features": listed(sample.features.columns, 40),
        "curve": f"months {listed(map(str, sample.curve.months))}" if sample.curve else "",
        "prepayment": f"months {listed(map(str, sample.prepayment_curve.months))}"
        if sample.prepayment_curve
        else "",
        "macro": listed(taken.macro.columns) if taken.macro is not None else "",
        "repayments": counted(len(taken.repayments), "instalment") if taken.repayments is not None else "",
        "model": f"{taken.model.file} ({taken.model.kind})" if taken.model else "",
    }
    for name, fact in facts.items():
        if fact:
            say(f"  {name:14}{fact}")
    for sentence in taken.interpretations:
        say(sentence)
    for fault in (fault for exclusion in taken.exclusions for fault in exclusion.faults):
        say("Left out of {file}, column {column}: {rows:,} with {cause} ({examples}).".format(**fault))
    say("Checks that can run", bold=True)
    for each in CHECKS:
        if not each.lacking(taken):
            say(f"  {each.id:16}{each.title}")
    if further := [(each, need) for each in CHECKS for need in each.unmet(taken)]:
        say("What more would unlock", bold=True)
    for each, need in further:
        say(f"  {each.id:16}{need.what}: {need.unlocks}")
