"""Page one's figure: the capital plus expected loss that is missing, by the money and over the cycle."""

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.book.size_bands import size_bands
from validator.common.arrays import FloatArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted, listed, show
from validator.common.output import Output
from validator.errors import NotApplicable, NotEvaluated
from validator.evaluation.folds import validation_shuffle
from validator.policy.schema import Policy
from validator.stats.repricing import SHIFTS, CapitalCurves
from validator.stats.shortfall import no_shortfall_p_value
from validator.suites.base import Check
from validator.suites.irb.shortfall.pd_part import PdPart, pd_part

METRICS = {
    **metrics_from(
        "The performing exposures, repriced at PDs, LGDs and EADs that fit the outcomes",
        "shortfall",
        total=("Shortfall", Unit.CHANGE),
        lower=("Lower end of the shortfall's interval", Unit.CHANGE),
        upper=("Upper end of the shortfall's interval", Unit.CHANGE),
        amount=("Shortfall amount", Unit.MONEY),
        p=("Shortfall p-value", Unit.P_VALUE),
        held=("Capital plus expected loss held", Unit.MONEY),
        needed=("Capital plus expected loss needed", Unit.MONEY),
        pd=("Shortfall from the PD", Unit.CHANGE),
        pd_lower=("Lower end of the PD's part", Unit.CHANGE),
        pd_upper=("Upper end of the PD's part", Unit.CHANGE),
        lgd=("Shortfall from the LGD", Unit.CHANGE),
        ead=("Shortfall from the EAD", Unit.CHANGE),
        first_year_share=("Share of the horizon's defaults in its first year", Unit.SHARE),
    ),
    **metrics_from(
        "What would bring the upper end of the PD's part under the policy's limit",
        "shortfall",
        limit=("Shortfall that the policy asks to rule out", Unit.SHARE),
        years_needed=("Further years of data that would settle it", Unit.COUNT),
        margin_needed=("Margin on the PDs that would settle it", Unit.SHARE),
    ),
}
TABLES = {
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
            inclusion=("Posterior probability", Unit.SHARE),
            odds_ratio=("Odds ratio", Unit.RATIO),
            per=("Unit", Unit.TEXT),
        ),
        "{term}",
    ),
}


_MOVED = 0.05  # a smaller change in the mean PD is not worth a caveat
# Each part's metric, the tests whose rules admit it, and what it rests on.
_LOSS_PARTS = {
    "lgd": [("lgd.shortfall", {"lgd.t_test_p", "lgd.weighted_p"}, "realised losses, by the money held")],
    "ead": [
        ("ccf.shortfall", {"ccf.t_test_p", "ccf.weighted_p"}, "realised conversion factors"),
        ("ccf.direct_shortfall", {"ccf.direct_p"}, "amounts drawn at default"),
        ("ccf.ead_shortfall", {"ccf.ead_gap", "ccf.ead_gross_gap"}, "the recomputed EAD"),
    ],
}


def _has_finding(context: Context, metric: str, tests: set[str]) -> bool:
    """An IRB estimate is for a downturn, so a lower realised value is no surplus and noise is no shortfall."""
    return context.metrics.get(metric, 0) > 0 and any(
        rule.fires(context.metrics) and any(each.measure in {metric, *tests} for each in rule.conditions())
        for rule in context.policy.rules
    )


def _limit(policy: Policy) -> float | None:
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
        default=None,
    )


def _what_would_settle_it(book: Book, estimate: float, upper: float, output: Output) -> None:
    limit = _limit(book.policy)
    output.add("shortfall", limit=limit)
    if limit is None or upper < limit:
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


def _explain(book: Book, part: PdPart, output: Output) -> str:
    """Notes what the PD's part rests on, and returns that in short."""
    level, windows = book.level, len(book.level.windows[book.level.counted])
    if part.timing:
        output.add("shortfall", first_year_share=part.timing.first_year_share)
        output.caveats.append(
            f"{show(part.timing.first_year_share, Unit.SHARE)} of the defaults within {book.horizon:g} months fell in "
            "the first year. The shortfall uses that timing; the capital held assumes a constant hazard."
        )
    elif book.horizon > 12:
        output.caveats.append(
            f"PDs over {book.horizon:g} months are converted at a constant hazard. If defaults come "
            "early the shortfall "
            "is larger; `time` and `event` for ten or more defaults would show it."
        )
    if level.is_steady and abs(level.todays_mean_pd / level.mean_pd - 1) > _MOVED:
        output.caveats.append(
            "The mean PD has moved over the years and the default rate has not followed, so the shortfall sets "
            "today's mean PD against the long-run default rate of the whole book."
        )
    if not level.has_cycle:
        output.notes.append(
            f"With {counted(windows, 'window')} the interval allows for sampling error but not for the cycle."
        )
        return f"{counted(windows, 'window')}, too few to allow for the cycle"
    if windows < len(level.windows):
        output.caveats.append(
            f"Window {book.sample.windows[level.windows[-1]]} has so few defaults that it may not have ended. The "
            "long-run level leaves it out unless `observed_until` is given."
        )
    return f"{counted(windows, 'window')}, allowing for the cycle"


def _interval(book: Book, draws: FloatArray) -> FloatArray:
    tail = (1 - book.policy.calibration.confidence) / 2
    return np.quantile(draws, [0.5, tail, 1 - tail])


def run(context: Context) -> Output:
    book, output = context.book, Output()
    held = float(book.requirement.sum())
    if held <= 0:
        raise NotEvaluated("the latest window holds no capital on performing exposures")
    context.forget(validation_shuffle, size_bands)  # this check is the last, and needs the most memory
    book.forget_like_exposures()
    part = pd_part(context)
    factor = part.needed / held
    estimate, lower, upper = _interval(book, factor - 1)
    output.add("shortfall", held=held, pd=estimate, pd_lower=lower, pd_upper=upper)
    _what_would_settle_it(book, estimate, upper, output)
    table = [{"part": "PD", "share": estimate, "basis": _explain(book, part, output)}]
    total, generator = estimate, np.random.default_rng(2)
    for name, causes in _LOSS_PARTS.items():
        entered = [(metric, basis) for metric, tests, basis in causes if _has_finding(context, metric, tests)]
        size = sum(context.metrics[metric] for metric, _ in entered)
        error = np.linalg.norm([context.metrics.get(f"{metric}_se", 0) for metric, _ in entered])
        factor = factor * (1 + np.maximum(size + error * generator.normal(size=len(factor)), 0))
        share = (1 + total) * size  # capital is a product, so each part applies to those before it
        total += share
        measured = any(metric in context.metrics for metric, *_ in causes)
        basis = listed(basis for _, basis in entered) or (
            "no finding, so taken as given" if measured else "not tested"
        )
        output.metrics[f"shortfall.{name}"] = share
        table.append({"part": name.upper(), "share": share, "basis": basis})
    _, lower, upper = _interval(book, factor - 1)
    output.add(
        "shortfall",
        total=total,
        lower=lower,
        upper=upper,
        amount=total * held,
        needed=(1 + total) * held,
        p=no_shortfall_p_value(total, factor - 1 - total),
    )
    output.tables["shortfall.parts"] = [row | {"amount": row["share"] * held} for row in table]
    output.tables["shortfall.terms"] = part.terms
    return output


CHECK = Check("shortfall", "The shortfall", run, METRICS, TABLES)
