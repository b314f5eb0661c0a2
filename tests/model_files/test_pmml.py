import logging
import os
import re
import shutil
import signal
import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from tests.support import refused
from validator import Cancelled
from validator.engine.job import job
from validator.model_files import ModelFile, load_model, pmml_engine

needs_java = pytest.mark.skipif(shutil.which("java") is None, reason="Java is not installed")

LOGISTIC = """<PMML version="4.4" xmlns="http://www.dmg.org/PMML-4_4"><Header/>
<DataDictionary>
  <DataField name="status" optype="categorical" dataType="string"/>
  <DataField name="dti" optype="continuous" dataType="double"/>
  <DataField name="home" optype="categorical" dataType="string">
    <Value value="OWN"/><Value value="RENT"/>
  </DataField>
</DataDictionary>
<RegressionModel functionName="classification" normalizationMethod="logit">
  <MiningSchema>
    <MiningField name="status" usageType="target"/><MiningField name="dti"/><MiningField name="home"/>
  </MiningSchema>
  <Output><OutputField name="decision" feature="predictedValue" dataType="string"/></Output>
  <RegressionTable targetCategory="bad" intercept="-2">
    <NumericPredictor name="dti" coefficient="0.5"/>
    <CategoricalPredictor name="home" value="RENT" coefficient="1"/>
  </RegressionTable>
  <RegressionTable targetCategory="good" intercept="0"/>
</RegressionModel></PMML>"""
LOANS = pd.DataFrame({"dti": [1 / 3, 2, 1, None], "home": ["OWN", "RENT", "BOAT", "OWN"]})


@pytest.fixture
def started(monkeypatch):
    """The engine's processes."""
    processes = []

    def recording_popen(*arguments, **settings):
        processes.append(subprocess.Popen(*arguments, **settings))
        return processes[-1]

    monkeypatch.setattr(pmml_engine, "Popen", recording_popen)
    return processes


@needs_java
@pytest.mark.parametrize(
    ("name", "answers", "column"),
    [
        ("sas_logistic.pmml", "sas_expected.csv", "EM_EVENTPROBABILITY"),
        ("r_glm.pmml", "r_expected.csv", "Probability_1"),
    ],
)
def test_scores_match_the_exporting_tool(public_data, score, name, answers, column):
    folder = public_data / "formats" / "pmml"
    people = pd.read_csv(folder / "audit_input.csv")
    people = pd.concat([people, people.head(1).assign(Education="Apprentice")], ignore_index=True)
    scores = score(load_model(folder / name, ModelFile(path=name)), people)
    assert_allclose(scores.pd, [*pd.read_csv(folder / answers)[column], np.nan], rtol=0, atol=1e-6)
    assert list(scores.unscored) == ["unseen category in column Education ('Apprentice')"]


@needs_java
def test_undeclared_probability_odd_rows_and_no_process_left(load, score, started):
    scores = score(load("model.pmml", LOGISTIC, positive_class="bad"), LOANS)
    assert_allclose(scores.pd, [expit(-2 + 1 / 6), 0.5, np.nan, np.nan], rtol=1e-13)
    assert {reason: list(np.flatnonzero(rows)) for reason, rows in scores.unscored.items()} == {
        "unseen category in column home ('BOAT')": [2],
        "missing value in column dti": [3],
    }
    assert [process.poll() is not None for process in started] == [True]


@pytest.mark.parametrize(
    ("content", "settings", "code", "quoted"),
    [
        (LOGISTIC, {}, "model_class_ambiguous", "'bad', 'good'"),
        (LOGISTIC, {"output": "decision"}, "model_output_not_probability", "'decision'"),
        ('<!DOCTYPE PMML [<!ENTITY e SYSTEM "other.txt">]>' + LOGISTIC, {}, "model_doctype", ""),
        (LOGISTIC[:-20], {}, "model_damaged", ""),
        ("<html/>", {}, "model_format_unknown", ""),
        (re.sub(r' targetCategory="\w+"', "", LOGISTIC), {}, "model_output_not_probability", ""),
    ],
    ids=["class", "label", "entity", "cut off", "other XML", "no classes"],
)
def test_refused_before_java_starts(load, content, settings, code, quoted):
    with refused(code, file="model.pmml") as faults:
        load("model.pmml", content, **settings)
    assert quoted in faults[0]


