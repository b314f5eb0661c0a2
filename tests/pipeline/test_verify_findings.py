import os
import sys

import pytest

from tests.support import cli, retail
from validator import validate


def test_a_finding_softened_in_the_results_is_found_by_recomputing(tmp_path):
    loans = retail(3000)
    loans.assign(pd=loans.pd / 3).to_csv(table := tmp_path / "loans.csv", index=False)
    results = validate(table)
    results.findings[0].status = "amber"
    results.write(tmp_path / "run", formats=[])
    ended = cli("verify", tmp_path / "run", "--submission", table, "--recompute")
    assert ended.exit_code == 1 and "differs in findings" in ended.output


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_an_input_whose_name_is_not_utf8_is_found_again(tmp_path):
    (folder := tmp_path / "sent").mkdir()
    (table := folder / os.fsdecode(b"Pr\xfcfung.csv")).write_text(retail(100).to_csv(index=False))
    validate(table).write(tmp_path / "run", formats=[])
    ended = cli("verify", tmp_path / "run", "--submission", folder)
    assert ended.exit_code == 0, ended.output
