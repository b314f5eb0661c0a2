"""--sign and --ledger. Both are opened before the work starts, so that a fault costs no time."""

import os
import sys
import warnings
from contextlib import suppress
from getpass import GetPassWarning
from pathlib import Path
from typing import TYPE_CHECKING

import click

from validator.cli import common
from validator.cli.common import PATH, say
from validator.errors import refusal

if TYPE_CHECKING:
    from validator.audit.ledger import Ledger
    from validator.audit.signature import Signer

PASSPHRASE = "VALIDATOR_SIGN_PASSPHRASE"
OPTIONS = common.options(
    click.option(
        "--sign",
        type=PATH,
        metavar="KEY.p12",
        help=f"Sign the PDF. The passphrase comes from {PASSPHRASE}, else from a prompt.",
    ),
    click.option("--ledger", type=PATH, metavar="FILE", help="Append to this ledger, which is made if new."),
)


def open_signer(key: Path | None) -> "Signer | None":
    from validator.audit.signature import LockedKey, Signer

    if key is None:
        return None
    if PASSPHRASE in os.environ:
        return Signer(key, os.environ.pop(PASSPHRASE))  # so that no worker or scoring engine inherits it
    with suppress(LockedKey):
        return Signer(key)
    try:
        with warnings.catch_warnings(action="ignore", category=GetPassWarning):  # it prints the same again
            passphrase = click.prompt(
                f"Passphrase of {key.name}", "", hide_input=True, show_default=False, err=True
            )
    except click.Abort as error:
        if sys.stdin.isatty():
            raise KeyboardInterrupt from error
        passphrase = ""
    if not passphrase:
        message = f"{key.name} needs a passphrase, and none was typed. Set {PASSPHRASE}."
        raise refusal("passphrase_missing", message, file=key.name)
    return Signer(key, passphrase)


def open_ledger(path: Path | None) -> "Ledger | None":
    from validator.audit.ledger import Ledger

    if path is None:
        return None
    ledger = Ledger(path)
    ledger.prepare()
    return ledger


def print_seals(signer: "Signer | None", ledger: "Ledger | None") -> None:
    if signer:
        say(f"Signed as {signer.name}.")
    if ledger:
        chain = ledger.read()
        say(f"Ledger head, at entry {chain.length}: {chain.head}")
