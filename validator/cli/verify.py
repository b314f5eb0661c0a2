"""validator verify."""

import sys
from pathlib import Path
from typing import Any

import click

from validator.cli import common
from validator.cli.common import BAD_INPUT, PATH, VERDICT_REACHED, say


@click.command()
@click.argument("run_dir", type=PATH)
@click.option(
    "--submission", type=PATH, metavar="PATH", help="Check that these are the inputs that were read."
)
@click.option("--recompute", is_flag=True, help="Compute the results again, and list what differs.")
@click.option("--trust", type=PATH, metavar="CERT", help="Check that this certificate vouches for the run.")
@click.option("--ledger", type=PATH, metavar="FILE", help="Check that the run is in this ledger.")
@common.TRUST_PICKLE
@common.JOBS
@click.option("--quiet", is_flag=True, help="Print only differences and errors.")
def verify(
    run_dir: Path, trust: Path | None, ledger: Path | None, jobs: int | None, quiet: bool, **scope: Any
) -> None:
    """Check that the folder of a run, a study or a batch is untouched, and that it recomputes."""
    from validator.audit.conclusion import conclusion
    from validator.audit.ledger import Ledger
    from validator.audit.signature import Trust
    from validator.engine.job import job
    from validator.pipeline.verify import Scope, verify

    scope |= {"trust": Trust(trust) if trust else None, "ledger": Ledger(ledger).read() if ledger else None}
    with common.progress_line(quiet or not scope["recompute"]) as on_event, job(jobs, on_event=on_event):
        found = verify(run_dir, Scope(**scope))
    kinds = [] if quiet else [("OK", "green", found.confirmed), ("NOTE", None, found.notes)]
    for label, colour, lines in [*kinds, ("DIFFERS", "red", found.differences)]:
        for line in lines:  # a file's name must not be able to pose as a line of its own
            say(f"{label:8} " + line.replace("\n", "\\n"), fg=colour)
    for obstacle in found.obstacles:
        say(f"Error: {obstacle}", err=True)
    if found.differences or not quiet:
        say(conclusion(found).replace("\n", "\\n"), bold=True)
    sys.exit(BAD_INPUT if found.obstacles else VERDICT_REACHED if found.differences else 0)
