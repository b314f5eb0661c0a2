import errno
import getpass
import os
import sys
from pathlib import Path

import pytest

from tests.audit.samples import empty_run, seed_of_whole_run, write_empty_run
from tests.support import refused
from validator.audit import folder as run_folder
from validator.audit.destination import check_destination, contents
from validator.audit.provenance import hash_source
from validator.audit.verification import read_run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links and modes")


@pytest.fixture
def out(tmp_path):
    write_empty_run(tmp_path / "out", 1)
    return tmp_path / "out"


def test_a_killed_first_run_leaves_no_folder_or_a_whole_one(killed_at_every_step):
    places = killed_at_every_step("first")
    seeds = [seed_of_whole_run(place / "out") if (place / "out").exists() else None for place in places]
    assert set(seeds) == {None, 2}


@pytest.mark.parametrize("job", ["exchange", "two_renames"])
def test_a_killed_replacement_leaves_one_whole_run_and_the_next_clears_up(killed_at_every_step, job):
    places, seeds = killed_at_every_step(job), []
    between_renames = [place for place in places if not (place / "out").exists()]
    if sys.platform == "linux":
        assert bool(between_renames) == (job == "two_renames")
    for place in places:
        with refused("output_exists"):
            check_destination(place / "out", force=False)
        seeds.append(seed_of_whole_run(place / "out"))
        write_empty_run(place / "out", 3, force=True)
        assert contents(place) == ["out"]
    assert seeds == sorted(seeds) and set(seeds) == {1, 2}


def test_a_kill_never_loses_a_run_on_its_way_to_the_archive(killed_at_every_step):
    for place in killed_at_every_step("archive"):
        folders = [folder for folder in (place / "kept" / "out.1", place / "out") if folder.exists()]
        assert [seed_of_whole_run(folder) for folder in folders] in ([1], [1, 2])


@pytest.mark.parametrize("files_written", range(3))
def test_a_full_disk_leaves_the_earlier_run_and_nothing_else(out, monkeypatch, files_written):
    room = iter(range(files_written))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=r"out could not be written \(No space left"):
        write_empty_run(out, 2, force=True)
    assert seed_of_whole_run(out) == 1
    assert contents(out.parent) == ["out"]


def test_the_earlier_run_returns_when_the_second_rename_fails(out, monkeypatch):
    rename = Path.rename

    def refusing(path, target):
        if path.name.endswith(".partial") and target == out:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(run_folder, "_exchange", lambda one, other: False)
    monkeypatch.setattr(Path, "rename", refusing)
    with pytest.raises(OSError, match="is one of its files open"):
        write_empty_run(out, 2, force=True)
    assert seed_of_whole_run(out) == 1
    assert contents(out.parent) == ["out"]


def test_of_two_runs_to_one_folder_one_wins_whole(tmp_path, monkeypatch):
    def rival_writes(folder):
        monkeypatch.undo()
        write_empty_run(tmp_path / "out", 2)

    monkeypatch.setattr(run_folder, "_sync", rival_writes)
    with refused("output_exists", file=str(tmp_path / "out")):
        write_empty_run(tmp_path / "out", 1)
    assert seed_of_whole_run(tmp_path / "out") == 2


def test_force_deletes_nothing_but_a_run(out, tmp_path):
    (out / "loans.csv").write_text("pd,default")
    with refused("output_holds_other_files") as faults:
        write_empty_run(out, 2, force=True)
    assert "loans.csv" in faults[0]
    (out / "audit.json").write_text('{"of": "another program"}')
    with refused("output_not_a_run"):
        write_empty_run(out, 2, force=True)
    assert (out / "loans.csv").read_text() == "pd,default"


def test_places_that_cannot_take_a_run_are_refused(out, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    for place, code in {
        Path(): "output_not_replaceable",
        Path(".."): "output_not_replaceable",
        out / "inner": "output_inside_run",
        tmp_path / "file": "output_not_a_run",
        tmp_path / "file" / "out": "output_parent_not_folder",
    }.items():
        with refused(code):
            check_destination(place, force=True)


@posix_only
def test_a_link_stays_a_link_and_a_closed_folder_stays_closed(out, tmp_path):
    (tmp_path / "latest").symlink_to(out)
    out.chmod(0o700)
    write_empty_run(tmp_path / "latest", 2, force=True)
    assert (tmp_path / "latest").is_symlink()
    assert seed_of_whole_run(out) == 2
    assert out.stat().st_mode & 0o777 == 0o700


@posix_only
def test_a_user_without_a_name_is_recorded_by_number(monkeypatch):
    monkeypatch.setattr(getpass, "getuser", lambda: {}["getpwuid(): uid not found"])
    assert empty_run(0)[2].user == f"uid {os.getuid()}"


def test_every_changed_byte_of_the_audit_file_is_found(out):
    content = (out / "audit.json").read_bytes()
    for position, byte in enumerate(content):
        other = ord("\t") if chr(byte).isspace() else byte ^ 1  # a tab leaves the JSON's meaning as it was
        (out / "audit.json").write_bytes(content[:position] + bytes([other]) + content[position + 1 :])
        assert any(line.startswith("audit.json") for line in read_run(out).verification.differences), position


def test_the_source_hash_follows_the_code_and_not_its_line_ends(tmp_path):
    hashes = []
    for code in (b"x = 1\n", b"x = 1\r\n", b"x = 2\n"):
        (tmp_path / "module.py").write_bytes(code)
        hashes.append(hash_source(tmp_path))
    assert hashes[0] == hashes[1] != hashes[2]
