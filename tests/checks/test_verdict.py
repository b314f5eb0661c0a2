"""The verdict's order and properties, and findings that are led by their cause."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.books import histories, simulate
from benchmarks.books.running import validate_book
from benchmarks.books.truth import requirement
from tests.support import RETAIL, failures, retail, rule, write_policy
from validator import validate
from validator.report import summary
from validator.report.html import render_html
from validator.report.view import View

PDS, COUNTS = np.array([0.005, 0.02, 0.05]), np.array([4000, 4000, 2000])
ORDER = ["green", "inconclusive", "amber", "red"]  # where no required input is missing
RATIOS = st.lists(st.floats(0.6, 1.9), min_size=1, max_size=7)


def years(ratios):
    """Each grade defaults at its PD times the year's ratio."""
    return pd.concat(
        pd.DataFrame({"period": 2015 + year, "grade": list("ABC"), "pd": PDS, "count": COUNTS}).assign(
            default=np.round(PDS * COUNTS * ratio), ead=1000 * COUNTS
        )
        for year, ratio in enumerate(ratios)
    ).reset_index(drop=True)


def judged(book, policy="basel3", **manifest):
    results = validate(book, policy, constants=RETAIL, manifest=manifest, challengers=[], jobs=1)
    assert failures(results) == {}
    return results


def dated(book, **manifest):
    return judged(book, observed_until="2030-12-31", **manifest)


@pytest.mark.parametrize(
    ("ratios", "verdict", "provisional"),
    [
        ([1] * 6, "green", False),
        ([1], "green", True),
        ([1.4], "amber", True),
        ([1.4] * 6, "red", False),
        ([2.5], "red", True),
        ([0.5, 0.6, 2.9, 0.7, 1.3], "inconclusive", False),
    ],
)
def test_only_what_the_cycle_cannot_explain_is_red(ratios, verdict, provisional):
    results = dated(years(ratios))
    assert (results.verdict, bool(results.provisional)) == (verdict, provisional)
    page = summary.shortfall(View(results)).detail
    assert (f"up to {results.metrics['shortfall.upper']:.1%}" in page) == (verdict == "green")


def test_strict_asks_that_a_shortfall_be_ruled_out_and_excuses_no_bad_year():
    assert [judged(years(each), "strict").verdict for each in ([0.6, 1.5, 0.7, 1.4, 0.8], [1.4], [1])] == [
        "inconclusive",
        "red",
        "green",
    ]


def test_under_twenty_defaults_are_inconclusive_even_beside_an_amber_finding():
    results = judged(years([0.09]).assign(pd=[0.0005, 0.004, 0.002]), grades=list("ABC"))
    assert (results.verdict, rule(results, "grade-order").status) == ("inconclusive", "amber")


@pytest.mark.parametrize(("level", "verdict"), [("inconclusive", "inconclusive"), ("unproven", "amber")])
def test_an_earlier_policy_keeps_its_order(tmp_path, level, verdict):
    always = {"sample.loans": {"above": 0}}
    rules = [{"id": "open", "required": True, level: always}, {"id": "fault", "amber": always}]
    assert judged(years([1]), write_policy(tmp_path, rules=rules)).verdict == verdict


@settings(max_examples=12)
@given(RATIOS, st.lists(st.floats(1.02, 3.5), min_size=7, max_size=7))
@example([1.3] * 6, [3.5] + [1.02] * 6)
def test_more_defaults_in_every_year_never_give_a_better_verdict_or_a_smaller_shortfall(ratios, factors):
    fewer, more = dated(years(ratios)), dated(years(np.multiply(ratios, factors[: len(ratios)])))
    assert ORDER.index(more.verdict) >= ORDER.index(fewer.verdict)
    assert more.metrics["shortfall.total"] > fewer.metrics["shortfall.total"]


@settings(max_examples=12)
@given(RATIOS, st.floats(0.5, 2.5), st.integers(0, 20))
def test_one_more_default_never_makes_the_figure_jump(ratios, of_one_grade, row):
    book = years(ratios)
    book[["count", "default"]] *= 10
    book["default"] = (book["default"] * np.where(book["grade"] == "A", of_one_grade, 1)).round()
    before = judged(book).metrics["shortfall.total"]
    book.loc[row % len(book), "default"] += 1
    assert judged(book).metrics["shortfall.total"] == pytest.approx(before, abs=0.005)


