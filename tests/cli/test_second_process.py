import io
import subprocess
import sys

from tests.support import retail, write_policy
from validator.cli import common
from validator.events import Progress

# Says whether the first process had to print the report itself.
PROGRAM = """import atexit, sys
atexit.register(lambda: print("weasyprint" in sys.modules))
from validator.cli import main
main()"""


def test_a_second_process_prints_the_same_report_and_passes_its_warnings_on(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    retail(300).replace({"grade": {"B": "\U00018b00"}}).to_csv(tmp_path / "loans.csv", index=False)
    policy = write_policy(tmp_path, extends="basel3", report={"sections": ["summary"]})
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    for jobs in "12":
        options = ["--policy", policy, "--out", tmp_path / jobs, "--jobs", jobs, "--quiet"]
        command = [sys.executable, "-c", PROGRAM, "run", tmp_path / "loans.csv", *options]
        ended = subprocess.run(command, capture_output=True, text=True, check=True)
        assert ended.stdout.strip() == str(jobs == "1") and "No installed font has U+18B00" in ended.stderr
        assert not list((tmp_path / "scratch").iterdir())
    for name in ("report.pdf", "report.html", "results.xlsx"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_a_terminal_shows_a_bar_with_the_time_left(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    clock = iter(range(0, 10**6, 60))
    monkeypatch.setattr("rich.console.monotonic", lambda: next(clock))
    with common.progress_line(quiet=False) as progress:
        for done in range(3):
            progress(Progress("[bold]Fitting", done, 10))
    last = terminal.getvalue().rpartition("[bold]Fitting")[2]
    assert "━" in last and "-:--:--" not in last and "0:" in last
