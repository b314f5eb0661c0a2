"""Printing leaves nothing behind, however it ends, and can be cancelled."""

import gc
import logging
import sys
import tempfile
import threading
import time

import pytest

from tests.support import RETAIL, retail
from validator import InputError, validate
from validator.engine.job import job
from validator.errors import Cancelled
from validator.pipeline.reports import render
from validator.report import pdf


@pytest.fixture(scope="module")
def results():
    return validate(retail(300), constants=RETAIL)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """With the garbage collector off, since a process may end before it runs."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    gc.disable()
    yield tmp_path
    gc.enable()


def test_printing_twice_gives_the_same_bytes_and_leaves_no_fonts_or_log(results, scratch, caplog):
    first, second = (render(results, ["pdf"])["report.pdf"] for _ in range(2))
    assert first == second and pdf.is_attached(first, results.to_json().encode())
    assert list(scratch.iterdir()) == []
    assert [each for each in caplog.records if each.name == "weasyprint.progress"] == []


@pytest.mark.parametrize("step", ["Step 3", "Page 2", "Step 6", "Step 7"])
def test_a_cancel_stops_the_printing_within_two_seconds(step, results, scratch, monkeypatch, caplog):
    cancel, at = threading.Event(), []

    def cancel_just_after(record):
        """Behind the product's own filter, so that a whole step lies before the next look."""
        if step in record.getMessage() and not cancel.is_set():
            assert list(scratch.iterdir()), "the fonts should be in use"
            at.append(time.process_time())
            cancel.set()
        return False

    progress = logging.getLogger("weasyprint.progress")
    monkeypatch.setattr(progress, "handlers", [watcher := logging.Handler()])
    watcher.addFilter(cancel_just_after)
    caplog.set_level(logging.INFO, "weasyprint")
    with pytest.raises(Cancelled) as raised, job(1, cancel):
        render(results, ["pdf"])
    assert time.process_time() - at[0] < 2
    assert raised.value and list(scratch.iterdir()) == []


def test_ctrl_c_while_a_font_loads_leaves_no_folder(results, scratch, monkeypatch):
    def interrupt_once_fonts_load():
        if list(scratch.iterdir()):
            raise KeyboardInterrupt

    monkeypatch.setattr(pdf, "checkpoint", interrupt_once_fonts_load)
    with pytest.raises(KeyboardInterrupt) as raised:
        render(results, ["pdf"])
    assert raised.value.__traceback__ and list(scratch.iterdir()) == []


def test_missing_pango_is_a_fault_with_a_code(tmp_path, monkeypatch):
    (tmp_path / "weasyprint.py").write_text("raise OSError('cannot load library libpango')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "weasyprint", raising=False)
    with pytest.raises(InputError) as raised:
        pdf.load_weasyprint()
    assert [each.code for each in raised.value.faults] == ["pango_missing"]
