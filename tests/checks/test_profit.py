import numpy as np
import pytest

from tests.support import check, failures, rule, write_policy, write_submission
from validator import validate
from validator.pipeline.validation import resolve_policy
from validator.policy.settings import ChallengeSettings
from validator.report.html import render_html
from validator.simulation.lifetimes import simulate_lifetimes

FEATURES = ["x0", "x1", "x2", "x3"]
TWO_FOLDS = resolve_policy("basel3").model_copy(update={"challenge": ChallengeSettings(folds=2)})


def book(loans=2000, seed=0, terms=(24, 36), **options):
    drawn = simulate_lifetimes(loans, seed=seed, features=4, terms=terms, **options)
    return drawn.features.assign(
        id=np.arange(loans) + seed * 100_000,
        pd=drawn.true_cumulative_pd([12])[:, 0],
        time=drawn.time,
        event=drawn.event,
        term=drawn.term,
        amount=np.random.default_rng(seed).integers(10, 50, loans) * 100.0,
        rate=0.12,
        grade=np.where(drawn.features["x0"] > 1, "B", "A"),
    )


def watched_for(frame, months):
    return frame.assign(
        event=frame["event"].where(frame["time"] <= months, 0), time=np.minimum(frame["time"], months)
    )


def run(submission, challengers=("crph",), policy=TWO_FOLDS, jobs=1):
    results = validate(submission, policy, challengers=challengers, features=FEATURES, jobs=jobs)
    assert failures(results) == {}
    return results


def section(results):
    return render_html(
        results.model_copy(update={"policy": results.policy | {"report": {"sections": ["profit"]}}})
    )


def payment(term):
    return 0.01 / (1 - 1.01**-term)


def cash(loan, discount=0.0):
    """Runs the account month by month. A default is declared at the fourth missed payment."""
    last = int({1: loan.time - 4, 2: loan.time, 3: loan.term}[loan.event])
    balance, received = 1.0, 0.0
    for month in range(1, last + 1):
        balance = balance * 1.01 - payment(loan.term)
        received += payment(loan.term) / (1 + discount / 12) ** month
    return received + (loan.event == 2) * balance / (1 + discount / 12) ** loan.time


def test_the_forecast_recovers_the_profit_of_the_true_hazards():
    drawn, term = simulate_lifetimes(12_000, features=4, terms=(24,)), 24
    hazards = [drawn.hazards.at(month, drawn.features.to_numpy(), drawn.term) for month in range(1, term + 1)]
    surviving, staying = np.cumprod(1 - np.array(hazards), axis=0).transpose(1, 0, 2)
    expected = payment(term) * sum(surviving[min(month + 3, term) - 1] for month in range(1, term + 1)) - 1
    balance, before, loss, penalties = 1.0, 1.0, 0.0, []
    for month in range(1, term):
        balance = balance * 1.01 - payment(term)
        penalties.append(np.maximum(expected - (month * payment(term) + balance - 1), 0))
        loss, before = loss + (before - staying[month - 1]) * penalties[-1], staying[month - 1]

    frame = book(12_000, terms=(term,))
    results, weight = run(frame), frame["amount"] / frame["amount"].sum()
    assert results.metrics["profit.expected"] == pytest.approx(weight @ expected, abs=0.006)
    assert results.metrics["profit.prepayment_loss"] == pytest.approx(weight @ loss, abs=0.001)
    assert results.tables["profit.penalties"][5]["penalty"] == pytest.approx(weight @ penalties[5], abs=0.004)
    realised = [row["realised"] for row in results.tables["profit.buckets"]]
    assert realised[0] < realised[2] < realised[4]
    squared = [row["loans"] * row["rmse"] ** 2 for row in results.tables["profit.realised_buckets"]]
    assert results.metrics["profit.rmse"] == pytest.approx(np.sqrt(sum(squared) / 12_000))
    assert rule(results, "grade-loses-money").remarks[0].startswith("Grade B returned −")


def test_realised_profit_equals_a_plain_account(tmp_path):
    frame = book(500)
    policy = write_policy(tmp_path, extends="basel3", lifetime={"discount_rate": 0.03})
    profit = np.array([cash(loan, 0.03) - 1 for loan in frame.itertuples()])
    results = run(frame, challengers=[], policy=policy)
    assert results.metrics["profit.realised_amount"] == pytest.approx(frame["amount"] @ profit)
    assert results.metrics["profit.sharpe"] == pytest.approx(profit.mean() / profit.std(ddof=1))
    assert (
        "The forecast is not evaluated: no CRPH challenger was asked for." in check(results, "profit").notes
    )


def test_cash_received_is_used_where_it_is_given():
    frame = book(500).assign(received=lambda f: (1.07 * f["amount"]).where(f["grade"] == "A"))
    grades = run(frame, challengers=[]).tables["profit.grades"]
    others = frame[frame["grade"] == "B"]
    implied = np.average([cash(loan) - 1 for loan in others.itertuples()], weights=others["amount"])
    assert [row["realised"] for row in grades] == pytest.approx([0.07, implied])


def test_a_book_cut_before_its_terms_has_no_realised_profit(tmp_path):
    young = watched_for(book(1000, terms=(36,)), 24)
    assert check(run(young), "profit").status == "not_evaluated"

    results = run(write_submission(tmp_path, {"data": young, "development": book(1500, seed=1)}))
    assert results.metrics["profit.loans"] == 1000
    assert not {"profit.realised", "profit.rmse"} & set(results.metrics)
    assert rule(results, "grade-loses-money").status == "not_evaluated"
    assert "Realised profit is not evaluated" in section(results)


def test_only_vintages_whose_term_has_passed_are_realised():
    age = np.random.default_rng(0).integers(1, 31, 2000)
    origination = (np.datetime64("2026-01") - age).astype("datetime64[D]").astype(str)
    frame = watched_for(book(), age).assign(origination=origination)
    results, passed = run(frame), frame[age >= frame["term"]]
    assert results.metrics["profit.realised_loans"] == results.metrics["profit.compared_loans"] == len(passed)
    earned = sum(loan.amount * (cash(loan) - 1) for loan in passed.itertuples())
    assert results.metrics["profit.realised_amount"] == pytest.approx(earned)
    assert results.metrics["profit.loans"] == np.sum(frame["term"] == 24)
    assert any(note.startswith("No forecast for") for note in check(results, "profit").notes)

    shuffled = run(frame.sample(frac=1, random_state=1), jobs=2)
    assert shuffled.metrics == pytest.approx(results.metrics)


def test_a_vintage_that_lost_many_loans_from_view_is_not_realised():
    frame = book(500, censoring=0.5).assign(origination="2015-01-01")
    assert "no vintage was watched for its whole term" in check(run(frame, challengers=[]), "profit").reason
