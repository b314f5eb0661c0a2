import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.audit.samples import append_empty_run
from tests.support import cli, refused
from validator.audit.ledger import Ledger


@pytest.fixture
def ledger(tmp_path):
    ledger = Ledger(tmp_path / "ledger.db")
    for seed, institution in enumerate(["North", "South\x1b[2J", "North", "East"]):
        append_empty_run(ledger, seed, institution=institution)
    return ledger


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_the_history_is_listed_by_institution_and_model(ledger):
    lines = cli("ledger", "list", ledger.path).stdout.splitlines()
    assert [line.split()[0] for line in lines[:-1]] == [
        "East,",
        "4",
        "North,",
        "1",
        "3",
        "South\\x1b[2J,",
        "2",
    ]
    assert lines[-1] == f"4 of 4 entries. Head: {ledger.read().head}"
    assert "2 of 4" in cli("ledger", "list", ledger.path, "--institution", "north").stdout


SWAP = """UPDATE entries SET number = 9 WHERE number = 2; UPDATE entries SET number = 2 WHERE number = 3;
          UPDATE entries SET number = 3 WHERE number = 9"""


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("UPDATE entries SET verdict = 'amber' WHERE number = 2", "Entry 2 does not match its hash"),
        ("UPDATE entries SET user = CAST(x'ff' AS TEXT) WHERE number = 4", "Entry 4 does not match its hash"),
        ("DELETE FROM entries WHERE number = 1", "Entry 1 was removed"),
        ("DELETE FROM entries WHERE number IN (2, 3)", "Entries 2 to 3 were removed"),
        ("DELETE FROM entries WHERE number = 4", "Entry 4 was removed"),
        ("DELETE FROM entries", "Entries 1 to 4 were removed"),
        (SWAP, "Entry 2 does not follow the one before it"),
        ("UPDATE head SET entries = 3", "not the one that the ledger names as its head"),
        ("DELETE FROM head", "damaged"),
        ("DROP TABLE entries", "damaged"),
    ],
)
def test_a_change_is_found_and_nothing_more_is_appended(ledger, change, fault):
    assert cli("ledger", "verify", ledger.path).exit_code == 0
    execute(ledger.path, change)
    result = cli("ledger", "verify", ledger.path)
    assert (result.exit_code, fault in result.stdout) == (1, True), result.output
    with refused(
        "ledger_damaged" if fault == "damaged" else "ledger_altered", file=str(ledger.path)
    ) as faults:
        ledger.prepare()
    assert fault in faults[0]


def test_only_a_head_kept_elsewhere_shows_a_careful_rewrite(ledger):
    kept = ledger.read().head
    append_empty_run(ledger, 5)
    assert "vouches for 4" in cli("ledger", "verify", ledger.path, "--head", kept).stdout
    execute(
        ledger.path,
        """DELETE FROM entries WHERE number > 3;
           UPDATE head SET entries = 3, hash = (SELECT hash FROM entries WHERE number = 3)""",
    )
    assert cli("ledger", "verify", ledger.path).exit_code == 0
    assert cli("ledger", "verify", ledger.path, "--head", kept).exit_code == 1
    assert cli("ledger", "verify", ledger.path, "--head", kept[:8]).exit_code == 2


@pytest.mark.parametrize("content", [b"x", b"id,pd\n" * 500, None])
def test_a_file_that_is_no_ledger_is_refused_and_left_alone(tmp_path, content):
    path = tmp_path / "other"
    path.write_bytes(content) if content else execute(path, "CREATE TABLE loans (pd)")
    before = path.read_bytes()
    with refused("ledger_foreign", file=str(path)) as faults:
        Ledger(path).read()
    for command in (
        ["ledger", "list"],
        ["ledger", "verify"],
        ["demo", "--out", tmp_path / "out", "--ledger"],
    ):
        result = cli(*command, path)
        assert (result.exit_code, result.stderr) == (2, f"Error: {faults[0]}\n")
    assert path.read_bytes() == before


def test_reading_makes_no_ledger(tmp_path):
    assert cli("ledger", "verify", tmp_path / "none.db").exit_code == 2
    assert not (tmp_path / "none.db").exists()


def test_concurrent_processes_make_one_chain(tmp_path, pytestconfig):
    program = """import pathlib, sys
from tests.audit.samples import append_empty_run
from validator.audit.ledger import Ledger
print(flush=True), sys.stdin.read()
ledger = Ledger(pathlib.Path(sys.argv[1]))
ledger.prepare()
for seed in range(15):
    append_empty_run(ledger, seed, institution=sys.argv[2])"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": pytestconfig.rootpath}
    writers = [
        subprocess.Popen([sys.executable, "-c", program, tmp_path / "l.db", name], **pipes) for name in "abc"
    ]
    for writer in writers:  # all start together, once all are ready
        with writer.stdout:
            writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    chain = Ledger(tmp_path / "l.db").read()
    assert chain.faults() == []
    assert sorted(entry["institution"] for entry in chain.entries) == sorted("abc" * 15)


def test_a_kill_leaves_a_whole_entry_or_none(killed_at_every_step):
    chains = [Ledger(place / "ledger.db").read() for place in killed_at_every_step("ledger")]
    assert not any(chain.faults() for chain in chains)
    assert [chain.length for chain in chains] == [1] * (len(chains) - 1) + [2]


def test_a_full_disk_leaves_the_ledger_as_it_was(ledger, monkeypatch):
    connect = sqlite3.connect

    def cramped(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 1")  # stops at the present size
        return database

    before = ledger.read()
    monkeypatch.setattr(sqlite3, "connect", cramped)
    with pytest.raises(OSError, match="disk is full"):
        append_empty_run(ledger, 9, model="long " * 5000)
    assert ledger.read() == before
