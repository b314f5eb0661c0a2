"""The survival code beside lifelines and scikit-survival, for benchmarks.peers."""

from dataclasses import dataclass

import numpy as np

from benchmarks.survival import timed
from validator.challengers.survival import GBST
from validator.common.vocabulary import Event
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import fit_cox, harrell_c


@dataclass(frozen=True)
class Comparison:
    work: str
    peer: str
    our_seconds: float
    peer_seconds: float
    target_speedup: float
    agrees: bool
    agreement: str

    @property
    def speedup(self) -> float:
        return self.peer_seconds / self.our_seconds


def compare_cox(size: int = 200_000) -> Comparison:
    """Neither side tests proportional hazards, which lifelines does apart from its fit."""
    from lifelines import CoxPHFitter

    loans = simulate_lifetimes(size, features=31, censoring=0.3)
    table = loans.features.assign(time=loans.time, defaulted=loans.event == Event.DEFAULT)
    ours = timed(lambda: fit_cox(loans.features, loans.time, loans.event, diagnose=False, jobs=2), repeats=5)
    theirs = timed(lambda: CoxPHFitter().fit(table, "time", "defaulted"), repeats=5)
    gap = max(
        np.abs(ours.answer.coefficients - theirs.answer.params_).max(),
        np.abs(ours.answer.standard_errors - theirs.answer.standard_errors_).max(),
    )
    work, agreement = (
        f"Cox with Efron ties, {size:,} x 31, two threads",
        f"coefficients and errors within {gap:.0e}",
    )
    # lifelines stops at its own default precision, which limits the agreement.
    return Comparison(work, "lifelines", ours.seconds, theirs.seconds, 6, bool(gap < 1e-4), agreement)


def compare_c_index(size: int = 200_000) -> Comparison:
    from lifelines.utils import concordance_index

    loans = simulate_lifetimes(size, censoring=0.3)
    score, defaulted = loans.features["x0"].to_numpy(), loans.event == Event.DEFAULT
    ours = timed(lambda: harrell_c(score, loans.time, defaulted).c_index, repeats=5)
    theirs = timed(lambda: concordance_index(loans.time, -score, defaulted), repeats=5)
    gap = abs(ours.answer - theirs.answer)
    work, agreement = f"C-index, {size:,} loans", f"within {gap:.0e}"
    return Comparison(work, "lifelines", ours.seconds, theirs.seconds, 20, bool(gap < 1e-12), agreement)


def compare_gbst(size: int = 10_000) -> Comparison:
    """Both grow 30 trees of depth 3 at a rate of 0.1, and are scored on fresh loans."""
    import xgboost  # noqa: F401  (so that its import is not timed)
    from sksurv.ensemble import GradientBoostingSurvivalAnalysis
    from sksurv.util import Surv

    loans, fresh = (
        simulate_lifetimes(
            size, seed=seed, features=50, effects="nonlinear", prepayment_hazard=0, censoring=0.3
        )
        for seed in (0, 1)
    )
    outcome = Surv.from_arrays(loans.event == Event.DEFAULT, loans.time)
    ours = timed(lambda: GBST(trees=30, jobs=2).fit(loans.features, loans.time, loans.event))
    peer = GradientBoostingSurvivalAnalysis(n_estimators=30, random_state=0)
    theirs = timed(lambda: peer.fit(loans.features, outcome))
    # The mean of the curve is the share of the term expected to be lost, so it ranks by time of default.
    scores = ours.answer.predict_cumulative_pd(fresh.features).mean(axis=1), peer.predict(fresh.features)
    our_c, their_c = (harrell_c(score, fresh.time, fresh.event).c_index for score in scores)
    work, agreement = f"GBST, {size:,} x 50, 30 trees", f"C-index {our_c:.4f} against {their_c:.4f}"
    agrees = our_c >= their_c - 0.01
    return Comparison(work, "scikit-survival", ours.seconds, theirs.seconds, 20, agrees, agreement)
