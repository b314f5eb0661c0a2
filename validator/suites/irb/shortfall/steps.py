"""From the submitted PD, LGD and EAD of each exposure to the fitted ones, one priced step at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.book.history import LEAST_PD
from validator.common.arrays import FloatArray
from validator.common.catalogue import Unit
from validator.common.formatting import counted, show
from validator.evaluation.causes import Causes, evidence_weight
from validator.stats.irb import Exposures
from validator.stats.probability import convert_horizon
from validator.suites.irb.shortfall.timing import Timing, observed_timing

# Each one's part, its cause, its column among the exposures, its metric, the tests that bear it out, and its name.
LOSSES = (
    ("lgd", "lgd", "lgd_gap", "lgd.shortfall", ("lgd.t_test_p", "lgd.weighted_p"), "Realised losses"),
    (
        "ead",
        "ccf",
        "ccf_gap",
        "ccf.shortfall",
        ("ccf.t_test_p", "ccf.weighted_p"),
        "Realised conversion factors",
    ),
    (
        "ead",
        "direct_ead",
        "direct_gap",
        "ccf.direct_shortfall",
        ("ccf.direct_p",),
        "Amounts drawn at default",
    ),
    (
        "ead",
        "ead_recomputed",
        "ead_gap",
        "ccf.ead_shortfall",
        (),
        "The EAD recomputed from drawn and undrawn amounts",
    ),
)


@dataclass(frozen=True)
class Step:
    label: str
    cause: str
    subject: str
    part: str  # pd, lgd or ead
    basis: str
    factor: float | None
    weight: float
    amount: float
    variance: float  # of the logarithm of what is needed; the level's is added apart


class Fit:
    """Arrays run over the exposures held. `pd` is over the submission's horizon, and not yet held under 100%."""

    def __init__(self, book: Book) -> None:
        self.book, self.exposures, self.year_months = book, book.exposures, 12.0
        self.pd, self.needed = np.maximum(book.floored_pd[book.held], LEAST_PD), book.requirement
        self.steps: list[Step] = []
        self.timing: Timing | None = None

    def one_year_pd(self, factor: float = 1) -> FloatArray:
        return convert_horizon(np.minimum(self.pd * factor, 1), self.book.horizon, self.year_months)

    def priced(self, factor: float = 1) -> FloatArray:
        """Each exposure's capital plus expected loss, with every PD multiplied by `factor`."""
        amounts = self.exposures.amounts(self.one_year_pd(factor))
        return (amounts.capital + amounts.expected_loss) * self.book.held_performing

    def step(
        self,
        label: str,
        cause: str,
        basis: str,
        *,
        subject: str = "",
        part: str = "pd",
        factor: float | None = None,
        weight: float = 1,
        variance: float = 0,
    ) -> None:
        """Prices the change that was just made."""
        before, self.needed = self.needed, self.priced()
        amount = float(np.sum(self.needed - before))
        self.steps.append(Step(label, cause, subject, part, basis, factor, weight, amount, variance))

    def scale(self, label: str, cause: str, basis: str, factor: float) -> None:
        self.pd = self.pd * factor
        self.step(label, cause, basis, factor=factor)


def _level(fit: Fit, causes: Causes) -> None:
    level, history = fit.book.level, fit.book.level.history
    if history.recalibration < 1:
        basis = f"the grades' PDs fell by {show(1 - history.recalibration, Unit.SHARE)}"
        fit.scale("PDs cut since the last tested date", "lowered", basis, 1 / history.recalibration)
    if history.upgrade < 1:
        basis = f"the same obligors' PDs fell by {show(1 - history.upgrade, Unit.SHARE)} more than is usual"
        fit.scale("Upgrades since the last tested date", "lowered", basis, 1 / history.upgrade)
    tested = level.estimate.over_cycle.value
    label, basis = "Overall level of the PDs", f"defaults are {tested:.3f} times those expected"
    if abs((explained := causes.share_of_level) - 1) >= 0.0005:
        label = "Level of the PDs outside the groups named"
        basis += f", divided by the {explained:.3f} that those groups explain"
    fit.scale(label, "level", basis, tested / explained)
    if history.recalibration > 1:
        basis = f"the grades' PDs rose by {show(history.recalibration - 1, Unit.SHARE)}"
        fit.scale("PDs raised since the last tested date", "level", basis, 1 / history.recalibration)


