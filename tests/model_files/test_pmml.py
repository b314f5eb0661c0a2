import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from validator.errors import InputError
from validator.model_files import ModelFile, load_model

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
def test_undeclared_probability_odd_rows_and_no_process_left(load, score, monkeypatch):
    started = []

    def recording_popen(*arguments, **settings):
        started.append(subprocess.Popen(*arguments, **settings))
        return started[-1]

    monkeypatch.setattr("py4j.java_gateway.Popen", recording_popen)
    scores = score(load("model.pmml", LOGISTIC, positive_class="bad"), LOANS)
    assert_allclose(scores.pd, [expit(-2 + 1 / 6), 0.5, np.nan, np.nan], rtol=1e-13)
    assert {reason: list(np.flatnonzero(rows)) for reason, rows in scores.unscored.items()} == {
        "unseen category in column home ('BOAT')": [2],
        "missing value in column dti": [3],
    }
    assert [process.poll() is not None for process in started] == [True]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (LOGISTIC, {}, "classes are 'bad', 'good'"),
        (LOGISTIC, {"output": "decision"}, "a label, not a probability"),
        ('<!DOCTYPE PMML [<!ENTITY e SYSTEM "other.txt">]>' + LOGISTIC, {}, "DOCTYPE"),
        (LOGISTIC[:-20], {}, "damaged"),
        ("<html/>", {}, "holds no PMML model"),
        (re.sub(r' targetCategory="\w+"', "", LOGISTIC), {}, "gives no probability"),
    ],
    ids=["class", "label", "entity", "cut off", "other XML", "no classes"],
)
def test_refused_before_java_starts(load, content, settings, message):
    with pytest.raises(InputError, match=message):
        load("model.pmml", content, **settings)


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
def test_a_scorecard_with_padded_labels_and_a_missing_code_needs_java_once(submit, monkeypatch):
    started = []

    def counting_popen(*arguments, **settings):
        started.append(arguments)
        return subprocess.Popen(*arguments, **settings)

    monkeypatch.setattr("py4j.java_gateway.Popen", counting_popen)
    loans = pd.DataFrame({"income": [70, 30, -999, 70], "length": [" 36 months"] * 3 + [" 60 months"]})
    good_to_bad = np.array([50, 12.5, 6.25, 12.5])  # for 600, 560, 540 and 560 points
    scaling = {"score": {"points": 600, "odds": 50, "points_to_double": 20}}
    assert submit("card.pmml", SCORECARD, loans, 1 / (1 + good_to_bad), scaling).differing == 0
    assert len(started) == 1


def test_without_java(load, score, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    with pytest.raises(InputError, match="needs Java"):
        score(load("model.pmml", LOGISTIC, positive_class="bad"), LOANS)
