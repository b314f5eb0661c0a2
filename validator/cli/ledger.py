"""validator ledger: list, verify and add."""

import re
import sys
from itertools import groupby
from pathlib import Path

import click

from validator.cli import sealing
from validator.cli.common import PATH, VERDICT_REACHED, say
from validator.common.formatting import counted


def _hash(context: click.Context, parameter: click.Parameter, value: str | None) -> str | None:
    if value is not None and not re.fullmatch(r"[0-9a-f]{64}", value := value.strip().lower()):
        raise click.BadParameter("a head hash has 64 hexadecimal digits")
    return value


@click.group()
def ledger() -> None:
    """Show the history in a ledger, check that nobody changed it, or add to it."""


@ledger.command("list")
@click.argument("file", type=PATH)
@click.option("--institution", default="", metavar="TEXT", help="Only institutions whose name holds this.")
@click.option("--model", default="", metavar="TEXT", help="Only models whose name holds this.")
def list_entries(file: Path, **wanted: str) -> None:
    """The runs by institution and model, oldest first."""
    from validator.audit.ledger import Ledger

    def subject(entry: dict[str, str]) -> tuple[bool, str, str]:
        return entry["kind"] == "batch", entry["institution"], entry["model"]

    chain = Ledger(file).read()
    entries = [
        {key: str(value).replace("\n", " ") for key, value in entry.items()} for entry in chain.entries
    ]
    chosen = [e for e in entries if all(text.casefold() in e[key].casefold() for key, text in wanted.items())]
    for (is_batch, institution, model), runs in groupby(sorted(chosen, key=subject), subject):
        heading = f"{institution or 'Institution not named'}, {model or 'model not named'}"
        say("Comparisons of batches" if is_batch else heading, bold=True)
        for run in runs:
            as_of = f"as of {run['reference_date']}" if run["reference_date"] else ""
            say(
                f"{run['number']:>6}  {run['recorded'][:16].replace('T', ' ')} UTC  {as_of:16}  "
                f"{run['verdict'] or run['kind']:12}  run {run['run_id']}  {run['user']}  {run['policy']}"
            )
    say(f"{len(chosen):,} of {counted(len(entries), 'entry', 'entries')}. Head: {chain.head}")
    if chain.faults():
        say("Warning: this ledger was changed. `validator ledger verify` says where.", err=True)


@ledger.command()
@click.argument("file", type=PATH)
@click.argument("run_dir", type=PATH)
def add(file: Path, run_dir: Path) -> None:
    """Enter a run, a study or a batch that is already written, unless the ledger has it."""
    from validator.audit.ledger import Ledger
    from validator.pipeline.entering import enter

    book = Ledger(file)
    for folder, is_new in enter(run_dir, book).items():
        say(f"{'Entered' if is_new else 'Already entered'}: {folder}")
    sealing.print_seals(None, book)


@ledger.command()
@click.argument("file", type=PATH)
@click.option(
    "--head", metavar="HASH", callback=_hash, help="A head hash of any earlier day, kept elsewhere."
)
def verify(file: Path, head: str | None) -> None:
    """Find entries that were edited, removed or reordered."""
    from validator.audit.ledger import DamagedLedger, Ledger

    try:
        chain = Ledger(file).read()
        faults = chain.faults(head)
    except DamagedLedger as damage:
        faults = list(damage.faults)
    for fault in faults:
        say(fault, fg="red")
    if faults:
        sys.exit(VERDICT_REACHED)
    say(f"The chain of {counted(chain.length, 'entry', 'entries')} is whole. Head: {chain.head}")
    if head:
        number = next((entry["number"] for entry in chain.entries if entry["hash"] == head), 0)
        say(f"The hash that you kept vouches for {number:,} of them, counted from the first.")
    else:
        say("Keep the head hash elsewhere: only --head shows a ledger that was rewritten whole.")
