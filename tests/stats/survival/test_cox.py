import numpy as np
import pytest
from pytest import approx
from statsmodels.duration.hazard_regression import PHReg

from validator.common.vocabulary import Event
from validator.errors import FitError
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import fit_cox


@pytest.fixture(scope="module")
def loans():
    return simulate_lifetimes(600, terms=(12, 24), default_hazard=0.02, censoring=0.4, late_entry=0.3)


@pytest.mark.parametrize("cause", [Event.DEFAULT, Event.PREPAID])
@pytest.mark.parametrize("tied", [True, False])
def test_equals_statsmodels_with_strata_and_late_entry(loans, cause, tied):
    matrix = loans.features.to_numpy() * [1, 10, 0.1, 1, 1] + [0, 50, 0, 0, 0]
    time = loans.time if tied else loans.time + np.random.default_rng(0).random(len(matrix)) / 2
    fit = fit_cox(matrix, time, loans.event, cause=cause, entry=loans.entry, strata=loans.term)
    # PHReg has a loan at risk at its entry time too.
    peer = PHReg(time, matrix, loans.event == cause, loans.entry + 1e-9, loans.term, ties="efron")
    answer = peer.fit()
    assert fit.coefficients == approx(answer.params, abs=1e-8)
    assert fit.standard_errors == approx(answer.bse, abs=1e-8)
    assert fit.log_likelihood == approx(answer.llf)
    assert fit.null_log_likelihood == approx(peer.loglike(np.zeros(5)))
    assert [row.p_value for row in fit.table()] == approx(answer.pvalues)
    intervals = [[row.hazard_ratio_lower, row.hazard_ratio_upper] for row in fit.table()]
    assert np.array(intervals) == approx(np.exp(answer.conf_int()))


def test_the_diagnostic_is_the_score_test_of_a_model_with_time_interactions(loans):
    matrix = loans.features.to_numpy()[:, :2]
    fit = fit_cox(matrix, loans.time, loans.event, entry=loans.entry)
    months = np.arange(1, 25)
    row, column = np.nonzero((loans.entry[:, None] < months) & (months <= loans.time[:, None]))
    month = months[column]
    defaulted = (loans.event[row] == Event.DEFAULT) & (loans.time[row] == month)
    peer = PHReg(
        month, np.c_[matrix[row], matrix[row] * month[:, None]], defaulted, month - 0.5, ties="efron"
    )
    score, information = (
        peer.score(np.r_[fit.coefficients, 0, 0]),
        -peer.hessian(np.r_[fit.coefficients, 0, 0]),
    )

    def statistic(kept):
        return score[kept] @ np.linalg.solve(information[np.ix_(kept, kept)], score[kept])

    assert fit.proportional_hazards.statistic == approx(statistic([0, 1, 2, 3]))
    assert fit.drift_statistics == approx([statistic([0, 1, 2]), statistic([0, 1, 3])])


def test_the_diagnostic_finds_the_effect_that_changes():
    loans = simulate_lifetimes(4000, effects="nonlinear")
    p_values = [
        row.proportional_hazards_p for row in fit_cox(loans.features, loans.time, loans.event).table()
    ]
    assert p_values[3] < 1e-10
    assert min(np.delete(p_values, 3)) > 1e-3


def test_collinear_columns_are_dropped_and_named(loans):
    a, b = loans.features.x0, loans.features.x1
    matrix, names = (
        np.c_[a, np.full(len(a), 0.1), b, a - 2 * b, loans.term],
        ["a", "flat", "b", "mix", "term"],
    )
    fit = fit_cox(matrix, loans.time, loans.event, strata=loans.term, names=names)
    plain = fit_cox(np.c_[a, b], loans.time, loans.event, strata=loans.term)
    assert (fit.names, fit.dropped) == (["a", "b"], ["flat", "mix", "term"])
    assert fit.relative_risk(matrix) == approx(plain.relative_risk(np.c_[a, b]))


def test_a_stratum_without_events_changes_nothing(loans):
    idle = (loans.event != Event.DEFAULT) & (loans.features.x4 > 1)
    fit = fit_cox(loans.features, loans.time, loans.event, strata=idle)
    rest = fit_cox(loans.features[~idle], loans.time[~idle], loans.event[~idle])
    assert fit.coefficients == approx(rest.coefficients)


@pytest.mark.parametrize("kind", ["outcome", "safe level", "time"])
def test_separation_names_the_column(loans, kind):
    defaulted = loans.event == Event.DEFAULT
    leak = {"outcome": defaulted, "safe level": ~defaulted & (loans.features.x4 > 1), "time": -loans.time}
    with pytest.raises(FitError, match="separation by 'leak':"):
        fit_cox(np.c_[loans.features.x0, leak[kind]], loans.time, loans.event, names=["fair", "leak"])


def test_other_failures_give_their_cause(loans):
    with pytest.raises(FitError, match="no convergence in 1 Newton steps"):
        fit_cox(loans.features, loans.time, loans.event, max_iterations=1)
    with pytest.raises(FitError, match="no defaults"):
        fit_cox(loans.features, loans.time, np.zeros(len(loans.time)))


def test_a_single_event_time_leaves_the_diagnostic_untested(loans):
    fit = fit_cox(loans.features, np.full(len(loans.time), 12), loans.event)
    assert fit.proportional_hazards.degrees == 0
    assert np.isnan(fit.drift_statistics).all()
