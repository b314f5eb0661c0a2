"""The validation of an IRB model: its one-year PDs, LGDs and EADs, and what their errors cost in capital."""

from pathlib import Path

from validator.book.context import Context
from validator.record import Headline, Part
from validator.suites.base import Suite, running
from validator.suites.irb import (
    calibration,
    capital,
    ccf,
    challengers,
    discrimination,
    lgd,
    long_run,
    low_default,
    model_file,
    periods,
    plausibility,
    pockets,
    rating_system,
    recalibration,
    reconciliation,
    sample,
    segments,
    selection,
    shortfall,
    stability,
)
from validator.suites.irb.settings import MARKET_RATES, WORKOUTS, LowDefaultSettings, SelectionSettings


def _headline(context: Context) -> Headline:
    parts = [
        Part(label=row["step"], **{name: row[name] for name in ("amount", "cause", "subject")})
        for row in context.tables.get("shortfall.steps", [])
    ]
    return Headline.of_capital(context.metrics).model_copy(update={"parts": parts})


SUITE = Suite(
    checks=(
        *running("beside", sample.CHECK, plausibility.CHECK),
        *running("last", shortfall.CHECK),
        *running("beside", capital.CHECK, reconciliation.CHECK, model_file.CHECK, calibration.CHECK),
        *running("beside", discrimination.CHECK, long_run.CHECK, periods.CHECK),
        *running("slow", segments.CHECK),
        *running("beside", pockets.CHECK, rating_system.CHECK, stability.CHECK),
        *running("slow", low_default.CHECK),
        *running("beside", lgd.CHECK, ccf.CHECK, challengers.CHECK),
        *running("slow", recalibration.CHECK),
        *running("first", selection.CHECK),  # it begins with the challengers' own fits
    ),
    headline=_headline,
    settings={"selection": SelectionSettings, "low_default": LowDefaultSettings},
    tables={"workouts": WORKOUTS, "market_rates": MARKET_RATES},
    templates=Path(__file__).with_name("templates"),
)
