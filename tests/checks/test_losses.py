"""LGD, ELBE, CCF and EAD: the ECB's tests on their published figures, and their price on known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.books import simulate
from benchmarks.books.running import validate_book
from benchmarks.books.truth import Book
from tests.support import RETAIL, plain_k, retail, rule, write_policy
from validator import validate
from validator.report import summary
from validator.report.view import View
from validator.stats import irb_capital
from validator.stats.losses import SEGMENT_EDGES, generalised_auc

# A. Djurovic's example in the ECB's LGD workbook, whose own formulas give the figures tested below.
TEMPLATE = np.loadtxt(
    """1406 130  14  2 20 1  1  0   3   57    0   0
        584 300 320 43  8 0  0  0   0    0  240   0
        448 500  10  6 65 0  1  0   1   56  354   0
       1530  50 140 70 45 0  5  9  20    0    9   0
        200 100  10 10 80 7  3 15  34    5  604   0
        584 120 104 50 40 1  7  2  87   67  364   0
         25  30  20 19 55 7 15 20  35   15  699   8
        200   0  30  8 37 3  7  5  80   77 1250  32
         54  32   0 42 10 1  1 15 600  548 2008 564
         30   0   2  0  0 0  3  0 100  854 2564 566
         39   0  18  0  0 0  2  9 284  798 1286  56
        400 338   2  0  0 0  0  0  36 1223  122 774""".splitlines(),
    dtype=int,
)
ESTIMATED, REALISED = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7], [0.1, 0.45, 0.5, 0.4, 0.9, 0.85]


def with_workouts(**columns):
    workouts = pd.DataFrame({"default_date": "2024-03-31"} | columns)
    return validate_book(
        Book(retail(300), {"constants": RETAIL}),
        workouts=workouts.assign(id=workouts.get("id", workouts.index)),
    )


def test_the_generalised_auc_of_the_ecb_s_template_to_every_digit():
    result = generalised_auc(TEMPLATE)
    assert result.value == pytest.approx(0.67426148056608, abs=5e-15)
    assert result.standard_error == pytest.approx(0.0021621099443509, abs=5e-17)
    assert result.value == pytest.approx((1 + stats.somersd(TEMPLATE).statistic) / 2)


def test_facilities_fall_into_the_template_s_segments_closed_on_the_left():
    row, column = np.divmod(np.repeat(np.arange(144), TEMPLATE.ravel()), 12)
    estimated = SEGMENT_EDGES[row] + np.arange(len(row)) % 3 / 100
    realised = np.where(column == 0, -0.02, SEGMENT_EDGES[column])
    metrics = with_workouts(
        lgd=estimated, realised_lgd=realised, ccf=estimated, realised_ccf=realised
    ).metrics
    assert metrics["lgd.gauc"] == metrics["ccf.gauc"] == pytest.approx(0.67426148056608, abs=5e-15)
    assert metrics["lgd.gauc_se"] == pytest.approx(0.0021621099443509, abs=5e-17)
    assert metrics["lgd.negative"] == TEMPLATE[:, 0].sum()


def test_with_few_grades_realised_values_are_cut_at_the_estimates_closed_on_the_right():
    table = np.array([[20, 8, 2, 0], [6, 15, 7, 2], [1, 5, 12, 10]])
    row, column = np.divmod(np.repeat(np.arange(12), table.ravel()), 4)
    values = np.array([0.1, 0.3, 0.6, 0.61])
    metrics = with_workouts(lgd=values[row], realised_lgd=values[column]).metrics
    assert metrics["lgd.gauc"] == pytest.approx((1 + stats.somersd(table).statistic) / 2)


def test_each_t_test_takes_its_own_tail_and_age():
    twice = {"id": list(range(6)) * 2, "age": [0] * 6 + [1] * 6, "realised_lgd": REALISED + ESTIMATED}
    estimates = dict.fromkeys(["lgd", "elbe", "lgd_in_default", "ccf"], ESTIMATED + REALISED)
    results = with_workouts(**twice, **estimates, realised_ccf=REALISED * 2)
    upper = stats.ttest_rel(REALISED, ESTIMATED, alternative="greater").pvalue
    assert results.metrics["lgd.t_test_p"] == results.metrics["ccf.t_test_p"] == pytest.approx(upper)
    for table, expected in (("lgd.elbe", [2 * upper] * 2), ("lgd.in_default", [upper, 1 - upper])):
        assert [row["t_test_p"] for row in results.tables[table] if row["grade"] == "All"] == pytest.approx(
            expected
        )


def test_open_workouts_are_left_out_and_the_loss_that_would_fail_the_test_is_given():
    realised = np.random.default_rng(0).normal(0.36, 0.2, 400)
    closed = np.arange(400) < 300
    results = with_workouts(lgd=0.4, realised_lgd=realised, closed_date=np.where(closed, "2025-06-30", None))
    metrics = results.metrics
    assert (metrics["lgd.facilities"], metrics["lgd.open_share"]) == (300, 0.25)
    assert np.r_[realised[:300], [metrics["lgd.open_break_even"]] * 100].mean() == pytest.approx(0.4)
    mean = np.r_[realised[:300], [metrics["lgd.open_failing_loss"]] * 100].mean()
    assert stats.t.sf((mean - 0.4) / stats.sem(realised[:300]) * np.sqrt(4 / 3), 399) == pytest.approx(0.05)
    assert any("still open" in sentence for sentence in results.caveats)


@pytest.mark.parametrize(
    ("make", "part", "finding"),
    [
        (lambda rng: simulate.losses(rng, 0.35, 0.45, 0.45), "lgd", "lgd-understated"),
        (lambda rng: simulate.losses(rng, 0.40, 0.3375, 0.65), "lgd", "lgd-weighted"),
        (lambda rng: simulate.credit_lines(rng, 0.3, 0.6), "ead", "ccf-understated"),
    ],
)
def test_a_low_estimate_is_priced_and_the_parts_add_up(make, part, finding):
    book = make(np.random.default_rng(1))
    results = validate_book(book)
    metrics = results.metrics
    assert rule(results, finding).status == "red"
    assert metrics["shortfall.lower"] < book.shortfall < metrics["shortfall.upper"]
    assert metrics[f"shortfall.{part}"] == pytest.approx(book.shortfall, abs=0.1)
    assert sum(metrics[f"shortfall.{name}"] for name in ("pd", "lgd", "ead")) == pytest.approx(
        metrics["shortfall.total"]
    )


@pytest.mark.parametrize("estimate", [0.45, 0.6])
def test_sending_sound_or_prudent_losses_changes_nothing(estimate):
    book = simulate.losses(np.random.default_rng(1), estimate, 0.45, 0.45)
    sent, withheld = (
        validate_book(book),
        validate_book(Book(book.loans.drop(columns="realised_lgd"), book.manifest)),
    )
    assert sent.verdict == withheld.verdict and sent.metrics["shortfall.lgd"] == 0
    assert all(
        sent.metrics[name] == withheld.metrics[name] for name in ("shortfall.total", "shortfall.upper")
    )


def test_a_part_enters_only_on_the_evidence_that_the_policy_asks(tmp_path):
    lenient = write_policy(tmp_path, extends="basel3", fit={"enters_at": 1e-30, "in_full_at": 1e-40})
    metrics = validate_book(simulate.losses(np.random.default_rng(1), 0.35, 0.45, 0.45), lenient).metrics
    assert metrics["lgd.shortfall"] > 0.15 and metrics["shortfall.lgd"] == 0


def test_an_ead_that_leaves_out_the_undrawn_amount_is_found_and_priced():
    loans = retail(3000)
    results = validate(loans.assign(drawn=loans.ead, undrawn=loans.ead / 2, ccf=0.4), constants=RETAIL)
    metrics = results.metrics
    assert metrics["ccf.ead_recomputed"] == pytest.approx(1.2 * loans.ead.sum())
    assert rule(results, "ead-reconciliation").status == "red"
    assert 1 + metrics["shortfall.total"] == pytest.approx(1.2 * (1 + metrics["shortfall.pd"]))


def test_the_mortgage_panel_s_losses_reach_page_one(public_data, tmp_path):
    metrics = validate(
        public_data / "mortgage_panel",
        write_policy(tmp_path, extends="basel3", challengers=[], dynamic={"models": []}),
    ).metrics
    assert metrics["lgd.realised"] == pytest.approx(0.5, abs=0.01)
    assert metrics["shortfall.lgd"] > 0.2 and metrics["shortfall.total"] > 0.1


def weight(pd_=0.01, lgd=0.45, asset_class="corporate", **terms):
    return 100 * irb_capital(pd_, lgd, 1, asset_class, **terms).rwa[0]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"pd_": 0.001, "asset_class": "bank", "total_assets": 99_999}, 29.7),
        ({"pd_": 0.001, "asset_class": "bank", "total_assets": 100_000}, 40.1),
        ({"pd_": 0.001, "asset_class": "bank", "total_assets": 70_000, "regime": "crr3"}, 40.1),
        ({"pd_": 0.001, "asset_class": "bank", "total_assets": 78_000, "regime": "uk"}, 29.7),
        ({"asset_class": "large_financial", "turnover": 5, "regime": "crr3"}, 91.4),
        ({"asset_class": "large_financial", "turnover": 5}, 117.9),
        ({"turnover": 24.2, "regime": "uk"}, 82.2),
        ({"pd_": 0.0001, "lgd": 0.05, "asset_class": "residential_mortgage", "regime": "uk"}, 10),
        ({"pd_": 1, "lgd": 0.35, "asset_class": "qrre", "in_default": True, "elbe": 0.33}, 212.5),
        ({"pd_": 1, "in_default": True, "elbe": 0.3, "approach": "foundation"}, 0),
    ],
)
def test_risk_weights_that_depend_on_size_approach_and_regime(terms, expected):
    assert weight(**terms) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("terms", "lgd"),
    [
        ({"approach": "advanced"}, 0.25),
        ({"approach": "foundation"}, 0.03),
        ({"asset_class": "large_financial"}, 0.03),
        ({"turnover": 600}, 0.03),
        ({"asset_class": "public_sector", "regime": "crr3"}, 0.05),
        ({"asset_class": "public_sector"}, 0.03),
    ],
)
def test_lgd_floors_bind_only_own_estimates(terms, lgd):
    assert irb_capital(0.01, 0.03, collateral="unsecured", **terms).lgd[0] == lgd


def firms(**columns):
    return pd.DataFrame(
        {"pd": 0.01, "default": [0, 1], "lgd": 0.45, "maturity": 2.5, "ead": 1e6, "asset_class": "corporate"}
        | columns
    )


def test_a_book_in_kronor_is_priced_as_the_same_book_in_euro():
    in_euro = 1e6 * 12.5 * plain_k(0.01, 0.45, "corporate", turnover=20) * 0.7619
    kronor = firms(ead=11e6, turnover=220, rwa=11 * in_euro)
    known, unknown = (
        validate(kronor, "ecb", manifest={"currency": "SEK"} | rate) for rate in ({"euro_rate": 11}, {})
    )
    assert known.metrics["capital.rwa"] == pytest.approx(2 * 11 * in_euro)
    assert any("`euro_rate`" in sentence for sentence in unknown.caveats)
    assert (
        rule(known, "rwa-reconciliation").status
        == "green"
        != rule(validate(kronor, "ecb"), "rwa-reconciliation").status
    )
    assert rule(unknown, "rwa-reconciliation").status not in ("red", "amber")


def test_what_is_at_stake_on_banks_of_unknown_size_is_said():
    large = 1e6 * 12.5 * plain_k(0.01, 0.45, "large_financial")
    results = validate(firms(asset_class="bank", rwa=large))
    assert results.metrics["capital.rwa"] + results.metrics["capital.large_bank_rwa"] == pytest.approx(
        2 * large
    )
    assert any("`total_assets`" in sentence for sentence in results.caveats)
    assert rule(results, "rwa-reconciliation").status not in ("red", "amber")


def test_construction_finance_gets_no_sme_factor():
    rwa = validate(firms(asset_class="hvcre", turnover=10), "ecb").metrics["capital.rwa"]
    assert rwa == pytest.approx(2e6 * 12.5 * plain_k(0.01, 0.45, "corporate"))


def test_a_policy_can_lift_the_floors_from_defaulted_exposures(tmp_path):
    loans = firms(asset_class="qrre", lgd=0.35, elbe=0.33, in_default=[1, 0], ead=[100, 0])
    unfloored = write_policy(tmp_path, extends="basel3", capital={"lgd_floors_in_default": False})
    assert [
        validate(loans, policy).metrics["capital.rwa"] for policy in ("basel3", unfloored)
    ] == pytest.approx([212.5, 25])


def test_the_uk_mortgage_floor_is_given_both_ways():
    loans = firms(asset_class="residential_mortgage", lgd=0.1, pd=[0.0005, 0.02])
    own = [1e6 * 12.5 * plain_k(pd_, 0.1, "residential_mortgage") for pd_ in (0.001, 0.02)]
    metrics = validate(loans, "uk", manifest={"currency": "GBP"}).metrics
    assert own[0] < 1e5 < own[1] and metrics["capital.rwa"] == pytest.approx(1e5 + own[1])
    assert metrics["capital.rwa_with_average_floor"] == pytest.approx(max(sum(own), 2e5))


@pytest.mark.parametrize(
    ("keys", "columns", "amounts_a_euro"),
    [
        ({"currency": "EUR m"}, {"turnover": 20}, 1e-6),
        ({"currency": "TEUR"}, {"turnover": 20}, 1e-3),
        ({"currency": "SEK m", "euro_rate": 11}, {"turnover": 220}, 11e-6),
        ({"currency": "SEK", "euro_rate": 11}, {"turnover (EUR m)": 20}, 11),
        ({"currency": "HUF", "euro_rate": 400}, {"turnover": 8000}, 400),
    ],
)
def test_neither_a_scale_nor_a_header_s_currency_moves_the_sme_limits(keys, columns, amounts_a_euro):
    # EUR 2.5 million at the factor of 0.7619, and as much again at 0.85.
    in_euro = 2.5e6 * (0.7619 + 0.85) * 12.5 * plain_k(0.01, 0.45, "corporate", turnover=20)
    loans = pd.concat([firms(ead=5e6 * amounts_a_euro, **columns)] * 2, ignore_index=True)
    results = validate(loans, "ecb", manifest=keys)
    assert results.metrics["capital.rwa"] == pytest.approx(4 * in_euro * amounts_a_euro)
    assert not any("`euro_rate`" in sentence for sentence in results.caveats)


def test_a_currency_in_the_headers_alone_asks_for_its_rate():
    results = validate(firms(**{"turnover (SEK m)": 220}).rename(columns={"ead": "EAD (SEK)"}), "ecb")
    assert any("`euro_rate`" in sentence for sentence in results.caveats)


def test_each_default_is_tested_at_its_lowest_age():
    results = with_workouts(
        id=[*"abcde", "a"], age=[0.5, 2, 0, 1, 3, 1.5], lgd=ESTIMATED, realised_lgd=REALISED
    )
    assert results.metrics["lgd.facilities"] == 5
    assert results.metrics["lgd.realised"] == pytest.approx(np.mean(REALISED[:5]))


def test_page_one_says_why_realised_values_went_unused():
    results = with_workouts(realised_ccf=REALISED)
    assert any("no `ccf`" in line for line in summary.not_evaluated(View(results)))


def test_a_loss_on_what_remained_after_years_does_not_test_the_lgd():
    results = with_workouts(age=3, lgd=ESTIMATED, elbe=REALISED, realised_lgd=REALISED)
    assert results.tables["lgd.elbe"] and rule(results, "lgd-understated").status == "not_evaluated"
