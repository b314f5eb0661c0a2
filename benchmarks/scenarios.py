"""Simulated books with a planted fault, or with none. Each returns what one whole run concluded."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from scripts.samples.retail import FEATURES, GRADES, grade_of, simulate_retail
from validator import Results, validate
from validator.challengers import Challenger
from validator.pipeline.validation import resolve_policy
from validator.policy.verdict import judge
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats import ScoreTable, auc, irb_capital
from validator.suites.registry import catalogue_for

Outcome = dict[str, bool | float]
CONSTANTS = {"asset_class": "other_retail", "lgd": 0.45}
TRUE_MODEL = str(Path("sample_submissions/sound_retail/model.yaml"))
MONTHS = (6, 12, 18, 24, 30, 36)
policy = cache(resolve_policy)


def book(loans: int, seed: int) -> pd.DataFrame:
    return simulate_retail(loans, seed).drop(columns="id")


def run(loans: pd.DataFrame, features: list[str] | None = None, **manifest: object) -> Results:
    if "region" in loans:
        manifest = {"segments": ["region"], "grades": list(GRADES)} | manifest
        loans = loans if features or "model_file" in manifest else loans.drop(columns=FEATURES)
    results = validate(
        loans, policy("basel3"), constants=CONSTANTS, features=features, manifest=manifest, jobs=1
    )
    if failed := [check for check in results.checks if check.status == "failed"]:
        raise RuntimeError(failed)
    return results


def verdict(results: Results) -> Outcome:
    """An amber rule counts as an alarm even where the verdict is inconclusive."""
    fired = [rule.id for rule in results.rules if rule.status in ("red", "amber")]
    levels = {level: results.verdict == level for level in ("red", "green", "inconclusive")}
    return levels | {"amber or worse": bool(fired)} | {f"rule {name}": True for name in fired}


def names(results: Results, rule_id: str, text: str = "") -> bool:
    return any(text in finding for rule in results.rules if rule.id == rule_id for finding in rule.findings)


def requirement(loans: pd.DataFrame, pd_: pd.Series) -> float:
    capital = irb_capital(pd_, 0.45, loans["ead"], "other_retail")
    return float(np.sum(capital.capital + capital.expected_loss))


def with_coverage(results: Results, truth: float) -> Outcome:
    lower, upper = (results.metrics[f"shortfall.{end}"] for end in ("lower", "upper"))
    return verdict(results) | {"interval covers": lower <= truth <= upper}


def keeping_means(loans: pd.DataFrame, lowered: pd.Series, groups: object) -> pd.Series:
    """Halves the marked PDs and raises the others, so that each group's mean stays true."""
    lost, others = ((loans["pd"] * part).groupby(groups).transform("sum") for part in (lowered / 2, ~lowered))
    return pd.Series(np.where(lowered, loans["pd"] / 2, (loans["pd"] * (1 + lost / others)).clip(upper=0.99)))


@cache
def true_auc() -> float:
    pd_ = simulate_retail(1_000_000, seed=2**31)["pd"]
    return auc(ScoreTable.build(pd_, pd_))


def true_pds(size: int, seed: int, challenged: bool = False) -> Outcome:
    """With every optional input that brings a rule into play."""
    loans, generator = book(size, seed), np.random.default_rng([seed, 1])
    loans["period"] = generator.integers(2021, 2026, size)
    loans["rwa"] = irb_capital(loans["pd"], 0.45, loans["ead"], "other_retail").rwa
    loans["realised_lgd"] = np.where(loans["default"], generator.beta(0.9, 1.1, size), np.nan)
    declared = {"auc": true_auc(), "loans": size}
    return with_coverage(
        run(loans, FEATURES if challenged else None, declared=declared, model_file=TRUE_MODEL), 0
    )


def scaled(size: int, seed: int, factor: float, grades: int | None = None) -> Outcome:
    loans = book(size, seed)
    if grades:
        loans = loans.assign(grade=pd.qcut(loans["pd"].rank(method="first"), grades, labels=False))
    results = run(loans.assign(pd=loans["pd"] * factor), **({"grades": None} if grades else {}))
    return with_coverage(
        results, requirement(loans, loans["pd"]) / requirement(loans, loans["pd"] * factor) - 1
    )


def small_sample(size: int, seed: int) -> Outcome:
    loans = book(size, seed)[:300]
    return verdict(run(loans.assign(pd=loans["pd"] / 2)))


def one_group_halved(size: int, seed: int, column: str, value: str, rule_id: str, name: str) -> Outcome:
    loans = book(size, seed)
    results = run(loans.assign(pd=keeping_means(loans, loans[column] == value, np.zeros(size))))
    return {"found and named": names(results, rule_id, name)}


def large_exposures(size: int, seed: int) -> Outcome:
    loans = book(size, seed)
    return verdict(
        run(loans.assign(pd=keeping_means(loans, loans["ead"] > loans["ead"].quantile(0.9), loans["grade"])))
    )


