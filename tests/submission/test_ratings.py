"""PDs and grades from a master scale or a score, and outcomes in the bank's own words."""

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.support import failures, refused, write_submission
from validator import InputError, validate
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides

SCALE = pd.DataFrame(
    {
        "grade": ["C", "A", "B", "D"],
        "pd": [0.10, 0.0001, 0.02, 1],
        "score_from": [300, 600, 500, None],
        "score_to": [499, None, 600, None],
    }
)
SCALING = {"points": 600, "odds": 50, "points_to_double": 20}


def read(source, **manifest):
    return read_submission(source, Overrides(manifest=manifest))


def scaled(folder, scale=SCALE, **columns):
    return write_submission(folder, {"data": pd.DataFrame(columns).assign(default=0), "master_scale": scale})


def test_grades_take_the_scales_pds_and_order(tmp_path):
    sample = read(scaled(tmp_path, grade=["c", "A", "D"])).sample
    assert (sample["pd"].tolist(), sample["in_default"].tolist()) == ([0.1, 0.0001, 1], [0, 0, 1])
    assert list(sample.loans.grade.cat.categories) == ["A", "B", "C"]


def test_scores_take_their_bands_grade_and_pd(tmp_path):
    loans = read(scaled(tmp_path, score=[300, 499.5, 500, 599.9, 600, 9000])).sample.loans
    assert ("".join(loans.grade), loans.pd[2]) == ("CCBBAA", 0.02)
    with refused("score_in_no_band", column="score", rows=[3]) as faults:
        read(scaled(tmp_path, score=[400, 299]))
    assert "299" in faults[0]


def test_pds_take_the_nearest_grade(tmp_path):
    assert "".join(read(scaled(tmp_path, pd=[0.001, 0.002, 0.04, 0.9])).sample.loans.grade) == "ABBC"


@pytest.mark.parametrize(
    ("scale", "code", "places", "quoted"),
    [
        (SCALE[1:], "unknown_grade", {"rows": [2]}, ": C"),
        (SCALE.assign(grade=list("CABC")), "grade_listed_twice", {"rows": [5]}, "'C'"),
        (SCALE.assign(score_to=[550, None, 600, None]), "score_bands_overlap", {"rows": [2]}, ""),
        (SCALE.assign(pd=[10, 2, 4, 100]), "unit_in_doubt", {"key": "master_scale.units.pd"}, "percent"),
        (SCALE.drop(columns="pd"), "column_missing", {"key": "master_scale.columns.pd"}, ""),
    ],
)
def test_a_faulty_scale_is_named(tmp_path, scale, code, places, quoted):
    with refused(code, **places) as faults:
        read(scaled(tmp_path, scale, grade=list("CAB")))
    assert quoted in faults[0]


def test_pds_and_grades_that_disagree_with_the_scale_are_counted(tmp_path):
    folder = scaled(
        tmp_path,
        grade=list("AABBBBCCCC"),
        pd=[0.0005, 0.0001, 0.02, 0.02, 0.02001, 0.01, 0.1, 0.1, 0.1, 0.15],  # the first is at the floor
        score=[700, 700, 550, 550, 450, 450, 400, 400, 400, 550],
        overridden=[0, 0, 0, 0, 1, 0, 0, 0, 0, 0],
        ead=[1, 1, 1, 1, 1, 11, 1, 1, 1, 1],
    )
    results = validate(folder)
    assert not failures(results)
    found = {
        name.removeprefix("sample.off_scale_"): v
        for name, v in results.metrics.items()
        if "off_scale" in name
    }
    assert found == {
        "pds": 2,
        "pds_below": 1,
        "pd_share": 0.6,
        "grades": 2,
        "grades_better": 1,
        "grade_share": 0.6,
    }


def test_a_pd_of_its_own_disagrees_only_beyond_the_next_grade(tmp_path):
    folder = scaled(tmp_path, grade=list("BBBBBCCC"), pd=[0.005, 0.01, 0.03, 0.06, 0.12, 0.07, 0.3, 0.015])
    assert validate(folder).metrics["sample.off_scale_pds"] == 2


