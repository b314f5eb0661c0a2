"""The day on which each row's window starts, and whether it has ended by `observed_until`."""

import numpy as np

from validator.errors import refusal
from validator.submission.manifest import Manifest
from validator.submission.rows.days import DateArray, add_months, day, month_numbers
from validator.submission.rows.typed import TypedTable


def window_ends(starts: DateArray, manifest: Manifest) -> DateArray:
    if manifest.horizon_months % 1:
        message = "Windows between dates need a `horizon_months` that is a whole number."
        raise refusal("horizon_not_whole", message, key="horizon_months")
    return add_months(starts, int(manifest.horizon_months))


def date_windows(typed: TypedTable, manifest: Manifest, is_dated: bool) -> None:
    """Adds `start_date` where other dates will be set against it, and `pending` under `observed_until`."""
    start = typed.start
    has_dates = "default_date" in typed.columns
    if start and start.days is not None and (manifest.observed_until or has_dates or is_dated):
        typed.columns["start_date"] = np.broadcast_to(start.days, len(typed.table))
    if is_dated or not (until := manifest.observed_until):
        return
    if start is None:
        typed.table.notes.append(
            "`observed_until` is not used: no `period` or `origination` dates the windows."
        )
        return
    if start.days is not None:
        pending = window_ends(typed.columns["start_date"], manifest) > day(until)
    elif start.style == "year":  # a year stands for the window that opens on its first day
        months_over = month_numbers(np.array([day(until) + np.timedelta64(1, "D")]))[0]
        pending = np.broadcast_to(start.months + manifest.horizon_months > months_over, len(typed.table))
    else:
        raise typed.table.error(
            "periods_not_dates",
            "`observed_until` needs periods that are dates or years. If they count days, "
            "say so with `units: {period: sas_date}` or `excel_date`.",
            key="units.period",
        )
    typed.columns["pending"] = pending