@cache
def model_without(feature: str) -> Challenger:
    development = simulate_retail(200_000, seed=2**31 + 1)
    return Challenger("logistic").fit(
        development[[f for f in FEATURES if f != feature]], development["default"]
    )


def predictor_left_out(size: int, seed: int) -> Outcome:
    """The bank's model is calibrated, but lacks the feature whose loss costs the most AUC."""
    loans = book(size, seed)
    pd_ = model_without("utilisation").predict_pd(loans)
    return {"found": names(run(loans.assign(pd=pd_, grade=grade_of(pd_)), FEATURES), "challenger-better")}


def curves(size: int, seed: int, later_factor: float = 1.0, challenged: bool = False) -> Outcome:
    simulated = simulate_lifetimes(size, seed=seed, default_hazard=0.0016, censoring=0.2)
    curve = simulated.true_cumulative_pd(MONTHS)
    curve[:, 2:] = curve[:, [1]] + later_factor * (curve[:, 2:] - curve[:, [1]])
    columns = {month: f"month_{month}" for month in MONTHS}
    loans = simulated.features.assign(**dict(zip(columns.values(), curve.T, strict=True)))
    loans = loans.assign(time=simulated.time, event=simulated.event, grade=grade_of(curve[:, 1]))
    results = run(loans, list(simulated.features) if challenged else None, curve={"columns": columns})
    return verdict(results) | {"found": names(results, "lifetime-understated")}


def misreported(size: int, seed: int) -> Outcome:
    """Two faults in one run, each looked for by its own rule."""
    loans = book(size, seed)
    loans["pd"] *= np.where(np.random.default_rng([seed, 1]).random(size) < 0.02, 0.9, 1)
    loans["rwa"] = 0.95 * irb_capital(loans["pd"], 0.45, loans["ead"], "other_retail").rwa
    results = run(loans, model_file=TRUE_MODEL)
    return {
        "the differing PDs found": names(results, "model-reproduces-pds"),
        "the low RWA found": names(results, "rwa-reconciliation"),
    }


def common_shock(size: int, seed: int) -> Outcome:
    """One year, whose common factor moves every loan by its Basel correlation."""
    loans, generator = book(size, seed), np.random.default_rng([seed, 1])
    correlation = irb_capital(loans["pd"], 0.45, 1, "other_retail").correlation
    this_year = ndtr(
        (ndtri(loans["pd"]) - np.sqrt(correlation) * generator.normal()) / np.sqrt(1 - correlation)
    )
    results = run(loans.assign(default=(generator.random(size) < this_year).astype(int)))
    outcome = verdict(results)
    judge(results, policy("common-shock"), catalogue_for())
    return outcome | {f"{key} under common-shock": value for key, value in verdict(results).items()}


@dataclass(frozen=True)
class Scenario:
    title: str
    play: Callable[[int, int], Outcome]
    reported: tuple[str, ...]
    runs: int = 100
    largest: float = np.inf  # loans, beyond which it would take too long


_NULL = ("red", "amber or worse", "inconclusive")
_SHOCK = ("red", "amber or worse", "red under common-shock", "amber or worse under common-shock")
SCENARIOS = {
    "true": Scenario("True PDs", true_pds, (*_NULL, "interval covers")),
    "true-curves": Scenario("True curves", curves, _NULL),
    "true-challenged": Scenario("True PDs, two challengers", partial(true_pds, challenged=True), _NULL, 25),
    "true-curves-challenged": Scenario(
        "True curves, five challengers", partial(curves, challenged=True), _NULL, 25, 2_000
    ),
    "halved": Scenario("PDs × 0.5", partial(scaled, factor=0.5), ("red", "interval covers")),
    "lowered": Scenario("PDs × 0.7", partial(scaled, factor=0.7), ("amber or worse", "interval covers")),
    "grade": Scenario(
        "The largest grade's PDs halved",
        partial(one_group_halved, column="grade", value="C", rule_id="grade-understated", name="Grade C:"),
        ("found and named",),
    ),
    "segment": Scenario(
        "The PDs of one segment in four halved",
        partial(one_group_halved, column="region", value="West", rule_id="segment-understated", name="West:"),
        ("found and named",),
    ),
    "thin": Scenario(
        "PDs × 0.5 in 500 grades", partial(scaled, factor=0.5, grades=500), ("green", "interval covers")
    ),
    "large": Scenario("The PDs of the largest tenth of exposures halved", large_exposures, ("green",)),
    "sample": Scenario("PDs × 0.5, with only 300 loans submitted", small_sample, ("green",)),
    "predictor": Scenario("The strongest predictor left out", predictor_left_out, ("found",), 25),
    "curve": Scenario(
        "Curves 30% too low after the first year", partial(curves, later_factor=0.7), ("found",)
    ),
    "misreported": Scenario(
        "2% of PDs a tenth away from the model file's, and reported RWA 5% too low",
        misreported,
        ("the differing PDs found", "the low RWA found"),
    ),
    "shock": Scenario("True PDs, a common shock", common_shock, _SHOCK),
}
