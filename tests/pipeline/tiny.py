"""Submissions and a policy that take as little time as a real run can."""

import json
import re

import pandas as pd

from tests.support import RETAIL, retail, write_policy, write_submission
from validator.audit.trail import Audit, read_audit
from validator.record import Record


def tiny_submission(folder, seed=0, understated=1.0, **manifest):
    loans = retail(1500, seed)
    loans["pd"] /= understated
    return write_submission(folder, {"data": loans}, **{"constants": RETAIL, "currency": "EUR"} | manifest)


def short_policy(folder, **report):
    report = {"sections": ["audit"], **report}
    return write_policy(folder, extends="basel3", challengers=[], report=report)


def flip_byte(path, position=None):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 if position is None else position] ^= 1
    path.write_bytes(content)


def edit_json(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document), encoding="utf-8")


def reseal(folder, **options):
    """Writes audit.json anew for the files as they now are, as anyone with this program could."""
    old = read_audit(folder)[0]
    files = {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "audit.json"}
    audit = Audit.of(Record.load(folder), files, old.options | options, old.signer)
    (folder / "audit.json").write_bytes(audit.to_bytes())


def edit_parquet(path, change):
    change(pd.read_parquet(path)).to_parquet(path, index=False)


def last_line(result):
    """The outcome, what was established, and what was not."""
    return re.fullmatch(
        r"(.*) Established: (.*) Not established(.*)", result.stdout.splitlines()[-1]
    ).groups()


def differences(result):
    lines = [line.split(None, 1)[1] for line in result.stdout.splitlines() if line.startswith("DIFFERS")]
    assert result.exit_code == (1 if lines else 0), result.output
    return lines
