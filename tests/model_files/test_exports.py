"""Scorecards and coefficients as other tools export them, and models that give points."""

from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import xgboost
from numpy.testing import assert_allclose
from skl2onnx import to_onnx
from sklearn.linear_model import LinearRegression

from tests.support import refused, write_submission
from validator.errors import InputError
from validator.submission.intake import read_submission

SCALED = {"score": {"points": 600, "odds": 50, "points_to_double": 20}}
HOMES = np.array(["it's", "a b"]), np.array(["RENT"])
SCORECARDPY = """,,variable,bin,points
basepoints,0,basepoints,,500.0
age,1,age,-999.0,1.0
age,2,age,"[-inf,30.0)%,%missing",10.0
age,3,age,"[30.0,inf)",40.0
home,4,home,"own, outright%,%10",60.0
home,5,home,Missing,30.0
home,6,home,missing,0.0
"""


def pds_of(points):
    return 1 / (1 + 50 * 2 ** ((np.asarray(points) - 600) / 20))


def optbinning(home_bins=HOMES, shift=(0, 0)):
    """The layout of Scorecard.table(), in which a bin of labels is an array."""
    usage = {"(-inf, 0.25)": 300, "[0.25, 0.61)": 280, "[0.61, inf)": 250, "Special": 270, "Missing": 260}
    home = zip([*home_bins, "Special", "Missing"], [310, 240, 270, 255], strict=True)
    rows = [("usage", bin, points - shift[0]) for bin, points in usage.items()]
    rows += [("home", str(bin), points - shift[1]) for bin, points in home]
    return pd.DataFrame(rows, columns=["Variable", "Bin", "Points"]).assign(WoE=0.1, Coefficient=-1).to_csv()


def test_scorecardpy(submit):
    loans = pd.DataFrame({"age": [29.9, 30, None, -999], "home": ["own, outright", "10", "Missing", None]})
    assert_allclose(submit("card.csv", SCORECARDPY, loans, manifest=SCALED).pd, pds_of([570, 600, 540, 501]))


@pytest.mark.parametrize(
    "container",
    [np.array, list, pd.Categorical, pd.array, lambda labels: list(np.array(labels))],
    ids=["array", "list", "categorical", "pandas array", "list of NumPy strings"],
)
def test_optbinning_lists_of_labels(submit, container):
    loans = pd.DataFrame({"usage": [0.1, 0.3, None, 0.9], "home": ["a b", "RENT", None, "BOAT"]})
    card = optbinning([container(["its", "a b"]), container(["RENT"])])
    assert_allclose(submit("card.csv", card, loans, manifest=SCALED).pd, pds_of([610, 520, 515, 520]))


def test_optbinning_numbers_as_categories(submit):
    loans = pd.DataFrame({"usage": 0.1, "home": [10, 20, 30]})
    for bins in ([np.array([10.0, 30.0]), np.array([20.0])], [[10, 30], [20]]):
        assert_allclose(
            submit("card.csv", optbinning(bins), loans, manifest=SCALED).pd, pds_of([610, 540, 610])
        )


def test_optbinning_special_codes_and_rounded_bounds(submit):
    usage = np.concatenate([np.arange(0, 1, 0.001), [-999] * 20])
    loans, card = pd.DataFrame({"usage": usage.round(3), "home": "it's"}), optbinning()

    def cut_at(first, second):
        return pds_of(310 + np.select([usage < -1, usage < first, usage < second], [270, 300, 280], 250))

    found = submit("card.csv", card, loans, cut_at(0.2465, 0.6135), SCALED)
    assert found.differing == 0
    assert "-999 in the bin 'Special' and 2 bounds of usage moved" in found.told
    # A cut at 0.2595 would not have been printed as 0.25.
    assert submit("card.csv", card, loans, cut_at(0.2595, 0.6135), SCALED).differing >= 4
    unconfirmed = submit("card.csv", card, loans, manifest=SCALED).told
    assert "`special: {Special: [-999]}`" in unconfirmed
    assert "22 values of usage may belong in the next bin" in unconfirmed
    assert_allclose(submit("card.csv", card, loans, manifest=SCALED, special=-999).pd[-1], pds_of(580))


def test_optbinning_without_its_base_points(submit):
    loans, card = pd.DataFrame({"usage": [0.1, 0.9], "home": "RENT"}), optbinning(shift=(250, 240))
    with refused("model_base_points_missing", key="model_file.base_points"):
        submit("card.csv", card, loans, manifest=SCALED)
    assert_allclose(submit("card.csv", card, loans, manifest=SCALED, base_points=490).pd, pds_of([540, 490]))


def test_points_need_a_scaling_that_suits_them(submit):
    loans = pd.DataFrame({"age": [20, 40, -999], "home": "10"})
    with pytest.raises(InputError, match=r"561.*600.*points: 600, odds: 50.*odds: 50, points_to_double: 20}"):
        submit("card.csv", SCORECARDPY, loans, pds_of([570, 600, 561]))
    with pytest.raises(InputError, match=r"61.*100.*`score`"):
        submit("card.csv", SCORECARDPY.replace("500.0", "0"), loans, manifest=SCALED)


