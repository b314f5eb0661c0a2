"""A batch's folder: one run a submission, the comparison, and whatever later calls replaced."""

from contextlib import suppress
from pathlib import Path
from typing import Self

from pydantic import ValidationError

from validator.audit.destination import check_outside, check_writable, contents
from validator.audit.trail import Audit
from validator.errors import refusal
from validator.record import Data

RUNS, COMPARISON, SUPERSEDED = "runs", "comparison", "superseded"


class Member(Data):
    submission: str  # from the folder of submissions
    audit_sha256: str


class Members(Data):
    """The run folders that a comparison vouches for. They stand among the options of its audit.json."""

    runs: dict[str, Member] = {}
    left_over: list[str] = []  # runs of an earlier call, whose submission is gone or now fails

    @classmethod
    def of(cls, audit: Audit | None) -> Self:
        with suppress(ValidationError):
            return cls.model_validate(audit.options if audit else {})
        return cls()


def is_batch_folder(folder: Path) -> bool:
    return (folder / RUNS).is_dir() or (folder / COMPARISON).is_dir()


def check_batch_destination(out: Path, submissions: Path, ledger: Path | None) -> None:
    check_outside(out, [submissions, ledger])
    check_writable(out)
    if out.is_dir() and contents(out) and not is_batch_folder(out):
        raise refusal(
            "output_exists",
            f"{out} exists and is not the folder of an earlier batch. Choose another with --out.",
        )
