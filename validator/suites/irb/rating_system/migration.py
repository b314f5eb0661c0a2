"""The migration matrix and its tests, for the rating-system check."""

import numpy as np
from scipy.special import ndtr

from validator.book.book import Book
from validator.common.arrays import IntArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output, rows
from validator.common.vocabulary import DEFAULTED, DESTINATIONS, EXITED
from validator.errors import NotEvaluated, NotGiven
from validator.portfolio import Submission
from validator.stats import pools, rating_system
from validator.stats.multiplicity import holm

_MAX_GRADES = 100
METRICS = metrics_from(
    "ECB validation reporting instructions, 2.5.5.1",
    "rating_system",
    bandwidth_upper=("Upper bandwidth (to worse grades)", Unit.SCORE),
    bandwidth_lower=("Lower bandwidth (to better grades)", Unit.SCORE),
    unchanged_share=("Share that kept its grade", Unit.SHARE),
    unflagged_defaults=("Obligors that end in default with no default flag", Unit.COUNT),
)
TABLES = {
    "rating_system.migration": TableSpec(
        "Migration over one window",
        columns(
            from_grade=("From", Unit.TEXT),
            to_grade=("To", Unit.TEXT),
            loans=("Obligors", Unit.COUNT),
            share=("Share of the starting grade", Unit.SHARE),
            z=("z against the nearer cell", Unit.RATIO),
            z_p=("Monotonicity p", Unit.P_VALUE),
            z_p_adjusted=("Adjusted p", Unit.P_VALUE),
        ),
        "From {from_grade} to {to_grade}",
    )
}


def can_migrate(submission: Submission) -> bool:
    return submission.sample.has("grade", "end_grade") or submission.sample.has("end_pd")


def _destinations(book: Book, targets: list[str]) -> IntArray:
    """For each row, its position in `targets` had it not defaulted; -1 where that is unknown."""
    sample = book.sample
    if sample.has("end_grade"):
        end = sample.loans["end_grade"].cat
        positions = [targets.index(name) if name in targets else -1 for name in end.categories]
        destination = np.array([*positions, -1])[end.codes.to_numpy()]
    else:
        destination = np.where(
            np.isnan(sample["end_pd"]), -1, pools.assign(sample["end_pd"], book.pool_edges)
        )
    return np.where(sample.flag(EXITED), targets.index(EXITED), destination)


def add_migration(book: Book, output: Output) -> None:
    names, sample = book.grade_names, book.sample
    absent = (
        "rating_system.migration",
        "rating_system.bandwidth",
        "rating_system.unchanged",
        "rating_system.unflagged",
    )
    if not (sample.has("grade", "end_grade") or sample.has("end_pd")) or len(names) > _MAX_GRADES:
        reason = (
            NotEvaluated(f"more than {_MAX_GRADES} grades")
            if len(names) > _MAX_GRADES
            else NotGiven("no `end_grade` column")
        )
        output.missing |= dict.fromkeys(absent, reason)
        return
    targets = [*names, *DESTINATIONS]
    end, window = _destinations(book, targets)[book.starting_rows], sample["window"][book.starting_rows]
    # A panel's last window has no closing snapshot: its defaults and exits alone would distort the shares.
    closed = np.isin(window, np.unique(window[(end >= 0) & (end < len(names))]))
    unclosed = ~closed & ~sample.flag("pending")[book.starting_rows]  # today's obligors have no end yet
    if closed.any() and np.ptp(window[closed]):  # the tests are of the year under review
        closed &= window == window[closed].max()
        output.notes.append(
            f"Migration is that of window {sample.windows[window[closed][0]]}, the latest to have closed."
        )
    starting, end = book.starting_rows[closed], end[closed]
    start, defaults = book.grade[starting], np.nan_to_num(book.starting_defaults[closed])
    survivors, known = sample["count"][starting] - defaults, end >= 0
    if not closed.any():
        output.missing |= dict.fromkeys(
            absent, NotEvaluated("no obligor has a grade at the end of its window")
        )
        return
    matrix = np.bincount((start * len(targets) + end)[known], survivors[known], len(names) * len(targets))
    matrix = matrix.reshape(len(names), len(targets))
    if contradicted := matrix[:, targets.index(DEFAULTED)].sum():
        output.notes.append(
            f"{counted(contradicted, 'obligor')} end in default by their end grade but not by their default flag."
        )
    output.add("rating_system", unflagged_defaults=contradicted)
    matrix[:, targets.index(DEFAULTED)] += np.bincount(start, defaults, len(names))
    if unrated := survivors[~known].sum() + sample["count"][book.starting_rows[unclosed]].sum():
        output.notes.append(
            f"{counted(unrated, 'obligor')} with no rating at the end of their window (a gap, or no later snapshot) "
            "are left out of the migration matrix."
        )
    started, block = matrix.sum(axis=1), matrix[:, : len(names)]
    bandwidths, z = rating_system.matrix_weighted_bandwidths(block), np.full(matrix.shape, np.nan)
    z[:, : len(names)] = rating_system.migration_z(block, started)
    output.add(
        "rating_system",
        bandwidth_upper=bandwidths.upper,
        bandwidth_lower=bandwidths.lower,
        unchanged_share=np.trace(block) / started.sum(),
    )
    output.tables["rating_system.migration"] = rows(
        from_grade=np.repeat(names, len(targets)),
        to_grade=targets * len(names),
        loans=matrix.ravel(),
        share=ratio(matrix, started[:, None]).ravel(),
        z=z.ravel(),
        z_p=ndtr(z).ravel(),
        z_p_adjusted=holm(ndtr(z).ravel()),
    )
