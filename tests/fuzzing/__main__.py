"""python -m tests.fuzzing [--inputs N] [--seed S] [PARSER ...]"""

import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import click

from tests.fuzzing.runner import Worker, fuzz
from tests.fuzzing.targets import TARGETS


@click.command()
@click.argument("parsers", nargs=-1, type=click.Choice(list(TARGETS)))
@click.option("--inputs", default=500, show_default=True, help="Inputs for each parser.")
@click.option("--seed", default=0, show_default=True)
def main(parsers, inputs, seed):
    """Damage generated files, and require a table, a model or an InputError from each."""
    folder, faults = Path(tempfile.mkdtemp(prefix="validator-fuzz-")), 0
    with closing(Worker()) as worker:
        for name in parsers or TARGETS:
            tally = fuzz(name, inputs, seed, folder, worker)
            click.echo(
                f"{name:20}{tally.read:7,} read{tally.refused:7,} refused{len(tally.faults):5,} faults"
            )
            for fault, path in dict(reversed(tally.faults)).items():
                click.echo(f"  {fault}\n    {path}")
            faults += len(tally.faults)
    if faults:
        raise SystemExit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
