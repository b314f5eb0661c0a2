"""The `validator` command. Commands import the heavy libraries only once they run."""

import atexit
import gc
import logging
import os
import sys
from typing import Any

import click

import validator
from validator.cli import batch, dependencies, intake, ledger, policy, run, study, verify
from validator.cli.common import BAD_INPUT, FAILED, say
from validator.errors import InputError, NotEntered
from validator.files.windows import fit_console


class _Commands(click.Group):
    """Turns every failure into a message and an exit status."""

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except InputError as error:
            for fault in error.faults:
                say(f"Error: {fault}", err=True)
            sys.exit(BAD_INPUT)
        except NotEntered as error:
            say(f"Error: {error}", err=True)
            sys.exit(FAILED)
        except KeyboardInterrupt:
            say("Interrupted.", err=True)
            sys.exit(130)
        except Exception as error:
            if os.environ.get("VALIDATOR_DEBUG"):
                raise
            cause = str(error) if isinstance(error, OSError) else f"{type(error).__name__}: {error}"
            say(f"The program failed: {cause}. Set VALIDATOR_DEBUG=1 to see where.", err=True)
            sys.exit(FAILED)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {self.format(record)}", err=True)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(validator.__version__, prog_name="credit-model-validator")
def main() -> None:
    """Validate probability-of-default models and price their errors in Basel IRB capital."""
    # Imports and page layout make millions of small objects, which the default setting scans again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # or it scans them all once more on the way out
    # All sums run on one BLAS thread. The others would only spin, on cores that the run has work for.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    log = logging.getLogger("validator")
    log.handlers = [_Warnings()]
    log.setLevel(logging.DEBUG if os.environ.get("VALIDATOR_DEBUG") else logging.WARNING)
    fit_console()


for command in (
    *(run.run, run.demo, run.render, intake.init, intake.check, policy.policy),
    *(verify.verify, ledger.ledger, batch.batch, study.study, dependencies.dependencies),
):
    main.add_command(command)