def test_the_banks_own_whole_scores_are_compared_with_the_models(submit):
    loans = pd.DataFrame({"age": [20, 40, -999], "home": "10", "score": [570, 600, 555]})
    manifest = SCALED | {"columns": {"score": "score", "default": "default"}}
    taken = submit("card.csv", SCORECARDPY.replace("500.0", "500.3"), loans, manifest=manifest)
    assert_allclose(taken.pd, pds_of([570, 600, 561]))
    assert (taken.differing, taken.submission.model.supplied_pd) == (1, False)


def test_points_take_their_grade_and_pd_from_score_bands(tmp_path):
    loans = pd.DataFrame({"age": [20, 40, -999], "home": "10"})  # 570, 600 and 561 points
    bands = pd.DataFrame(
        {"grade": ["A", "B"], "pd": [0.01, 0.05], "score_from": [570, 0], "score_to": [900, 569]}
    )
    (tmp_path / "card.csv").write_text(SCORECARDPY)
    write_submission(
        tmp_path, {"data": loans.assign(default=[0, 0, 1]), "master_scale": bands}, model_file="card.csv"
    )
    sample = read_submission(tmp_path).sample
    assert (list(sample.loans["grade"]), list(sample["pd"])) == (["A", "A", "B"], [0.01, 0.01, 0.05])


def test_other_models_that_give_points(submit, book):
    loans = book[0][["dti", "income"]]
    points = 560 - 20 * loans.dti + 10 * loans.income
    booster = xgboost.XGBRegressor(n_estimators=3, n_jobs=1).fit(loans, points)
    taken = submit("m.json", booster.get_booster().save_raw("json"), loans, manifest=SCALED)
    assert_allclose(taken.pd, pds_of(booster.predict(loans)), rtol=1e-4)
    graph = to_onnx(
        LinearRegression().fit(loans.to_numpy(), points), np.float32(loans[:1]), target_opset=21
    ).SerializeToString()
    assert submit("m.onnx", graph, loans, pds_of(points), SCALED, inputs=list(loans)).differing == 0


@pytest.mark.parametrize(
    "formula",
    [
        "dti + home + C(term)",
        "0 + C(term) + Q('dti') + I(dti ** 2) + np.log(income + 9)",
        "dti * C(home, Treatment(reference='RENT')) + rich",
    ],
)
def test_statsmodels_formulas(submit, book, formula):
    loans = book[0].astype({"home": object, "term": int}).assign(rich=book[0].income > 0)
    fitted = smf.logit(f"y ~ {formula}", loans.assign(y=book[1])).fit(disp=0)
    for export in (fitted.params, fitted.summary2().tables[1]):
        assert_allclose(submit("m.csv", export.to_csv(), loans).pd, fitted.predict(loans), atol=1e-12)


def test_statsmodels_probit_and_its_printed_summary(submit, book):
    loans = book[0][["dti", "income"]]
    fitted = sm.Probit(book[1], sm.add_constant(loans)).fit(disp=0)
    export = fitted.params.rename_axis("variable").rename("coefficient").to_csv()
    taken = submit("m.csv", export, loans, fitted.predict())
    assert (taken.differing, "`link: probit`" in taken.told) == (0, True)
    with refused("model_coefficients_rounded"):
        submit("m.csv", fitted.summary().as_csv(), loans)


@pytest.mark.parametrize(
    ("content", "code", "column", "row", "quoted"),
    [
        (',0\nIntercept,1\n"bs(age, df=3)[0]",2\n', "model_term_unreadable", ANY, 3, "'bs(age, df=3)[0]'"),
        (
            ',0\nIntercept,1\n"C(home, Sum)[S.OWN]",2\n',
            "model_term_unreadable",
            ANY,
            3,
            "'C(home, Sum)[S.OWN]'",
        ),
        (",0\nIntercept,1\nage,2\nage,3\n", "model_row_repeated", ANY, 4, "'age'"),
        (SCORECARDPY.replace("[30.0,inf)", "30 or more"), "model_bin_unreadable", "bin", 5, "'30 or more'"),
        (SCORECARDPY.replace("40.0", ""), "model_cell_not_numeric", "points", 5, "''"),
        (optbinning().replace("0.61", "0.25"), "model_bin_unreadable", "Bin", 3, "'[0.25, 0.25)'"),
        (optbinning([np.arange(2000), [1]]), "model_bin_unreadable", "Bin", 7, "..."),
    ],
    ids=lambda value: str(value)[-14:],
)
def test_faults_in_an_export(load, content, code, column, row, quoted):
    with refused(code, file="m.csv", column=column, rows=[row]) as faults:
        load("m.csv", content)
    assert quoted in faults[0]


def test_overlapping_bins_of_an_export_have_their_rows(load):
    with pytest.raises(InputError) as raised:
        load("m.csv", SCORECARDPY.replace("[30.0,inf)", "[20.0,inf)"))
    assert [(fault.key, fault.rows) for fault in raised.value.faults] == [("variables.age", (3, 4, 5))]


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("term,coef\nIntercept,x\nage,2\nage,3\nbs(age),4\n", [2, 4, 5]),
        (
            SCORECARDPY.replace("-999.0", "low").replace("40.0", "").replace("home,5,home", "home,5,"),
            [3, 5, 7],
        ),
    ],
    ids=["coefficients", "scorecard"],
)
def test_all_faulty_rows_of_an_export_show_at_once(load, content, rows):
    with refused("model_cell_not_numeric") as faults:
        load("m.csv", content)
    assert [row for fault in faults for row in fault.rows] == rows