def test_a_score_needs_its_scaling():
    loans = pd.DataFrame({"score": [600, 620, 580], "default": 0})
    for columns, code in (({}, "column_missing"), ({"pd": "score"}, "pd_looks_like_score")):
        with refused(code) as faults:
            read(loans, columns=columns)
        message = " ".join(faults)
        assert "score: {points: 600" in message and "percent" not in message
        assert read(loans, columns=columns, score=SCALING).sample["pd"] == pytest.approx(
            [1 / 51, 1 / 101, 1 / 26]
        )


@pytest.mark.parametrize(
    ("cells", "outcomes"),
    [
        (
            ["Fully Paid", "charged  off", "Current"],
            {"default": ["Charged Off"], "good": ["Fully Paid", "Current"]},
        ),
        ([1, 0, 1], {"default": 0, "good": 1}),
        ([True, False, True], {"default": False, "good": True}),
        ([None, "03", None], {"default": 3, "good": ""}),
    ],
)
def test_outcomes_in_the_banks_words(cells, outcomes):
    loans = pd.DataFrame({"pd": 0.1, "good": cells})
    assert read(loans, columns={"default": "good"}, outcomes=outcomes).sample["default"].tolist() == [0, 1, 0]
    with pytest.raises(InputError) as raised:
        read(loans, columns={"default": "good"})
    assert ("good", "outcomes") in [(fault.column, fault.key) for fault in raised.value.faults]


def test_an_outcome_that_is_not_listed_is_never_good():
    loans = pd.DataFrame({"pd": 0.1, "default": ["paid", "late", "lost"]})
    with refused("unknown_outcome", rows=[2], key="outcomes") as faults:
        read(loans, outcomes={"default": "lost", "good": "paid"})
    assert "late" in faults[0]


@pytest.mark.parametrize("censored", [[""], []])
def test_a_blank_in_a_panel_is_no_event(tmp_path, censored):
    rows = pd.DataFrame(
        {"id": list("aabb"), "period": [2020, 2021] * 2, "pd": 0.1, "event": [None, "03", None, None]}
    )
    folder = write_submission(tmp_path, {"panel": rows}, events={"default": [3], "censored": censored})
    assert read(folder).sample["default"].tolist() == [0, 1, 0, 0]


def test_lengths_of_time_may_name_their_unit():
    loans = pd.DataFrame({"pd": 0.1, "default": 0, "term": [" 36 months", "5 years", "12M"]})
    sample = read(loans.assign(maturity=["30 months", None, "1.5y"])).sample
    assert sample["term"].tolist() == [36, 60, 12]
    assert np.nan_to_num(sample["maturity"]).tolist() == [2.5, 0, 1.5]


def with_model(folder, model, **columns):
    scaled(folder, x=[0.0, 1.0, 2.0], **columns)
    (folder / "model.yaml").write_text(yaml.safe_dump(model))
    return validate(folder, manifest={"model_file": "model.yaml"})


def test_a_models_pd_agrees_with_a_grade_unless_it_passes_the_next(tmp_path):
    model = {
        "type": "logistic",
        "intercept": -5,
        "variables": {"x": {"coefficient": 1.5}},
    }  # 0.7%, 2.9%, 11.9%
    results = with_model(tmp_path, model, grade=list("BBB"))
    assert results.metrics["sample.mean_pd"] == pytest.approx(0.02)
    assert results.metrics["model_file.differing_rows"] == 1


def test_a_pmml_scorecards_points_take_the_scales_bands(tmp_path):
    pytest.importorskip("pypmml")
    attributes = "".join(
        f'<Attribute partialScore="{points}"><SimplePredicate field="x" operator="equal" value="{x}"/></Attribute>'
        for x, points in enumerate([400, 550, 650])
    )
    (tmp_path / "m.pmml").write_text(
        '<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4"><Header/><DataDictionary>'
        '<DataField name="x" optype="continuous" dataType="double"/>'
        '<DataField name="y" optype="continuous" dataType="double"/></DataDictionary>'
        '<Scorecard functionName="regression" useReasonCodes="false"><MiningSchema><MiningField name="x"/>'
        '<MiningField name="y" usageType="target"/></MiningSchema>'
        f'<Characteristics><Characteristic name="x">{attributes}</Characteristic></Characteristics></Scorecard></PMML>'
    )
    loans = read(scaled(tmp_path, x=[0, 1, 2]), model_file="m.pmml").sample.loans
    assert ("".join(loans.grade), loans.pd.tolist()) == ("CBA", [0.1, 0.02, 0.0001])