def test_the_figure_passes_smoothly_from_one_cause_to_its_rival():
    """Large loans lie in one segment, so it matters which of two that overlap takes the blame."""
    book = pd.DataFrame({"region": list("NNSS"), "channel": list("ABAB"), "count": [4000, 100, 100, 20_000]})
    book = book.assign(pd=0.02, ead=1000 * book["count"] * [1, 200, 1, 1])
    totals = [
        judged(book.assign(default=[160, seen, 3, 400]), segments=["region", "channel"]).metrics[
            "shortfall.total"
        ]
        for seen in (2, 3, 4)
    ]
    assert np.all(np.diff(totals) > 0) and np.ptp(np.diff(totals)) < 0.5 * np.max(np.diff(totals))


FAULTS = {
    "wrong total": lambda book, keys: (book, keys | {"declared": {"loans": int(1.03 * book["count"].sum())}}),
    "cut PDs": lambda book, keys: (book.assign(pd=0.7 * book["pd"]), keys),
    "one grade": lambda book, keys: (
        book.assign(default=book["default"] * np.where(book["grade"] == "A", 2, 1)),
        keys,
    ),
}


@settings(max_examples=6)
@given(RATIOS, st.permutations(list(FAULTS)))
def test_a_further_fault_never_improves_the_verdict(ratios, faults):
    book, keys = years(ratios), {}
    ranks = [ORDER.index(dated(book).verdict)]
    for name in faults:
        book, keys = FAULTS[name](book, keys)
        ranks.append(ORDER.index(dated(book, **keys).verdict))
    assert all(earlier <= later for earlier, later in itertools.pairwise(ranks))


def test_a_latest_year_that_may_be_open_is_judged_both_ways():
    book = years([1.25] * 5 + [0.3])
    results = judged(book)
    assert [finding.rules[0] for finding in results.findings] == ["latest-year-open"]
    assert results.metrics["calibration.ratio_without_latest"] == pytest.approx(1.25)
    assert dated(book).findings == []


def market(book, rates):
    """Fifteen ordinary years, and then the book's."""
    table = pd.DataFrame(
        {"period": 2000 + np.arange(15 + len(rates)), "default_rate": [0.018, 0.02, 0.022] * 5 + rates}
    )
    manifest = {"constants": RETAIL, "market_rates": table, "observed_until": "2030-12-31"}
    return validate_book(simulate.Book(book, manifest))


def test_a_market_series_shows_benign_years_and_excuses_bad_ones():
    benign, bad = market(years([1] * 3), [0.012] * 3), market(years([1.4] * 3), [0.031] * 3)
    assert (benign.verdict, bad.verdict, benign.provisional) == ("red", "green", "")
    assert benign.metrics["calibration.level_ratio"] == pytest.approx(
        (15 * 0.02 + 0.036) / 18 / 0.012, rel=0.02
    )
    assert benign.metrics["shortfall.observed_lower"] < 0 < benign.metrics["shortfall.observed_upper"] < 0.1


def test_a_market_series_that_does_not_track_or_cover_the_book_is_set_aside():
    poor = market(years([1] * 6), [0.005, 0.04, 0.008, 0.03, 0.006, 0.01])
    assert poor.verdict == "green" and poor.metrics["calibration.market_weight"] < 0.1
    short = market(years([1] * 3), [0.012] * 2)
    assert "calibration.market_weight" not in short.metrics and "2017" in " ".join(short.caveats)


@pytest.mark.parametrize("change", [{"regrade": [1] * 4 + [0.35]}, {"pd_ratio": [1] * 4 + [0.5]}])
def test_pds_lowered_after_the_last_tested_date_are_priced_in_what_they_released(change):
    before, after = (
        histories.bank(np.random.default_rng(0), [5000] * 5, open_last=True, **each) for each in ({}, change)
    )
    held = [
        requirement(today["pd"].to_numpy(), 0.5, today["ead"].to_numpy(), "other_retail", 1).sum()
        for today in (each.loans[each.loans["default"].isna()] for each in (before, after))
    ]
    (finding,) = validate_book(after).findings
    assert (finding.cause, finding.amount) == ("lowered", pytest.approx(held[0] - held[1], rel=0.12))
    assert rule(validate_book(before), "pds-lowered").status == "green"


