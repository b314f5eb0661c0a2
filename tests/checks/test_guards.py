"""Each way for a bad model to pass, planted in a simulated book."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from tests.support import RETAIL, retail, rule
from validator import validate
from validator.files.bundled import bundled
from validator.stats import irb_capital


@pytest.fixture(scope="module")
def loans():
    return retail(40_000)


def judged(frame, **options):
    return validate(frame, constants=RETAIL, **options)


def true_shortfall(loans, submitted):
    true, held = (irb_capital(pd_, 0.45, loans.ead, "other_retail") for pd_ in (loans.pd, submitted))
    return (true.capital + true.expected_loss).sum() / (held.capital + held.expected_loss).sum() - 1


def thin_grades(loans):
    return loans.assign(grade=pd.qcut(loans.pd.rank(method="first"), 500, labels=False))


@pytest.mark.parametrize("regrade", [lambda frame: frame, thin_grades])
def test_correct_pds_show_a_shortfall_near_zero_on_few_grades_and_many(loans, regrade):
    results = judged(regrade(loans))
    assert abs(results.metrics["capital.total_shortfall"]) < 0.035
    assert results.verdict == "green"


def test_thin_grades_do_not_hide_halved_pds(loans):
    results = judged(thin_grades(loans).assign(pd=loans.pd / 2))
    assert results.metrics["capital.total_shortfall"] == pytest.approx(
        true_shortfall(loans, loans.pd / 2), abs=0.05
    )
    assert results.findings[0].cause == "level"


def test_understating_only_large_exposures_is_found(loans):
    lowered = loans.pd * np.where(loans.ead > loans.ead.quantile(0.9), 0.4, 1)
    same_means = (
        lowered * loans.groupby("grade").pd.transform("mean") / lowered.groupby(loans.grade).transform("mean")
    )
    results = judged(loans.assign(pd=same_means.clip(0, 0.99)))
    assert rule(results, "pd-understated").status == "green"
    assert rule(results, "ead-band-understated").status == "red"
    assert "largest 10%" in rule(results, "ead-band-understated").findings[0]


def test_noise_within_grades_is_found(loans):
    noisy = pd.Series(expit(logit(loans.pd) + np.random.default_rng(1).normal(0, 1.2, len(loans))))
    noisy = (
        noisy * loans.groupby("grade").pd.transform("mean") / noisy.groupby(loans.grade).transform("mean")
    ).clip(0, 0.9)
    results = judged(loans.assign(pd=noisy))
    assert abs(results.metrics["capital.total_shortfall"]) < 0.04
    calibrated = loans.assign(pd=loans.pd.groupby(pd.qcut(noisy, 20, labels=False)).transform("mean"))
    assert results.metrics["capital.judged_shortfall"] == pytest.approx(
        true_shortfall(calibrated, noisy), abs=0.04
    )
    assert rule(results, "capital-shortfall").status != "green"
    assert rule(results, "calibration-slope").status == "amber"


def test_a_small_sample_is_never_green(loans):
    for start in range(0, 1500, 300):
        sample = loans[start : start + 300].reset_index(drop=True)
        assert judged(sample.assign(pd=sample.pd / 2)).verdict != "green"


def test_a_sample_short_of_the_declared_book_is_found(loans):
    results = judged(loans, manifest={"declared": {"loans": 60_000}})
    assert rule(results, "declared-totals").findings == [
        "Loans: the bank declared 60,000, and the data give 40,000 (+50.0%)."
    ]


def test_one_bad_recent_year_is_found(loans):
    year = 2016 + np.arange(len(loans)) % 10
    results = judged(
        loans.assign(period=year, pd=(loans.pd * np.where(year == 2025, 0.55, 1.05)).clip(0, 0.99))
    )
    assert results.metrics["calibration.jeffreys_p"] > 0.05
    assert rule(results, "pd-understated").status == "red"  # at the PDs that the grades carry now


def test_pds_fitted_to_the_outcomes_are_found(loans):
    fitted = np.where(loans.default == 1, 0.95, loans.pd / 20)
    assert rule(judged(loans.assign(pd=fitted).drop(columns="grade")), "auc-implausible").status == "red"


@pytest.mark.parametrize("pd_in_default", [None, 1.0])
def test_marking_defaulters_as_in_default_is_said_on_page_one(loans, pd_in_default):
    hidden = (loans.default == 1) & (loans.id % 2 == 0)
    arranged = loans.assign(in_default=hidden, pd=np.where(hidden & bool(pd_in_default), 1.0, loans.pd / 2))
    results = judged(arranged)
    assert "escape the back-test" in rule(results, "in-default-share").remarks[0]
    assert rule(results, "in-default-with-pd").status == ("green" if pd_in_default else "amber")


def test_omitting_collateral_is_found(loans):
    results = validate(loans, constants=RETAIL | {"lgd": 0.1})
    assert rule(results, "lgd-under-floor").status == "amber"
    assert results.metrics["capital.unfloored_lgd_rwa"] == pytest.approx(2 * results.metrics["capital.rwa"])
    assert any("no `features`" in sentence for sentence in results.omissions)


def test_blanking_the_flags_of_defaulters_is_found(loans):
    blanked = loans.default.mask((loans.default == 1) & (loans.id % 4 == 0))
    results = judged(loans.assign(default=blanked, pd=loans.pd * 0.75), manifest={"invalid_rows": "exclude"})
    assert results.metrics["sample.excluded_loan_share"] < 0.01
    assert rule(results, "unknown-outcomes").status != "green"


def test_one_weak_segment_in_a_sound_total_is_named(loans):
    region = np.array(list("NESWXYZV"))[loans.id % 8]
    arranged = loans.assign(region=region, pd=(loans.pd * np.where(region == "W", 0.5, 1.07)).clip(0, 0.99))
    results = judged(arranged, manifest={"segments": ["region"]})
    assert rule(results, "pd-understated").status == "green"
    (finding,) = rule(results, "segment-understated").findings
    assert finding.startswith("Segment region = W:")


def test_conservative_pds_are_a_remark(loans):
    results = judged(loans.assign(pd=(loans.pd * 1.5).clip(0, 0.99)))
    assert results.verdict == "green"
    assert rule(results, "pd-conservative").remarks


@pytest.mark.parametrize(
    ("sample", "verdict"),
    [
        ("sound_retail", "green"),
        ("understated_retail", "amber"),
        ("retail_history", "red"),
        ("graded_corporate", "green"),
    ],
)
def test_the_samples(sample, verdict):
    assert validate(bundled("sample_submissions") / sample).verdict == verdict


def test_the_headline_shortfall_sees_what_size_hides(loans):
    large = loans.ead > loans.ead.quantile(0.9)
    truth = loans.assign(ead=loans.ead * np.where(large, 5, 1))
    submitted = (loans.pd * np.where(large, 0.4, 1.07)).clip(0, 0.99)
    metrics = judged(truth.assign(pd=submitted)).metrics
    assert abs(metrics["capital.total_shortfall"]) < 0.05
    assert (
        metrics["capital.judged_shortfall_lower"]
        < true_shortfall(truth, submitted)
        < metrics["capital.judged_shortfall_upper"]
    )


def test_a_few_loans_that_hold_most_of_the_money_are_a_band(loans):
    few = loans[:9000].id % 50 == 0
    results = judged(
        loans[:9000].assign(
            ead=np.where(few, 1e6, loans.ead[:9000]), pd=loans.pd[:9000] / np.where(few, 10, 1)
        )
    )
    assert "largest 2%" in rule(results, "ead-band-understated").findings[0]


def test_defaulted_exposures_do_not_dilute_the_judged_shortfall(loans):
    low = loans.assign(pd=loans.pd * 0.7, in_default=0)
    stock = pd.DataFrame({"id": [-1], "ead": loans.ead.sum() / 2, "in_default": 1})
    alone, diluted = judged(low), judged(pd.concat([low, stock], ignore_index=True))
    assert diluted.metrics["capital.judged_shortfall"] == pytest.approx(
        alone.metrics["capital.judged_shortfall"]
    )
    assert diluted.metrics["shortfall.total"] == pytest.approx(alone.metrics["shortfall.total"])


def test_relabelling_defaulters_as_censored_is_found(loans):
    event = np.where(loans.id % 2, loans.default, 0)
    arranged = loans.drop(columns="default").assign(
        time=np.where(loans.default, 6, 12), event=event, pd=loans.pd / 2
    )
    assert rule(judged(arranged), "informative-censoring").status == "amber"


def test_flags_that_hide_default_events_are_found(loans):
    arranged = loans.assign(
        time=np.where(loans.default, 6, 12), event=loans.default, default=loans.default * (loans.id % 2)
    )
    assert rule(judged(arranged.assign(pd=loans.pd / 2)), "conflicting-outcomes").status == "amber"


def test_a_window_that_has_not_ended_is_found(loans):
    this_year = loans.id % 2
    results = judged(
        loans.assign(period=2024 + this_year, default=loans.default * (1 - this_year), pd=loans.pd / 2)
    )
    assert rule(results, "window-incomplete").findings[0].startswith("Window 2025: 0 defaults")


def test_one_understated_asset_class_is_named(loans):
    corporate = loans.id % 20 == 0
    arranged = loans.assign(
        asset_class=np.where(corporate, "corporate", "other_retail"),
        pd=loans.pd / np.where(corporate, 2.5, 1),
    )
    assert "asset class = corporate" in rule(validate(arranged), "segment-understated").findings[0]


def test_exclusions_are_judged_on_the_window_that_carries_capital(loans):
    arranged = loans.assign(period=2016 + loans.id % 10, lgd=np.where(loans.id % 120 == 9, np.nan, 0.45))
    results = validate(arranged, manifest={"invalid_rows": "exclude"})
    assert results.metrics["sample.excluded_exposure_share"] < 0.01
    assert rule(results, "data-quality").status == "red"