SCORECARD = """<PMML version="4.4" xmlns="http://www.dmg.org/PMML-4_4"><Header/>
<DataDictionary>
  <DataField name="points" optype="continuous" dataType="double"/>
  <DataField name="income" optype="continuous" dataType="double"/>
  <DataField name="length" optype="categorical" dataType="string"/>
</DataDictionary>
<Scorecard functionName="regression" initialScore="500" useReasonCodes="false">
  <MiningSchema>
    <MiningField name="points" usageType="target"/><MiningField name="income"/><MiningField name="length"/>
  </MiningSchema>
  <Characteristics>
    <Characteristic name="by income">
      <Attribute partialScore="0"><SimplePredicate field="income" operator="isMissing"/></Attribute>
      <Attribute partialScore="20"><SimplePredicate field="income" operator="lessThan" value="50"/></Attribute>
      <Attribute partialScore="60"><True/></Attribute>
    </Characteristic>
    <Characteristic name="by length">
      <Attribute partialScore="40"><SimplePredicate field="length" operator="equal" value=" 36 months"/></Attribute>
      <Attribute partialScore="0"><True/></Attribute>
    </Characteristic>
  </Characteristics>
</Scorecard></PMML>"""


@needs_java
def test_a_scorecard_with_padded_labels_and_a_missing_code_needs_java_once(submit, started):
    loans = pd.DataFrame({"income": [70, 30, -999, 70], "length": [" 36 months"] * 3 + [" 60 months"]})
    good_to_bad = np.array([50, 12.5, 6.25, 12.5])  # for 600, 560, 540 and 560 points
    scaling = {"score": {"points": 600, "odds": 50, "points_to_double": 20}}
    assert submit("card.pmml", SCORECARD, loans, 1 / (1 + good_to_bad), scaling).differing == 0
    assert len(started) == 1


def test_without_java(load, score, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    with refused("java_missing"):
        score(load("model.pmml", LOGISTIC, positive_class="bad"), LOANS)


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a shell and signals")


def fake_java(folder, monkeypatch, script):
    (java := folder / "bin" / "java").parent.mkdir()
    java.write_text(f"#!/bin/sh\n{script}\n")
    java.chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(folder))


@contextmanager
def cancelled_in_time(started):
    """Gives the timer that cancels the job, for the block to start."""
    cancel, times = threading.Event(), []
    timer = threading.Timer(0.3, lambda: (times.append(time.monotonic()), cancel.set()))
    with pytest.raises(Cancelled), job(1, cancel):
        yield timer
    assert time.monotonic() - times[0] < 2
    assert [process.poll() is not None for process in started] == [True]


@posix_only
def test_a_java_that_fails_to_start(load, monkeypatch, tmp_path):
    fake_java(tmp_path, monkeypatch, "exit 1")
    with refused("java_broken"):
        load("model.pmml", LOGISTIC, positive_class="bad").score(LOANS)


@posix_only
def test_a_cancel_ends_a_java_that_is_slow_to_start(load, monkeypatch, tmp_path, started):
    fake_java(tmp_path, monkeypatch, "exec sleep 20")
    model = load("model.pmml", LOGISTIC, positive_class="bad")
    with cancelled_in_time(started) as timer:
        timer.start()
        model.score(LOANS)


@needs_java
@posix_only
def test_a_cancel_quietly_ends_a_java_that_does_not_answer(load, started, monkeypatch, capsys):
    model = load("model.pmml", LOGISTIC, positive_class="bad")
    with monkeypatch.context() as patch:
        patch.setattr(logging.root, "handlers", [])
        with cancelled_in_time(started) as timer, model.session():
            model.score(LOANS)
            started[0].send_signal(signal.SIGSTOP)
            timer.start()
            model.score(LOANS)
        assert (logging.root.handlers, capsys.readouterr().err) == ([], "")
    assert "-XX:ActiveProcessorCount=1" in started[0].args


@needs_java
def test_ctrl_c_ends_java(load, started):
    model = load("model.pmml", LOGISTIC, positive_class="bad")
    with pytest.raises(KeyboardInterrupt), model.session():
        model.score(LOANS)
        raise KeyboardInterrupt
    assert [process.poll() is not None for process in started] == [True]
