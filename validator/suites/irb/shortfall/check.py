"""Page one's figure: the capital plus expected loss that is missing, by the money and over the cycle."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import FloatArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed, show
from validator.common.output import Output
from validator.errors import NotApplicable, NotEvaluated
from validator.evaluation.causes import Causes, find_causes
from validator.evaluation.folds import validation_shuffle
from validator.policy.schema import Policy
from validator.stats.level import Ratio
from validator.stats.repricing import SHIFTS, CapitalCurves
from validator.suites.base import Check
from validator.suites.irb.shortfall import tables
from validator.suites.irb.shortfall.steps import LOSSES, Fit, fit_exposures
from validator.suites.irb.shortfall.timing import Timing

METRICS = {
    **metrics_from(
        "The performing exposures, repriced at PDs, LGDs and EADs that fit the outcomes",
        "shortfall",
        total=("Shortfall", Unit.CHANGE),
        lower=("Lower end over the cycle", Unit.CHANGE),
        upper=("Upper end over the cycle", Unit.CHANGE),
        amount=("Shortfall amount", Unit.MONEY),
        observed_lower=("Lower end in the years observed", Unit.CHANGE),
        observed_upper=("Upper end in the years observed", Unit.CHANGE),
        p=("Shortfall p-value", Unit.P_VALUE),
        beyond_level=("Shortfall that a bad year cannot explain", Unit.CHANGE),
        beyond_level_p=("p-value of that shortfall", Unit.P_VALUE),
        if_upgraded=("Capital released if the unexplained fall in the PDs is an upgrade", Unit.MONEY),
        if_same_scale=("Capital released if today's grades mean what they did", Unit.MONEY),
        held=("Capital plus expected loss held", Unit.MONEY),
        needed=("Capital plus expected loss needed", Unit.MONEY),
        pd=("Shortfall from the PD", Unit.CHANGE),
        pd_lower=("Least shortfall from the PDs that the data allow", Unit.CHANGE),
        pd_upper=("Largest shortfall from the PDs that the data allow", Unit.CHANGE),
        lgd=("Shortfall from the LGD", Unit.CHANGE),
        ead=("Shortfall from the EAD", Unit.CHANGE),
        first_year_share=("Share of the horizon's defaults in its first year", Unit.SHARE),
    ),
    **metrics_from(
        "What would bring the largest shortfall from the PDs under the policy's limit, or else under 10%",
        "shortfall",
        limit=("Shortfall to be ruled out", Unit.SHARE),
        years_needed=("Further years of data that would settle it", Unit.COUNT),
        margin_needed=("Margin on the PDs that would settle it", Unit.SHARE),
    ),
}
TABLES = {
    "shortfall.steps": TableSpec(
        "From the submitted to the fitted, step by step",
        columns(
            step=("Step", Unit.TEXT),
            cause=("Cause", Unit.TEXT),
            subject=("Subject", Unit.TEXT),
            factor=("Factor on the PD", Unit.SCORE),
            weight=("Weight of the evidence", Unit.SHARE),
            basis=("Basis", Unit.TEXT),
            amount=("Amount", Unit.MONEY),
            share=("Share of that held", Unit.CHANGE),
        ),
        "{step}",
    ),
    **tables.TABLES,
    "shortfall.parts": TableSpec(
        "From capital held to capital needed",
        columns(
            part=("Part", Unit.TEXT),
            amount=("Amount", Unit.MONEY),
            share=("Share of that held", Unit.CHANGE),
            basis=("Basis", Unit.TEXT),
        ),
        "{part}",
    ),
    "shortfall.terms": TableSpec(
        "Where the defaults fall, beyond what the PDs say",
        columns(
            term=("Term", Unit.TEXT),
            inclusion=("Weight of the evidence", Unit.SHARE),
            odds_ratio=("Factor on the PD, in full", Unit.RATIO),
            p=("Adjusted p", Unit.P_VALUE),
            per=("Unit", Unit.TEXT),
        ),
        "{term}",
    ),
}


_USUAL_LIMIT = 0.10  # only informs, where no rule asks that a shortfall be ruled out


def _limit(policy: Policy) -> float:
    """The shortfall that a rule wants ruled out before it passes."""
    return min(
        (
            condition.threshold
            for rule in policy.rules
            for condition in rule.conditions()
            if rule.enabled
            and condition.level == "inconclusive"
            and condition.measure in ("shortfall.upper", "shortfall.pd_upper")
        ),
        default=_USUAL_LIMIT,
    )


def _what_would_settle_it(book: Book, estimate: float, upper: float, output: Output) -> None:
    limit = _limit(book.policy)
    output.add("shortfall", limit=limit)
    if upper < limit:
        settled = NotApplicable("the data rule out what the policy asks")
        output.missing |= dict.fromkeys(["shortfall.years_needed", "shortfall.margin_needed"], settled)
        return
    if estimate < limit:  # the interval narrows with the root of the years, about an estimate that stays
        years = len(book.level.windows) * book.horizon / 12
        output.add(
            "shortfall", years_needed=np.ceil(years * ((upper - estimate) / (limit - estimate)) ** 2 - years)
        )
    curves = CapitalCurves(book.exposures, book.floored_odds[book.held], book.horizon)
    held = curves.totals(book.requirement, np.zeros(len(book.requirement), np.int64), 1)[0][SHIFTS >= 0]
    if (enough := held[0] * (1 + upper) / (1 + limit)) < held.max():
        shift = np.interp(enough, np.maximum.accumulate(held), SHIFTS[SHIFTS >= 0])
        # A margin multiplies the PDs, which moves high ones further than the same factor on their odds.
        output.add("shortfall", margin_needed=np.ceil(100 * np.expm1(shift)) / 100)


def _explain_horizon(book: Book, timing: Timing | None, output: Output) -> None:
    if timing:
        output.add("shortfall", first_year_share=timing.first_year_share)
        output.caveats.append(
            f"{show(timing.first_year_share, Unit.SHARE)} of the defaults within {book.horizon:g} months fell in "
            "the first year. The shortfall uses that timing; the capital held assumes a constant hazard."
        )
    elif book.horizon > 12:
        output.caveats.append(
            f"PDs over {book.horizon:g} months are converted at a constant hazard. If defaults come early the "
            "shortfall is larger; `time` and `event` for ten or more defaults would show it."
        )


@dataclass(frozen=True)
class _Range:
    """In logarithms of needed over held: its `centre`, and one standard error down and up from the level alone."""

    centre: float
    down: float
    up: float

    @classmethod
    def of(cls, fit: Fit, level: Ratio, z: float) -> "_Range":
        factor = level.value / fit.book.level.over_cycle.value
        low, centre, high = (
            np.log(
                max(
                    fit.priced(factor * np.exp(side * z * level.error)).sum() / fit.book.requirement.sum(),
                    1e-9,
                )
            )
            for side in (-1, 0, 1)
        )
        return cls(centre, (centre - low) / z, (high - centre) / z)

    def ends(self, z: float, variance: float, centre: float | None = None) -> FloatArray:
        reach = z * np.sqrt(np.array([self.down, self.up]) ** 2 + variance)
        return np.expm1((self.centre if centre is None else centre) + reach * [-1, 1])

    def p_value(self, variance: float, centre: float | None = None) -> float:
        error = max(np.sqrt(self.down**2 + variance), 1e-9)
        return float(ndtr(-(self.centre if centre is None else centre) / error))


def _add_intervals(fit: Fit, causes: Causes, output: Output) -> None:
    book, level, held = fit.book, fit.book.level, fit.book.requirement.sum()
    z = ndtri((1 + book.policy.calibration.confidence) / 2)
    over_cycle, observed = (_Range.of(fit, each, z) for each in (level.over_cycle, level.observed))
    judged, variance = (
        observed if level.is_provisional else over_cycle,
        sum(step.variance for step in fit.steps),
    )
    of_pds = [step for step in fit.steps if step.part == "pd"]
    estimate = sum(step.amount for step in of_pds) / held
    pd_ends = judged.ends(z, sum(step.variance for step in of_pds), np.log(max(1 + estimate, 1e-9)))
    for name, ends in (
        ("", over_cycle.ends(z, variance)),
        ("observed_", observed.ends(z, variance)),
        ("pd_", pd_ends),
    ):
        output.add("shortfall", **{f"{name}lower": ends[0], f"{name}upper": ends[1]})
    # Prudence in the level offsets the other faults, but an excess could be the cycle's.
    excess = max(level.over_cycle.value * causes.level_in_groups / causes.share_of_level, 1)
    beyond = max(fit.priced(1 / excess).sum() / held, 1e-9)
    output.add(
        "shortfall",
        p=judged.p_value(variance),
        beyond_level=beyond - 1,
        beyond_level_p=observed.p_value(variance, np.log(beyond)),
    )
    _what_would_settle_it(book, estimate, pd_ends[1], output)


def _add_parts(context: Context, fit: Fit, held: float, output: Output) -> None:
    table = output.tables["shortfall.parts"] = []
    for part in ("pd", "lgd", "ead"):
        steps = [step for step in fit.steps if step.part == part]
        measured = any(metric in context.metrics for own, _, _, metric, *_ in LOSSES if own == part)
        basis = listed([step.label for step in steps], 3) or ("taken as given" if measured else "not tested")
        amount = sum(step.amount for step in steps)
        output.metrics[f"shortfall.{part}"] = amount / held
        table.append({"part": part.upper(), "amount": amount, "share": amount / held, "basis": basis})


def run(context: Context) -> Output:
    book, output = context.book, Output()
    held = float(book.requirement.sum())
    if held <= 0:
        raise NotEvaluated("the latest window holds no capital on performing exposures")
    context.forget(validation_shuffle)  # this check is the last, and needs the most memory
    book.forget_like_exposures()
    causes = context.once(find_causes)
    fit = fit_exposures(context, causes)
    performing, exposures = book.held_performing, book.exposures
    output.exposures = {
        "fitted_pd": np.where(performing, np.maximum(fit.one_year_pd(), exposures.pd_floor), 1),
        "fitted_lgd": np.where(performing, fit.exposures.lgd, exposures.lgd),
        "fitted_ead": np.where(performing, fit.exposures.ead, exposures.ead),
        "shortfall_amount": fit.needed - book.requirement,
    }
    amount = float(output.exposures["shortfall_amount"].sum())
    output.add("shortfall", held=held, needed=held + amount, amount=amount, total=amount / held)
    if (cut := book.level.history.grade_change) < 1:
        output.add("shortfall", if_same_scale=Fit(book).priced(1 / cut).sum() - held)
    if (fall := book.level.history.unexplained_fall) < 1:
        output.add("shortfall", if_upgraded=Fit(book).priced(1 / fall).sum() - held)
    _add_parts(context, fit, held, output)
    _add_intervals(fit, causes, output)
    _explain_horizon(book, fit.timing, output)
    output.tables["shortfall.steps"] = [
        {"step": step.label, "share": step.amount / held}
        | {name: getattr(step, name) for name in ("cause", "subject", "factor", "weight", "basis", "amount")}
        for step in fit.steps
    ]
    output.tables["shortfall.terms"] = [
        {"term": term.label, "inclusion": term.weight, "odds_ratio": np.exp(term.effect)}
        | {"p": np.exp(term.log_p), "per": term.per}
        for term in (*causes.terms, *causes.dismissed)
    ]
    output.tables["shortfall.breakdown"] = tables.breakdown(context, fit)
    output.tables["shortfall.rebuild"] = tables.rebuild(fit, output.exposures)
    return output


CHECK = Check("shortfall", "The shortfall", run, METRICS, TABLES)
