"""The verdict and the shortfall on simulated books like banks' own, whose truth is known."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import norm

from benchmarks.books import simulate
from benchmarks.books.running import validate_book
from benchmarks.books.truth import Book, requirement
from tests.support import RETAIL, retail, rule
from validator import validate
from validator.report import summary
from validator.report.view import View


def made(make, **options):
    return make(np.random.default_rng(1), **options)


def fired(results):
    return {each.id for each in results.rules if each.status in ("red", "amber")}


def covers(results, truth):
    return results.metrics["shortfall.lower"] < truth < results.metrics["shortfall.upper"]


@pytest.mark.parametrize(
    ("make", "finding"),
    [
        (partial(simulate.mortgages, mean_pd=0.015, high_ltv=2), "weighted-defaults"),
        (simulate.brokers, "pocket-understated"),
        (
            partial(simulate.corporate, obligors=5000, median_pd=0.03, size_spread=1, fault="split"),
            "obligor-grades",
        ),
        (partial(simulate.retail, loans=4000, ratios=[1.3] * 5 + [0.6]), "long-run-understated"),
    ],
)
def test_a_shortfall_that_counts_of_loans_hide_is_found_and_priced(make, finding):
    book = made(make)
    results = validate_book(book)
    assert results.metrics["calibration.jeffreys_p"] > 0.01
    assert results.verdict == "red" and finding in fired(results)
    assert results.metrics["shortfall.total"] == pytest.approx(book.shortfall, abs=0.07)
    assert results.metrics["shortfall.amount"] == pytest.approx(
        results.metrics["shortfall.needed"] - results.metrics["shortfall.held"]
    )


@pytest.mark.parametrize(
    "make", [simulate.defaulted_stock, simulate.facility_level, simulate.declined, simulate.mixed]
)
def test_ordinary_facts_raise_no_finding(make):
    results = validate_book(made(make))
    assert fired(results) == set() and covers(results, 0)


def test_a_pocket_is_named_with_its_shortfall():
    book = made(simulate.brokers)
    results, brokers = validate_book(book), book.loans[book.loans.channel == "broker"]
    (pocket,) = results.tables["pockets.results"]
    assert (pocket["pocket"], pocket["loans"], pocket["defaults"]) == (
        "channel = broker",
        len(brokers),
        brokers.default.sum(),
    )
    held, needed = (
        requirement(brokers.pd * k, 0.5, brokers.ead, "residential_mortgage", 1).sum() for k in (1, 2.2)
    )
    assert pocket["shortfall_amount"] == pytest.approx(needed - held, rel=0.35)
    assert "channel" in rule(results, "grade-homogeneity").findings[0]


def test_lendingclub_s_small_business_loans_are_found(public_data):
    results = validate(public_data / "lendingclub", challengers=[])
    assert "purpose = small_business" in rule(results, "pocket-understated").findings[0]


def cycle_book(factors):
    """True through-the-cycle PDs, in years whose rates are the PDs' odds times these factors."""
    generator, years = np.random.default_rng(1), []
    for year, factor in enumerate(factors):
        loans = simulate.graded(generator, 4000, 0.03)
        years.append(
            loans.assign(
                period=2010 + year,
                default=simulate.defaults(generator, expit(logit(loans.pd) + np.log(factor))),
            )
        )
    return Book(pd.concat(years, ignore_index=True), simulate.manifest("other_retail", lgd=0.5))


def test_bad_years_within_the_cycle_fail_no_narrower_test_and_the_way_out_is_said():
    results = validate_book(cycle_book([0.5, 2.2, 1.8, 0.6, 0.7, 1.0, 2.0]), "strict")
    assert results.metrics["calibration.jeffreys_p"] < 1e-6
    assert fired(results) == set() and covers(results, 0) and results.verdict == "inconclusive"
    assert rule(results, "bad-year").remarks
    assert results.metrics["long_run.spans_cycle"] == 1
    assert "would settle it" in summary.shortfall(View(results)).detail


def test_the_margin_that_would_settle_it_does():
    book = made(simulate.retail, loans=1200)
    margin = validate_book(book).metrics["shortfall.margin_needed"]
    enough, too_little = (
        validate_book(replace(book, loans=book.loans.assign(pd=book.loans.pd * (1 + m))))
        for m in (margin, margin / 2)
    )
    assert too_little.metrics["shortfall.pd_upper"] > 0.1 > enough.metrics["shortfall.pd_upper"]


