import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from validator.challengers.joint import SPECIFICATIONS, Histories, choose_landmarks, cross_validate
from validator.errors import FitError
from validator.stats.landmark import landmark_auc

LANDMARK, WINDOW = 6, 4


@pytest.mark.parametrize("name", SPECIFICATIONS)
def test_nothing_after_the_landmark_changes_a_forecast(name, fitted, rough, rough_panel, histories_of):
    altered = rough_panel[(rough_panel["age"] <= LANDMARK + 1)].copy()
    altered.loc[altered["age"] >= LANDMARK, "event"] = 0
    altered.loc[altered["age"] > LANDMARK, ["marker", "z1", "event"]] = [1e4, -5, 1]
    before, after = (
        fitted(name).predict_default(h, LANDMARK, WINDOW) for h in (rough, histories_of(altered))
    )
    for field in ("ids", "curve", "lower", "upper"):
        assert_array_equal(getattr(before, field), getattr(after, field))
    assert np.all(
        (before.lower > 0) & (before.lower < before.probability) & (before.probability < before.upper)
    )


@pytest.mark.parametrize(("name", "order"), [("m1", 1), ("m4", 1), ("m5", 1), ("m5", 2)])
@pytest.mark.parametrize("ages", [[2, 3, 4, 5, 6], [1, 2, 3, 6]])
def test_forecast_equals_simulating_the_loans_future(name, order, ages, fitted, plain, histories_of):
    model, generator, draws = fitted(name, order), np.random.default_rng(4), 100_000
    markers = [75.0, 88, 70, 95, 99][: len(ages)]
    loan = pd.DataFrame({"loan": 0, "age": ages, "marker": markers, "event": 0, "z1": 660.0, "z2": 0.3})
    equations, row = plain(model), next(loan.itertuples())
    effects, density = equations.integrand(loan, events_before=LANDMARK)
    effects = effects[:, generator.choice(len(density), draws, p=density / density.sum())]
    path, survival, expected = dict(zip(ages, markers, strict=True)), 1.0, []
    for age in range(4, LANDMARK + WINDOW):
        lags = [path[age - lag] for lag in range(1, len(equations.phi) + 1)]
        signal = equations.trend(effects, age) + sum(
            np.multiply(*pair) for pair in zip(equations.phi, lags, strict=True)
        )
        path.setdefault(age, generator.normal(signal, equations.value["noise SD"]))
        if age >= LANDMARK:
            survival = survival * (1 - equations.hazard(row, age, effects, lags))
            expected.append(1 - survival.mean())
    assert_allclose(
        model.predict_default(histories_of(loan), LANDMARK, WINDOW).curve[0], expected, rtol=0.015
    )


def test_m0_holds_the_last_marker(fitted, histories_of):
    model = fitted("m0")
    loan = pd.DataFrame(
        {"loan": 0, "age": [4, 5, 6], "marker": [60, 90, np.nan], "event": 0, "z1": 660, "z2": 0}
    )
    estimates = model.coefficients_["estimate"].to_numpy()
    hazards = expit(
        model.design_.baseline.basis(np.arange(6, 10)) @ estimates[:-3] + estimates[-3:] @ [660, 0, 90]
    )
    assert_allclose(model.predict_default(histories_of(loan), 6, 4).curve[0], 1 - np.cumprod(1 - hazards))


@pytest.mark.parametrize("name", SPECIFICATIONS)
def test_any_history_gets_a_forecast_that_ignores_other_loans(name, fitted, histories_of):
    rows = [(0, 40, np.nan), (1, 40, 80), (2, 0, 80), (2, 40, np.nan), (3, 39, 1e7), (3, 40, -1e7)]
    panel = pd.DataFrame(rows, columns=["loan", "age", "marker"]).assign(event=0, z1=np.nan, z2=0.0)
    histories, model = histories_of(panel), fitted(name)
    forecast = model.predict_default(histories, 40, 3)
    assert np.all(
        np.diff([forecast.lower, forecast.probability, forecast.upper], axis=0, prepend=0, append=1) >= 0
    )
    alone = [model.predict_default(histories.subset([loan]), 40, 3).curve[0] for loan in range(4)]
    assert_allclose(forecast.curve, alone, rtol=1e-9)
    assert model.predict_default(histories, 20, 3).curve.shape == (0, 3)


def test_cross_validation_forecasts_each_loan_from_the_other_folds(rough, rough_panel, histories_of):
    (result,) = cross_validate(rough, WINDOW, ["m0", "m5"], [LANDMARK], folds=2)
    rows = rough_panel.iloc[result.source_row]
    assert rows.index.equals(rough_panel.index[rough_panel["age"] == LANDMARK])
    last = rough_panel.groupby("loan").last().loc[result.ids]
    assert_array_equal(result.remaining, last["age"] - LANDMARK + 1)
    assert_array_equal(result.event, last["event"])

    # Spoiling a fold's future must leave its own forecasts alone, and move the other fold's.
    held_out = result.fold == 0
    future = rough_panel["loan"].isin(result.ids[held_out]) & (rough_panel["age"] > LANDMARK)
    spoilt = histories_of(rough_panel.assign(marker=rough_panel["marker"] + 9 * future))
    (other,) = cross_validate(spoilt, WINDOW, ["m0", "m5"], [LANDMARK], folds=2)
    for name, curve in result.curves.items():
        assert_array_equal(curve[held_out], other.curves[name][held_out])
        assert not np.allclose(curve[~held_out], other.curves[name][~held_out])
        assert landmark_auc(curve, result.remaining, result.event) > 0.8


def test_cross_validation_names_the_model_and_fold_that_failed(rough):
    with pytest.raises(FitError, match="m0, without fold 1 of 3: only"):
        cross_validate(rough.subset(np.arange(15)), WINDOW, landmarks=[LANDMARK])


def test_chosen_landmarks_have_enough_defaults(rough, rough_panel):
    landmarks = choose_landmarks(rough, WINDOW, count=3)
    assert 1 < len(landmarks) <= 3
    for landmark in landmarks:
        present = rough_panel["loan"].isin(rough_panel.loc[rough_panel["age"] == landmark, "loan"])
        assert (present & (rough_panel["event"] == 1) & (rough_panel["age"] < landmark + WINDOW)).sum() >= 20
    assert choose_landmarks(rough, 30) == cross_validate(rough, 30) == []


def test_public_mortgage_panel(public_data):
    panel = pd.read_csv(public_data / "mortgage_panel" / "panel.csv.gz").drop_duplicates(
        ["id", "time"], keep="last"
    )
    age, features = panel["time"] - panel["orig_time"], panel[["FICO_orig_time", "LTV_orig_time"]]
    histories = Histories.build(panel["id"], age, panel["LTV_time"], panel["status_time"], features)
    (result,) = cross_validate(histories.subset(np.arange(2000)), 4, landmarks=[12], folds=2)
    for curve in result.curves.values():
        assert landmark_auc(curve, result.remaining, result.event) > 0.55
