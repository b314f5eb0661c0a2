"""Finds the reading under which a model gives the bank's PDs, if a known one does.

A convention holds for every row alike, has no free number to fit, and never widens the tolerance, so
a row on which the model truly differs still differs afterwards. The one exception is a bound that an
export rounded, which may move only within its rounding.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
import pandas as pd

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.formatting import counted, listed
from validator.common.rounding import rounding_error
from validator.errors import InputError
from validator.model_files.conventions import Convention, declaration, known_conventions
from validator.model_files.model import Model, Scores
from validator.model_files.reading import Reading
from validator.model_files.rounded_bounds import near_bounds, true_bounds

PROBE_ROWS = 400  # of those that differ, and as many of those that agree
MOST_PROBES = 150
MOST_RESCORINGS = 3
_ROWS_TO_WEIGH = 20_000  # to tell whether a convention that cannot be confirmed matters


@dataclass(frozen=True)
class Settled:
    reading: Reading
    scores: Scores
    confirmed: bool  # the model gives most of the bank's PDs
    notes: list[str]


def settle(
    model: Model,
    frame: pd.DataFrame,
    reading: Reading,
    to_pd: Callable[[Scores], FloatArray],
    bank: FloatArray,
) -> Settled:
    """Score `frame`, starting from `reading`. `bank` is NaN in the rows that have no PD to compare with."""
    with model.session():
        return _Search(model, frame, reading, to_pd, bank).run()


def _spread(rows: IntArray, most: int) -> IntArray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.int64)]


class _Search:
    def __init__(
        self,
        model: Model,
        frame: pd.DataFrame,
        reading: Reading,
        to_pd: Callable[[Scores], FloatArray],
        bank: FloatArray,
    ) -> None:
        self.model, self.frame, self.reading, self.to_pd, self.bank = model, frame, reading, to_pd, bank
        self.compared = ~np.isnan(bank)
        self.tolerance = model.tolerance + (rounding_error(bank[self.compared]) if self.compared.any() else 0)
        self.scores = model.score(frame, reading, points=True)
        self.pds = to_pd(self.scores)
        if self.scores.points is not None and np.isnan(self.pds).all():  # points with no scaling
            self.compared[:] = False
        self.adopted: list[Convention] = []
        self.tried: list[Convention] = []
        self.probes_left = MOST_PROBES

    def run(self) -> Settled:
        before = self._differing().sum()
        for _ in range(MOST_RESCORINGS):
            if not self._differing().any() or not self._improve():
                break
        left, total = self._differing().sum(), self.compared.sum()
        confirmed = bool(left < total / 2)
        notes = []
        if self.adopted:
            keys = declaration(self.adopted)
            notes.append(
                f"{self.model.name} was run with {listed(item.meaning for item in self.adopted)}. It then gives "
                f"the bank's PD in {total - left:,} of {counted(total, 'row')}, against "
                f"{total - before:,} otherwise."
                + (f" To declare this, set `{keys}` under `model_file`." if keys else "")
            )
        if left and (failed := [item.meaning for item in self.tried if self._is_open(item, self.adopted)]):
            notes.append(
                f"{self.model.name} was also tried with {listed(dict.fromkeys(failed), 5)}, "
                "which does not explain its differences from the bank's PDs."
            )
        if not confirmed and self.model.confirmed is None:
            notes += self._unconfirmed()
        return Settled(self.reading, self.scores, confirmed, notes)

    def _agrees(self, pds: FloatArray, rows: IntArray | slice) -> BoolArray:
        return np.abs(pds - self.bank[rows]) <= self.tolerance

    def _differing(self) -> BoolArray:
        return self.compared & ~self._agrees(self.pds, slice(None))

    def _moved(self, old: FloatArray, new: FloatArray) -> BoolArray:
        return ~np.isclose(old, new, rtol=0, atol=self.model.tolerance, equal_nan=True)

    def _explained(self, old: FloatArray, new: FloatArray, rows: IntArray | slice) -> int:
        """The rows mended, or 0 unless they are most of the wrong rows that moved and hardly any broke."""
        was, now = self._agrees(old, rows), self._agrees(new, rows)
        mended, broken = (now & ~was).sum(), (was & ~now).sum()
        moved = (self._moved(old, new) & ~was & self.compared[rows]).sum()
        return int(mended) if 2 * mended > moved and 20 * broken <= mended else 0

    def _pds(self, frame: pd.DataFrame, reading: Reading) -> FloatArray:
        try:
            return self.to_pd(self.model.score(frame, reading, points=True))
        except InputError:  # the model cannot take its inputs so
            return np.full(len(frame), np.nan)

    def _with(self, conventions: list[Convention]) -> Reading:
        reading = self.reading
        for convention in conventions:
            reading = reading.changed(convention.change)
        return reading

    @staticmethod
    def _is_open(convention: Convention, taken: list[Convention]) -> bool:
        return not any(convention.settles & other.settles for other in taken)

    def _improve(self) -> bool:
        """Take the conventions that a probe of the rows speaks for, if all the rows then do so too."""
        found = self._probe() or self._true_bounds()
        if not found:
            return False
        reading = self._with(found)
        scores = self.model.score(self.frame, reading, points=True)
        if not self._explained(self.pds, pds := self.to_pd(scores), slice(None)):
            return False
        self.reading, self.scores, self.pds = reading, scores, pds
        self.adopted += found
        return True

    def _probe(self) -> list[Convention]:
        differing = self._differing()
        rows = np.concatenate(
            [_spread(np.flatnonzero(side), PROBE_ROWS) for side in (differing, self.compared & ~differing)]
        )
        frame, pds = self.frame.iloc[rows], self.pds[rows]
        known = known_conventions(frame, self.reading, self.model.training, self.model.spec)
        found: list[Convention] = []
        while not self._agrees(pds, rows).all():
            candidates = [item for item in known if self._is_open(item, [*self.adopted, *found])]
            if not (step := self._best_step(frame, rows, pds, found, candidates)):
                break
            found += step[0]
            pds = step[1]
        return found

    def _best_step(
        self,
        frame: pd.DataFrame,
        rows: IntArray,
        pds: FloatArray,
        found: list[Convention],
        candidates: list[Convention],
    ) -> tuple[list[Convention], FloatArray] | None:
        """The convention that mends most rows or, failing that, the best two or three together."""
        for size in (1, 2, 3):
            groups = (
                list(group)
                for group in combinations(candidates[:20] if size > 1 else candidates, size)
                if all(self._is_open(one, [other]) for one, other in combinations(group, 2))
            )
            results = [
                (group, self._pds(frame, self._with([*found, *group])))
                for group in islice(groups, min(self.probes_left, MOST_PROBES // 3))
            ]
            self.probes_left -= len(results)
            if size == 1:
                candidates = [group[0] for group, new in results if self._moved(pds, new).any()]
                self.tried += candidates
            gains = [self._explained(pds, new, rows) for _, new in results]
            if any(gains):
                return results[int(np.argmax(gains))]
        return None

    def _gives_pds(self, frame: pd.DataFrame, reading: Reading, rows: IntArray) -> BoolArray:
        return self._agrees(self._pds(frame, reading), rows)

    def _true_bounds(self) -> list[Convention]:
        if not (moved := true_bounds(self.frame, self.reading, self.model.training, self._gives_pds)):
            return []
        count = counted(sum(map(len, moved.values())), "bound")
        return [
            Convention(
                f"{count} of {listed(moved)} moved within the export's rounding", {}, {"bounds": moved}
            )
        ]

    def _unconfirmed(self) -> Iterator[str]:
        """A sentence for each suspected convention that would change the PDs."""
        rows = _spread(np.arange(len(self.frame)), _ROWS_TO_WEIGH)
        frame, pds = self.frame.iloc[rows], self.pds[rows]
        known = known_conventions(frame, self.reading, self.model.training, self.model.spec)
        for convention in [item for item in known if item.suspected and self._is_open(item, self.adopted)][
            :12
        ]:
            other = self._pds(frame, self._with([convention]))
            if (moved := self._moved(pds, other)).any() and not np.isnan(other).all():
                both = ~np.isnan(pds + other)
                means = (
                    f", and the mean PD from {pds[both].mean():.2%} to {other[both].mean():.2%}"
                    if both.any()
                    else ""
                )
                yield (
                    f"Not confirmed: {self.model.name} may be meant to run with {convention.meaning}. That "
                    f"would change {moved.sum():,} of {counted(len(rows), 'PD')} tried{means}. "
                    f"If so, set `{declaration([convention])}` under `model_file`."
                )
        doubtful = near_bounds(self.frame, self.reading, self.model.training)
        if near := {column: len(rows) for column, rows, _, _ in doubtful}:
            values = f"{counted(sum(near.values()), 'value')} of {listed(near)}"
            yield (
                f"Not confirmed: the bounds in {self.model.name} are rounded, and {values} may belong in the "
                "next bin. Export the scorecard with more digits."
            )