def _terms(fit: Fit, causes: Causes, rows: Any) -> None:
    tested = fit.book.tested
    rise = (fit.priced(1.1) - fit.needed) / (np.log(1.1) * fit.needed.sum()) if causes.terms else fit.needed
    for term in causes.terms:
        fit.pd, x = fit.pd * term.factor(rows), term.x[tested.at]
        # A term only moves defaults between loans, so its error counts as far as the money lies elsewhere.
        leverage = rise @ (term.x[rows] - np.average(x, weights=causes.due))
        variance = leverage**2 * term.weight * (term.variance + (1 - term.weight) * term.effect**2)
        basis = f"{counted(tested.defaults @ x, 'default')}, {term.per}" if x.dtype == bool else term.per
        factor = float(np.exp(term.weight * term.effect))
        fit.step(
            term.label,
            term.cause,
            basis,
            subject=term.subject,
            factor=factor,
            weight=term.weight,
            variance=variance,
        )


def _obligors(fit: Fit, rows: Any) -> None:
    book = fit.book
    own, obligors = book.floored_pd[book.held], book.floored_pd[rows]
    if (differs := (own != obligors) & book.held_performing).any():
        fit.pd = np.where(differs, fit.pd * obligors / np.maximum(own, LEAST_PD), fit.pd)
        basis = f"{counted(differs.sum(), 'exposure')} at the PD of their obligor's largest"
        fit.step("Obligors' other facilities", "obligor", basis)


def _timing(fit: Fit) -> None:
    if timing := observed_timing(fit.book):
        fit.timing, fit.year_months = timing, timing.year_months
        basis = f"{show(timing.first_year_share, Unit.SHARE)} of the defaults fell in the first year"
        elasticity = np.log(fit.priced(1.1).sum() / fit.priced().sum()) / np.log(1.1)
        fit.step("Timing of the defaults", "timing", basis, variance=(elasticity * timing.error) ** 2)


def _moved(exposures: Exposures, part: str, gap: FloatArray) -> Exposures:
    if part == "ead":
        return replace(exposures, ead=np.maximum(exposures.ead + gap, 0))
    return exposures.with_lgd(np.maximum(exposures.lgd + gap, exposures.lgd_floor))


def _losses(fit: Fit, context: Context) -> None:
    """An IRB estimate is for a downturn, so a lower realised value is no surplus."""
    for part, cause, column, metric, tests, label in LOSSES:
        size, found = context.metrics.get(metric, 0), [context.metrics.get(each, 1) for each in tests]
        p_value = len(found) * min(found, default=0)
        weight = evidence_weight(np.log(max(p_value, 1e-300)), context.policy.fit)
        if size > 0 and weight and column in context.exposures:
            fit.exposures = _moved(fit.exposures, part, weight * context.exposures[column])
            error = context.metrics.get(f"{metric}_se", 0)
            variance = weight * (error**2 + (1 - weight) * size**2) / (1 + weight * size) ** 2
            basis = f"taken in full, they add {show(size, Unit.SHARE)} at the submitted PDs"
            fit.step(label, cause, basis, part=part, weight=weight, variance=variance)


def fit_exposures(context: Context, causes: Causes) -> Fit:
    book, fit = context.book, Fit(context.book)
    rows = book.held if book.speaker is None else book.speaker[book.held]
    _level(fit, causes)
    _terms(fit, causes, rows)
    _obligors(fit, rows)
    _timing(fit)
    _losses(fit, context)
    return fit
