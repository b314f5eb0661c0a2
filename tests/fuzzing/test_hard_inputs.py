"""Inputs that random damage does not reach. Each once took minutes, or overflowed."""

import io
import zipfile

import pytest

from tests.fuzzing.runner import outcome
from tests.fuzzing.targets import TARGETS, sound_files

LOANS = b"id,pd,default\n1,0.1,0\n2,0.2,1\n"
SHEET = "xl/worksheets/sheet1.xml"


def sheet_followed_by(ending):
    original, packed = io.BytesIO(sound_files("xlsx")[0]), io.BytesIO()
    with zipfile.ZipFile(original) as archive, zipfile.ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, archive.read(name) + ending * (name == SHEET))
    return packed.getvalue()


INPUTS = {
    "places in no tag": ("xlsx", lambda: sheet_followed_by(b' r="A1"' * 60_000)),
    "cells that never close": ("xlsx", lambda: sheet_followed_by(b"</f>" + b'<c r="A1" t="e" ' * 30_000)),
    "endless footers": ("delimited", lambda: LOANS + b"# x,,\n" * 30_000),
    "amounts that overflow": ("intake", lambda: b"pd,default,ead (bn),rwa\n" + b"0.1,0,1e305,1e308\n" * 4),
    "a period of 400 digits": ("intake", lambda: b"pd,default,period\n0.1,1,1\n0.1,0," + b"9" * 400 + b"\n"),
}


@pytest.mark.parametrize("case", INPUTS)
def test_it_ends_within_the_caps(case, tmp_path):
    name, content = INPUTS[case]
    path = tmp_path / f"input{TARGETS[name].suffix}"
    path.write_bytes(content())
    assert outcome(TARGETS[name].read, path) in ("read", "refused")