def test_a_break_from_steady_years_is_a_finding():
    assert "latest-period" in fired(validate_book(cycle_book([1, 1, 1, 1, 1, 1, 2])))


def test_pds_cut_by_regrading_are_priced():
    book = made(simulate.retail, loans=4000, ratios=[1] * 6)
    loans, latest = book.loans, book.loans.period == 2020
    scale = loans.groupby("grade").pd.first()
    better = np.maximum(scale.index.get_indexer(loans.grade) - 2 * latest, 0)
    regraded = loans.assign(grade=scale.index[better], pd=scale.to_numpy()[better])
    held, needed = (
        requirement(each.pd[latest], 0.5, loans.ead[latest], "other_retail", 1).sum()
        for each in (regraded, loans)
    )
    results = validate_book(replace(book, loans=regraded))
    assert results.verdict == "red" and results.metrics["shortfall.total"] == pytest.approx(
        needed / held - 1, abs=0.08
    )


def test_ifrs9_judges_each_year_at_its_own_pds():
    metrics = validate_book(made(simulate.retail, loans=2000, ratios=[1.3] * 5 + [0.6]), "ifrs9").metrics
    assert metrics["calibration.current_pd"] == pytest.approx(metrics["calibration.mean_pd"])


def test_the_long_run_average_takes_every_date_and_shows_each_quarter_and_the_margin():
    loans = retail(24_000).assign(id=np.arange(24_000) % 1000, quarter=np.arange(24_000) // 1000)
    loans["period"] = pd.to_datetime(
        {"year": 2015 + loans.quarter // 4, "month": 1 + 3 * (loans.quarter % 4), "day": 1}
    )
    results = validate(loans.assign(pd_before_margin=loans.pd / 1.01), constants=RETAIL)
    rates, metrics = loans.groupby("quarter").default.mean(), results.metrics
    assert metrics["long_run.default_rate"] == pytest.approx(rates.mean()) and metrics["sample.windows"] == 6
    by_start = rates.groupby(rates.index % 4).mean()
    assert [row["default_rate"] for row in results.tables["long_run.quarters"]] == pytest.approx(
        list(by_start)
    )
    by_grade = loans.groupby(["grade", "quarter"]).default.mean().groupby("grade").mean()
    assert {row["grade"]: row["default_rate"] for row in results.tables["long_run.grades"]} == pytest.approx(
        dict(by_grade)
    )
    assert 6000 < metrics["long_run.effective_obligors"] < 7000
    latest = loans[loans.quarter == 23]
    rwa = (
        12.5
        * (
            requirement(latest.grade.map(by_grade), 0.45, latest.ead, "other_retail", 1)
            - 0.45 * latest.ead * latest.grade.map(by_grade)
        ).sum()
    )
    assert metrics["long_run.rwa"] == pytest.approx(rwa)
    assert metrics["long_run.margin_held"] == pytest.approx(latest.pd.mean() * (1 - 1 / 1.01), rel=1e-3)
    assert rule(results, "margin-too-small").status == "amber"


def test_pooling_does_not_hide_a_fall_in_the_latest_auc():
    book = made(simulate.retail, loans=8000, ratios=[1] * 4)
    loans = book.loans.copy()
    latest = np.flatnonzero(loans.period == 2018)[:5000]
    loans.loc[latest, "default"] = np.random.default_rng(1).permutation(loans.default[latest])
    results = validate_book(replace(book, loans=loans), "ecb", declared={"initial_auc": 0.74, "auc": 0.74})
    assert results.metrics["discrimination.auc"] > results.metrics["discrimination.latest_auc"] + 0.08
    assert {"auc-fallen", "auc-below-declared", "auc-since-initial"} <= fired(results)


def test_under_ecb_a_partly_observed_obligor_counts_as_one():
    loans = retail(4000)
    lost = (loans.id % 4 == 0) & (loans.default == 0)
    frame = loans.assign(time=np.where(loans.default, 9, np.where(lost, 3, 12)), event=loans.default).drop(
        columns="default"
    )
    metrics = validate(frame, "ecb", constants=RETAIL).metrics
    assert metrics["sample.default_rate"] == pytest.approx(loans.default.mean())
    assert metrics["calibration.reweighted_default_rate"] == pytest.approx(
        loans.default.sum() / (~lost).sum(), rel=0.03
    )


def test_under_ecb_prudence_is_no_deficiency():
    results = validate(
        retail(8000, features=["utilisation"]).eval("pd = pd * 1.8").query("pd < 1"),
        "ecb",
        constants=RETAIL,
        features=["utilisation"],
        challengers=["logistic"],
    )
    assert results.metrics["shortfall.observed_upper"] < -0.1
    assert (results.verdict, results.deficiency.grade) == ("green", 1)


def test_a_crippled_development_file_hides_no_better_model():
    results = validate_book(made(simulate.misjoined_development), challengers=["logistic"])
    assert "challenger-better" in fired(results) and rule(results, "development-misleads").remarks


@pytest.mark.parametrize(
    ("currency", "keys", "status"),
    [
        ("EUR", {}, "red"),
        ("USD", {}, "red"),
        ("JPY", {"euro_rate": 1e4}, "green"),
        ("JPY k", {"euro_rate": 1e3}, "red"),
        ("JPY", {}, "not_evaluated"),
    ],
)
def test_class_limits_are_in_euro(currency, keys, status):
    loans = made(simulate.corporate, obligors=500, size_spread=0.5).loans.assign(lgd=0.5)
    results = validate_book(Book(loans, simulate.manifest("qrre", 20)), currency=currency, **keys)
    assert rule(results, "class-limits").status == status


def test_defaults_bunched_in_the_first_year_are_priced():
    generator, loans = np.random.default_rng(1), retail(20_000)
    lifetime = loans.pd.clip(upper=0.3) * 2
    failed = generator.random(len(loans)) < lifetime
    time = np.where(failed, np.where(generator.random(len(loans)) < 0.7, 6, 24), 36)
    frame = loans.assign(pd=lifetime, time=time, event=1 * failed).drop(columns="default")
    results = validate(frame, constants=RETAIL, manifest={"horizon_months": 36})
    held, needed = (
        requirement(pd_, 0.45, loans.ead, "other_retail", 1).sum()
        for pd_ in (1 - (1 - lifetime) ** (1 / 3), 0.7 * lifetime)
    )
    assert abs(results.metrics["capital.total_shortfall"]) < 0.05
    assert covers(results, needed / held - 1) and results.verdict == "red"


def test_floors_and_a_mix_of_classes_do_not_invert_a_scale():
    cells = pd.DataFrame(
        {
            "grade": ["A", "A", "B", "B"],
            "asset_class": ["qrre", "other_retail"] * 2,
            "pd": [0.0002, 0.0002, 0.0004, 0.0004],
        }
    )
    results = validate(
        cells.assign(count=[9000, 100, 100, 9000], default=[2, 0, 0, 4]), manifest={"grades": ["A", "B"]}
    )
    assert results.tables["calibration.grade_order"][0]["pd_step"] < 0
    assert rule(results, "grade-order").status == "green"


@pytest.mark.parametrize(
    ("make", "finding"),
    [
        (partial(simulate.curves, fault="late"), "months 37 to 48"),
        (partial(simulate.curves, loans=5000, fault="flat", step=1), "months 1 to 23"),
        (simulate.later_curves, "Curves of 2019, months 13 to 24"),
    ],
)
def test_every_stretch_of_every_curve_is_tested(make, finding):
    results = validate_book(made(make), "ifrs9")
    low = [row for row in results.tables["lifetime.intervals"] if row["binomial_p_adjusted"] < 0.005]
    assert any(f"{row['curves']}, months {row['span']}".endswith(finding) for row in low)
    assert "lifetime-interval-understated" in fired(results)


def test_young_risky_vintages_are_no_finding_and_their_predicted_loss_is_the_plain_sum():
    book = made(simulate.curves, young_risk=0.5)
    results = validate_book(book, "ifrs9")
    assert results.metrics["sample.censored_auc"] > 0.65 and fired(results) == set()
    assert results.metrics["lifetime.loss_predicted"] == pytest.approx(
        (book.loans.ead * 0.5 * book.loans.c60).sum()
    )
    assert results.metrics["lifetime.loss_ratio"] == pytest.approx(1, abs=0.1)


def test_a_bad_year_alone_neither_flattens_the_slope_nor_weakens_the_ranking():
    """True corporate PDs, whose defaults follow Basel's own one-factor model through a very bad last year."""
    generator, scale, years = np.random.default_rng(0), np.geomspace(0.001, 0.2, 12), []
    weight = (1 - np.exp(-50 * scale)) / (1 - np.exp(-50))
    rho = 0.12 * weight + 0.24 * (1 - weight)
    for year, factor in enumerate([-0.5, -1, 0, -0.5, -1, 0.3, 2.8]):
        assets = np.sqrt(rho) * factor + np.sqrt(1 - rho) * generator.normal(size=(20_000, 12))
        defaults = (assets > norm.isf(scale)).sum(axis=0)
        grades = {
            "grade": range(12),
            "pd": scale,
            "count": 20_000,
            "default": defaults,
            "period": 2015 + year,
        }
        years.append(pd.DataFrame(grades))
    results = validate(pd.concat(years), constants={"asset_class": "corporate"}, challengers=[])
    found = results.metrics
    assert found["calibration.slope"] < 0.85 and found["calibration.slope_p"] < 1e-6
    assert found["calibration.slope_in_these_years"] == pytest.approx(found["calibration.slope"], abs=0.01)
    assert found["discrimination.latest_drop"] > 0.05
    assert found["discrimination.latest_drop_by_cycle"] == pytest.approx(
        found["discrimination.latest_drop"], abs=0.005
    )
    assert not {"calibration-slope", "auc-fallen"} & fired(results)


def without_grades(book):
    manifest = {key: value for key, value in book.manifest.items() if key != "grades"}
    return replace(book, loans=book.loans.drop(columns="grade"), manifest=manifest)


@pytest.mark.parametrize(("ratios", "wrong"), [([1.2] * 7 + [0.65], "green"), ([0.5] * 7 + [1], "red")])
def test_without_grades_old_pds_neither_excuse_nor_condemn_today_s(ratios, wrong):
    book = without_grades(made(simulate.retail, loans=3000, ratios=ratios, rho=0.01))
    results = validate_book(book)
    assert results.verdict != wrong and covers(results, book.shortfall)
    assert any("mean PD" in sentence for sentence in results.caveats)


def test_relabelled_grades_are_no_shortfall():
    book = made(simulate.retail, loans=3000, ratios=[1] * 8, rho=0.01)
    names, is_latest = simulate.grade_names(13), book.loans["period"] == book.loans["period"].max()
    moved = book.loans["grade"].map(dict(pairwise(names))).where(is_latest, book.loans["grade"])
    results = validate_book(replace(book, loans=book.loans.assign(grade=moved)), grades=names)
    assert "pd-understated" not in fired(results) and covers(results, 0)
    assert any("new rating scale" in sentence for sentence in results.caveats)


def test_pds_that_were_raised_within_a_short_history_are_no_finding():
    results = validate_book(made(simulate.retail, loans=10_000, ratios=[0.6, 0.6, 0.6, 1.2]))
    assert results.metrics["shortfall.total"] < 0 and not fired(results)


@pytest.mark.parametrize("ratios", [[1.2, 1.2, 0.6], [0.6, 0.6, 1.2]])
def test_a_short_history_without_grades_is_judged_at_today_s_pds(ratios):
    book = without_grades(made(simulate.retail, loans=10_000, ratios=ratios))
    results = validate_book(book)
    assert covers(results, book.shortfall) and ("pd-understated" in fired(results)) == (ratios[-1] < 1)


def test_the_long_run_keeps_each_class_s_own_pd_of_a_grade():
    rows = [
        {"period": 2018 + year, "asset_class": name, "grade": grade, "pd": chance * step, "count": loans}
        for year in range(8)
        for name, chance, loans in (("residential_mortgage", 0.002, 1000 + 4000 * year), ("qrre", 0.02, 5000))
        for grade, step in (("A", 1), ("B", 4))
    ]
    table = pd.DataFrame(rows).assign(lgd=0.5)
    table = table.assign(default=(table["count"] * table["pd"]).round(), ead=table["count"] * 100)
    results = validate(table)
    assert [row["ratio"] for row in results.tables["long_run.grades"]] == pytest.approx([1, 1])
    assert results.metrics["long_run.rwa_gap"] == pytest.approx(0, abs=1e-9)