@pytest.mark.parametrize(
    ("book", "cause", "subject"),
    [
        ({"sizes": [10000] * 3, "pd_ratio": 0.5}, "level", ""),
        ({"sizes": [3000, 3000, 3000, 6000, 9000, 13000], "fault": "brokers"}, "segment", "channel = broker"),
        ({"sizes": [15000] * 2, "rho": 0.003, "fault": "overfitted"}, "slope", ""),
    ],
)
def test_one_cause_gives_one_finding_with_one_action(book, cause, subject):
    results = validate_book(histories.bank(np.random.default_rng(1), **book))
    (finding,) = results.findings
    assert (finding.cause, finding.subject) == (cause, subject)
    assert [bool(each.action) for each in View(results).members(finding)] == [True] + [False] * (
        len(finding.rules) - 1
    )


def regions(factors, seed=0):
    loans = retail(20_000, seed, ["region"]).astype({"region": str})
    loans.loc[loans["id"] % 10 == 0, "region"], loans.loc[loans["id"] % 10 == 1, "region"] = "Coast", "Hills"
    chance = loans["pd"] * loans["region"].map(factors).fillna(1)
    return loans.assign(default=(np.random.default_rng(seed).random(len(loans)) < chance).astype(int))


def test_each_segment_is_a_finding_that_is_followed_by_its_subject(tmp_path):
    keys = {"constants": RETAIL, "manifest": {"segments": ["region"]}, "challengers": []}
    first = validate(regions({"Coast": 3, "Hills": 2.4}), **keys)
    assert [(each.subject, each.amount > 0) for each in first.findings] == [
        ("region = Coast", True),
        ("region = Hills", True),
    ]
    assert "is Hills" in render_html(first)
    folder = first.write(tmp_path / "first", formats=["xlsx"])
    answers = pd.read_excel(folder / "responses.xlsx", engine="openpyxl").assign(
        Reply=["On the coast", "In the hills"]
    )
    answers.to_csv(tmp_path / "answers.csv", index=False)
    second = validate(regions({"Hills": 2.4}, 1), previous=folder, responses=tmp_path / "answers.csv", **keys)
    (open_,), (closed,) = second.findings, second.earlier_findings
    assert (open_.number, open_.trend, open_.response.reply) == (2, "continuing", "In the hills")
    assert (closed.number, closed.trend, closed.response.reply) == (1, "closed", "On the coast")


def test_ranking_that_fades_over_the_years_is_found():
    generator, frames = np.random.default_rng(0), []
    for year, kept in enumerate([1, 1, 0.9, 0.4, 0.35, 0.35, 0.3, 0.35]):
        loans = retail(5000, year).assign(period=2015 + year)
        chance = kept * loans["pd"] + (1 - kept) * loans["pd"].mean()
        frames.append(loans.assign(default=(generator.random(5000) < chance).astype(int)))
    found = rule(judged(pd.concat(frames)), "auc-decayed")
    assert found.status == "red" and found.values["discrimination.auc_since"] < 0.62


def test_challengers_that_rank_like_a_coin_prove_nothing():
    loans = retail(4000, features=["utilisation"]).assign(noise=np.random.default_rng(0).random(4000))
    statuses = [
        rule(validate(loans, features=[name], challengers=["logistic"]), "challenger-better").status
        for name in ("noise", "utilisation")
    ]
    assert statuses == ["not_evaluated", "green"]


def test_equal_pds_in_large_groups_break_no_check():
    book = pd.DataFrame(
        {"period": [1925, 1926, 1927], "count": [37012, 32739, 30222], "default": [1335, 1185, 1076]}
    )
    assert failures(validate(book.assign(pd=0.04))) == {}


def test_the_level_is_judged_without_any_capital_input():
    results = validate(years([2.6]), "ecb")
    assert (results.verdict, results.findings[0].cause, results.findings[0].amount) == ("red", "level", None)


@pytest.mark.parametrize(
    ("labels", "remarks"),
    [(["0.1 to <1", "1 to <3", "3 to <10"], 1), (["700-799", "600-699", "500-599"], 0)],
)
def test_grades_named_as_bands_keep_their_own_order(labels, remarks):
    results = judged(years([1]).assign(grade=labels, pd=[0.005, 0.06, 0.05]))
    assert [row["grade"] for row in results.tables["calibration.grades"]] == labels
    assert len(rule(results, "pd-outside-band").remarks) == remarks


