"""Whether the history is long and varied enough for its average to be a long-run one."""

import numpy as np

from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output
from validator.suites.irb.long_run.dates import Series

_YEARS, _SWING = 5, 1.5
_REFERENCE_YEARS = (2008, 2018)

METRICS = metrics_from(
    "After ECB Guide to internal models (July 2025), credit risk, 236 and 237",
    "long_run",
    years=("Years of history", Unit.RATIO),
    gap_months=("Months in no window", Unit.COUNT),
    lowest_rate=("Lowest default rate", Unit.RATE),
    highest_rate=("Highest default rate", Unit.RATE),
    five_year_rate=("Average of the latest five years", Unit.RATE),
    reference_rate=("Average over the dates in 2008 to 2018", Unit.RATE),
    spans_cycle=("1 if five unbroken years hold good and bad ones", Unit.COUNT),
)
TABLES = {
    "long_run.quarters": TableSpec(
        "The average of separate windows, by the quarter in which they start",
        columns(
            start=("Windows from", Unit.TEXT),
            windows=("Windows", Unit.COUNT),
            default_rate=("Average default rate", Unit.RATE),
            pd=("Average PD", Unit.RATE),
        ),
        "Windows from {start}",
    )
}


def describe_span(total: Series, horizon: float, output: Output) -> None:
    months, rates = total.months, total.rate
    years, gaps = (np.ptp(months) + horizon) / 12, np.maximum(np.diff(months) - horizon, 0).sum()
    reference = rates[(months // 12 >= _REFERENCE_YEARS[0]) & (months // 12 <= _REFERENCE_YEARS[1])]
    swings = rates.max() >= _SWING * rates.min() and rates.max() > 0
    output.add(
        "long_run",
        years=int(years) if years % 1 == 0 else years,
        gap_months=gaps,
        lowest_rate=rates.min(),
        highest_rate=rates.max(),
        five_year_rate=rates[months > months[-1] - 12 * _YEARS].mean() if years > _YEARS else None,
        reference_rate=reference.mean() if len(reference) else None,
        spans_cycle=int(years >= _YEARS and not gaps and swings),
    )
    if years < _YEARS:
        verdict = "is shorter than five years, so it cannot span a cycle"
    elif gaps:
        verdict = f"has a break of {counted(gaps, 'month')}, which could hide a bad year"
    elif swings:
        verdict = "holds both good and bad years. Whether it has enough bad ones takes an economic indicator to judge"
    else:
        verdict = f"shows no downturn: its highest rate is under {_SWING:g} times its lowest"
    output.notes.append(f"The history {verdict}.")


def average_by_quarter(total: Series, horizon: float, output: Output) -> None:
    """Of monthly dates, every third counts, back from the latest."""
    lag = (total.months[-1] - total.months) % horizon
    output.tables["long_run.quarters"] = [
        {
            "start": total.labels[dates[0]],
            "windows": len(dates),
            "default_rate": total.rate[dates].mean(),
            "pd": total.pd[dates].mean(),
        }
        for dates in (np.flatnonzero(lag == each) for each in dict.fromkeys(lag[lag % 3 == 0]))
    ]
