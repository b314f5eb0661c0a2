"""Windows' refusals, imitated. None of this shows how Windows itself behaves."""

import ast
import errno
import io
import os
import sys
from pathlib import Path, PureWindowsPath

import pytest

import validator
from tests.audit.samples import seed_of_whole_run, write_empty_run
from tests.support import refused
from validator.audit import folder as run_folder
from validator.audit.destination import check_destination, check_writable, contents
from validator.files import windows

DENIED = PermissionError(errno.EACCES, "Access is denied")


@pytest.fixture(autouse=True)
def on_windows(monkeypatch):
    monkeypatch.setattr(windows, "IS_WINDOWS", True)
    monkeypatch.setattr(windows, "_PAUSES", [0] * len(windows._PAUSES))
    monkeypatch.setattr(windows, "long_paths_work", lambda: False)
    monkeypatch.setattr(run_folder, "_exchange", lambda one, other: False)


def refuse(monkeypatch, owner, name, when):
    original = getattr(owner, name)

    def refusing(*arguments, **options):
        if when(*arguments):
            raise DENIED
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, refusing)


def test_a_run_is_replaced_although_no_folder_syncs_and_a_scanner_holds_each_for_a_while(
    tmp_path, monkeypatch
):
    write_empty_run(tmp_path / "out", 1)
    attempts = iter(range(1000))
    refuse(monkeypatch, Path, "rename", lambda path, target: next(attempts) % 3 < 2)
    refuse(monkeypatch, os, "open", lambda path, flags, *_: flags == os.O_RDONLY and path == tmp_path)
    write_empty_run(tmp_path / "out", 2, force=True)
    assert (seed_of_whole_run(tmp_path / "out"), contents(tmp_path)) == (2, ["out"])


def test_a_report_that_is_open_keeps_the_earlier_run_and_is_named_as_the_cause(tmp_path, monkeypatch):
    write_empty_run(tmp_path / "out", 1)
    refuse(monkeypatch, Path, "rename", lambda path, target: path.name == "out")
    with pytest.raises(OSError, match="is one of its files open"):
        write_empty_run(tmp_path / "out", 2, force=True)
    assert (seed_of_whole_run(tmp_path / "out"), contents(tmp_path)) == (1, ["out"])
    refuse(monkeypatch, Path, "replace", lambda path, target: True)
    with pytest.raises(OSError, match=r"report\.pdf could not be written .*is it open"):
        run_folder.replace_file(tmp_path / "report.pdf", b"new")
    assert contents(tmp_path) == ["out"]


def test_read_only_files_of_a_replaced_run_do_not_stay_behind(tmp_path, monkeypatch):
    def is_read_only(path, *_):
        return not any(each.stat().st_mode & 0o200 for each in tmp_path.glob(f".*/{Path(path).name}"))

    write_empty_run(tmp_path / "out", 1)
    (tmp_path / "out" / "report.html").chmod(0o444)
    refuse(monkeypatch, os, "unlink", is_read_only)
    write_empty_run(tmp_path / "out", 2, force=True)
    assert contents(tmp_path) == ["out"]


@pytest.mark.parametrize(
    "name", ["aux", "CON.report", "com¹", "nul .x", "Q4: final", "why?", "report.", "report "]
)
def test_a_name_that_windows_reserves_is_refused_before_the_work(tmp_path, name):
    with refused("name_not_allowed"):
        check_destination(tmp_path / name / "run", force=False)


def test_drives_shares_and_near_misses_are_not():
    for path in (r"C:\reports\auxiliary", r"\\server\share\com10", r"D:\a.b\console"):
        assert windows.check_path(PureWindowsPath(path)) is None


def test_the_longest_folder_that_is_accepted_holds_no_path_beyond_the_limit(tmp_path, monkeypatch):
    folder = tmp_path / ("x" * (259 - len(f"{tmp_path}/..12345678.partial/exposures.parquet")))
    check_destination(folder, force=False)
    assert len(str(run_folder._scratch(folder) / "recalibration.csv")) == 259
    with refused("path_too_long") as faults:
        check_destination(Path(f"{folder}x"), force=False)
    assert " by 1 " in faults[0]
    monkeypatch.setattr(windows, "long_paths_work", lambda: True)
    check_destination(Path(f"{folder}x"), force=False)


def test_a_closed_folder_and_a_missing_drive_show_before_the_work(tmp_path, monkeypatch):
    refuse(monkeypatch, Path, "mkdir", lambda path, *_: True)
    with refused("output_not_writable", file=str(tmp_path)):
        check_writable(tmp_path)
    monkeypatch.setattr(os.path, "lexists", lambda path: False)
    with refused("output_drive_missing"):
        check_writable(tmp_path)


def test_a_code_page_keeps_the_sign_of_a_number(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    windows.fit_console()
    stream.write("€ −374 ≥ Łódź")
    assert stream.buffer.getvalue().decode("cp1252") == r"€ -374 >= \u0141ód\u017a"


def test_no_text_file_is_read_or_written_in_the_system_s_code_page():
    def lacks_encoding(call):
        method = getattr(call.func, "attr", getattr(call.func, "id", ""))
        modes = [each.value for each in call.args if getattr(each, "value", None) in ("r", "w", "a", "x")]
        is_text = method in ("read_text", "write_text") and isinstance(call.func, ast.Attribute)
        is_text &= not ast.unparse(call).startswith("package.")  # importlib.metadata always reads UTF-8
        is_text |= method == "open" and bool(modes or not call.args)
        return is_text and "encoding" not in [each.arg for each in call.keywords]

    assert lacks_encoding(ast.parse("path.read_text()").body[0].value)
    assert [
        f"{path.name}:{node.lineno}"
        for path in Path(validator.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and lacks_encoding(node) and "devnull" not in ast.unparse(node)
    ] == []