@pytest.mark.parametrize(
    ("kind", "approach", "lgd", "policy", "raised"),
    [
        ("bank", "foundation", 0.40, "basel3", ["foundation-lgd"]),
        ("sovereign", "foundation", 0.40, "basel3", ["foundation-lgd"]),
        ("bank", "foundation", 0.45, "basel3", []),
        ("corporate", "foundation", 0.40, "basel3", []),
        ("public_sector", "advanced", 0.10, "basel3", ["own-lgd-barred"]),
        ("public_sector", "advanced", 0.10, "ecb", []),
    ],
)
def test_supervisory_lgds_follow_the_asset_class(kind, approach, lgd, policy, raised):
    constants = {
        "asset_class": kind,
        "approach": approach,
        "lgd": lgd,
        "collateral": "unsecured",
        "maturity": 2.5,
    }
    results = validate(years([1]), policy, constants=constants)
    assert [
        name for name in ("foundation-lgd", "own-lgd-barred") if rule(results, name).status == "amber"
    ] == raised


def test_uk_sovereigns_draw_a_remark():
    results = validate(years([1]), "uk", constants={"asset_class": "sovereign", "lgd": 0.45, "maturity": 2.5})
    assert rule(results, "sovereigns-standardised").remarks


def channels(brokers, share=0.1, branches=1.0):
    """Brokers default at these yearly multiples of their PDs."""
    parts = {"broker": (years(brokers), share), "branch": (years([branches] * len(brokers)), 1 - share)}
    return pd.concat(
        book.assign(channel=name, **{key: (book[key] * size).round() for key in ("count", "default", "ead")})
        for name, (book, size) in parts.items()
    )


@pytest.mark.parametrize(
    ("brokers", "share"),
    [([1, 1, 1, 1, 4, 4], 0.1), ([2.2] * 5 + [8], 0.1), ([2], 0.49), ([2], 0.5), ([2], 0.6)],
)
def test_a_faulty_segment_is_the_cause_whether_it_worsens_or_is_most_of_the_book(brokers, share):
    results = dated(channels(brokers, share), segments=["channel"])
    assert results.findings[0].subject == "channel = broker"
    assert results.findings[0].amount == pytest.approx(results.metrics["shortfall.amount"], rel=0.1)


def with_today(pds, counts, **columns):
    today = years([1]).assign(period=2021, default=np.nan, pd=pds, count=counts, ead=1000 * np.array(counts))
    return judged(pd.concat([years([1] * 6), today.assign(**columns)]), observed_until="2020-12-31")


@pytest.mark.parametrize(
    ("pds", "counts", "columns", "lead"),
    [
        (0.6 * PDS, [1500, 3500, 5000], {}, "scale-changed"),
        (0.68 * PDS, [2000, 4000, 4000], {}, "pds-lowered"),
        (0.8 * PDS, COUNTS, {"grade": list("XYZ")}, "pds-fell"),
        (PDS, COUNTS, {"ead": [9e6, 5e5, 5e5]}, "pds-fell"),
        (PDS, [12_000, 4000, 2000], {}, "pds-fell"),
    ],
)
def test_lower_pds_without_ids_are_a_finding_and_red_only_if_the_grades_show_a_cut(
    pds, counts, columns, lead
):
    results = with_today(pds, counts, **columns)
    assert results.findings[0].rules[0] == lead
    assert results.verdict == ("red" if lead == "pds-lowered" else "amber")


def test_a_market_series_alone_does_not_make_doubled_defaults_green():
    results = market(years([1.9, 2, 2.1] * 2), [0.061, 0.06, 0.059] * 2)
    assert rule(results, "market-excuses").status == "amber"
    assert "market series moves" in " ".join(results.caveats)


def test_tiny_years_do_not_end_a_provisional_verdict():
    book = years([0, 0, 0, 0, 1.4])
    book.loc[:11, ["count", "ead"]] //= 200
    assert dated(book).provisional


def test_a_short_history_s_latest_year_is_judged_both_ways():
    assert judged(years([1.3, 1.3, 0.5])).verdict == "amber"


def test_a_pd_of_zero_is_priced_at_its_grade_s_default_rate():
    book = years([1] * 6).assign(pd=lambda frame: frame["pd"].where(frame["grade"] != "A", 0))
    results = validate(book, constants={"asset_class": "sovereign", "lgd": 0.45})
    assert results.exposures["fitted_pd"].to_numpy() == pytest.approx(PDS, rel=0.1)


def test_a_pd_of_zero_that_has_been_put_right_is_no_shortfall():
    book = years([1] * 6)
    book.loc[(book["grade"] == "A") & (book["period"] < 2020), "pd"] = 0
    results = validate(book, constants={"asset_class": "sovereign", "lgd": 0.45})
    assert results.exposures["fitted_pd"].to_numpy() == pytest.approx(PDS, rel=0.05)


def test_one_long_period_is_provisional():
    assert judged(years([1]), horizon_months=60).provisional
