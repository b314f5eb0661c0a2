"""Exit statuses, options and output that several commands share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from validator.common.formatting import printable
from validator.events import Event, StepBegun
from validator.events import Progress as Advance

if TYPE_CHECKING:
    from validator.record import Record

VERDICT_REACHED, BAD_INPUT, FAILED = 1, 2, 3
PATH = click.Path(path_type=Path)
Decorator = Callable[[Any], Any]


def say(text: str = "", err: bool = False, **style: Any) -> None:
    click.secho(printable(text), err=err, **style)


def names(context: click.Context, parameter: click.Parameter, value: str | None) -> list[str] | None:
    """A comma-separated list; `none` is the empty one."""
    if value is None:
        return None
    return (
        [] if value.strip().lower() == "none" else [part.strip() for part in value.split(",") if part.strip()]
    )


def _pairs(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    for role, separator, value in pairs:
        if not (role and separator and value):
            raise click.BadParameter(f"write it as {parameter.metavar}, not '{role}{separator}{value}'")
    return {role.strip(): value.strip() for role, _, value in pairs}


def _not_zero(context: click.Context, parameter: click.Parameter, value: int | None) -> int | None:
    if value == 0:
        raise click.BadParameter("give a number of cores, or -1 for all")
    return value


def options(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _settings(
    context: click.Context, parameter: click.Parameter, values: tuple[str, ...]
) -> dict[str, dict[str, str]]:
    pairs = _pairs(context, parameter, values)
    return {str(parameter.name): pairs} if pairs else {}


TRUST_PICKLE = click.option(
    "--trust-pickle", is_flag=True, help="Load a pickle or joblib model, which runs its code."
)
TABLE_OPTIONS = options(
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=NAME",
        callback=_pairs,
        help="The column that plays a role.",
    ),
    click.option(
        "--set",
        "constants",
        multiple=True,
        metavar="ROLE=VALUE",
        callback=_pairs,
        help="One value of a role for all rows.",
    ),
    click.option(
        "--read",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_settings,
        help="How to read the table, as under `read`.",
    ),
)
READING_OPTIONS = options(
    TABLE_OPTIONS,
    click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="ROLE=UNIT",
        callback=_settings,
        help="A column's unit, as under `units`.",
    ),
    click.option("--features", metavar="A,B", callback=names, help="The columns that challengers see."),
    TRUST_PICKLE,
)
OUT = click.option("--out", type=PATH, metavar="DIR", help="The folder to write.")
FORCE = click.option("--force", is_flag=True, help="Replace what an earlier call wrote.")
POLICY = click.option(
    "--policy", default="basel3", show_default=True, metavar="NAME_OR_FILE", help="The policy to apply."
)
FORMAT = click.option(
    "--format",
    "formats",
    default="pdf,html,xlsx",
    show_default=True,
    metavar="A,B|none",
    callback=names,
    help="The reports to write: pdf, html, xlsx, docx.",
)
JOBS = click.option(
    "--jobs",
    type=int,
    metavar="N",
    callback=_not_zero,
    help="Cores to use; -1 is all, and -2 all but one.  [default: all]",
)
COMPUTING_OPTIONS = options(
    click.option(
        "--seed",
        type=click.IntRange(0, 2**31 - 1),
        default=0,
        metavar="N",
        help="Seed of folds and models.  [default: 0]",
    ),
    JOBS,
    click.option("--quiet", is_flag=True, help="Print only warnings and errors."),
)
JUDGING_OPTIONS = options(
    click.option(
        "--challengers", metavar="A,B|none", callback=names, help="Challengers, in place of the policy's."
    ),
    click.option(
        "--fail-on", type=click.Choice(["red", "amber"]), help="Exit with 1 if the verdict reaches this."
    ),
)


@contextmanager
def progress_line(quiet: bool) -> Iterator[Callable[[Event], None] | None]:
    """On a terminal a bar, with the time left where that is known; a line a step elsewhere."""
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        said = ""

        def line(event: Event) -> None:
            nonlocal said
            if isinstance(event, StepBegun | Advance) and event.text != said:
                say(f"{(said := event.text)} ...", err=True)

        yield line
    else:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

        columns = (
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeRemainingColumn(),
        )
        with Progress(
            *columns, console=Console(stderr=True), transient=True, speed_estimate_period=3600
        ) as bar:
            task = bar.add_task("Starting", total=None)

            def show(event: Event) -> None:
                nonlocal task
                if not isinstance(event, StepBegun | Advance):
                    return
                step, done, total = event.text, event.done, event.total or None
                if total is None or total != bar.tasks[0].total:  # another piece of work, at another pace
                    bar.remove_task(task)
                    task = bar.add_task(printable(step), total=total, completed=int(done))
                bar.update(task, description=printable(step), completed=done)

            yield show


def exit_status(record: "Record", fail_on: str | None) -> int:
    if any(check.status == "failed" for check in record.checks):
        return FAILED
    reaching = {"red": ("red", "inconclusive"), "amber": ("red", "amber", "inconclusive")}
    return VERDICT_REACHED if record.verdict in reaching.get(fail_on or "", ()) else 0


def default_folder(submission: Path) -> Path:
    """reports/NAME, after the submission's folder or table."""
    place = submission.resolve()
    is_manifest = place.suffix.lower() in (".yaml", ".yml")
    return Path("reports") / (
        place.parent.name if is_manifest else place.name if place.is_dir() else place.name.split(".")[0]
    )
