"""The commands that help prepare a submission: init and check."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from validator.cli import common
from validator.cli.common import PATH, say
from validator.common.formatting import counted
from validator.errors import InputError, refusal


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
    from validator.suites.registry import roster

    target = out or (table if table.is_dir() else table.parent)
    target = target / "submission.yaml" if target.is_dir() else target
    if target.exists() and not force:
        message = f"{target} exists. Pass --force to replace it, or choose another --out."
        raise refusal("output_exists", message, file=target)
    text = draft_manifest(table, target.parent, roster().manifest, read=read.get("read", {}), **given)
    try:
        target.write_text(text, encoding="utf-8")
    except OSError as error:
        raise refusal(
            "output_not_writable", f"{target}: cannot be written ({error.strerror}).", file=target
        ) from error
    say(
        f'Written: {target}\nRead it through, above all the lines marked CHECK, then run: validator check "{target}"'
    )


def _print_reading(found: dict[str, Any]) -> None:
    if sample := found.get("sample"):
        sizes = (counted(sample[f"{noun}s"], noun) for noun in ("row", "loan", "default"))
        say(f"{sample['file']}: {', '.join(sizes)}", bold=True)
    for name, fact in found["read"].items():
        say(f"  {name:14}{fact}")
    for sentence in found["notes"]:
        say(sentence)
    for fault in found["left_out"]:
        say("Left out of {file}, column {column}: {rows:,} with {cause} ({examples}).".format(**fault))
    say("Checks that can run", bold=True)
    for each in found["checks"]:
        if each["can_run"]:
            say(f"  {each['id']:16}{each['title']}")
    if further := [(each["id"], need) for each in found["checks"] for need in each["lacks"]]:
        say("What more would unlock", bold=True)
    for name, need in further:
        say(f"  {name:16}{need['what']}: {need['unlocks']}")


@click.command()
@click.argument("submission", type=PATH)
@click.option(
    "--policy", metavar="NAME_OR_FILE", help="Read it for this policy's suites, not the shipped ones."
)
@click.option("--json", "as_json", is_flag=True, help="Print what was read, and every fault, as JSON.")
@common.READING_OPTIONS
def check(
    submission: Path, policy: str | None, as_json: bool, read: dict, units: dict, **overrides: Any
) -> None:
    """Read a submission without validating it: what was understood, and which checks can run."""
    from validator.pipeline.reading import describe_submission
    from validator.submission.locate import Overrides

    try:
        found = describe_submission(submission, policy, Overrides(manifest=read | units, **overrides))
    except InputError as error:
        if not as_json:
            raise
        click.echo(json.dumps({"faults": [each.as_dict() for each in error.faults]}, indent=1))
        sys.exit(common.BAD_INPUT)
    if as_json:
        click.echo(json.dumps(found | {"faults": []}, indent=1))
    else:
        _print_reading(found)
