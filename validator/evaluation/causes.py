"""Where the PDs go wrong apart from their level: the clearest cause is put right, and the rest are tested again."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import ndtr

from validator.book.book import Book
from validator.book.context import Context
from validator.book.history import LEAST_PD
from validator.book.size_bands import size_bands
from validator.common.arrays import BoolArray, FloatArray, cells_of, steps_of, sum_by
from validator.engine.cores import checkpoint
from validator.evaluation.pockets import pocket_search
from validator.policy.settings import FitSettings
from validator.stats.shares import Effect, group_effects, share_dispersion, trend_effect

_STEP = 0.01  # values of a trend this close are fitted as one
_REFITS, _FORKS = 3, 2


def evidence_weight(log_p: float, settings: FitSettings) -> float:
    """From 0 to 1, with no jump, so that one default more cannot switch a correction on."""
    low, high = np.log([settings.enters_at, settings.in_full_at])
    return float(np.clip((log_p - low) / (high - low), 0, 1))


@dataclass(frozen=True)
class Term:
    """A factor on the PDs. `x` runs over all rows: it marks a group, or is the number with which a trend rises."""

    cause: str
    subject: str
    label: str
    x: Any
    per: str = "against the other loans"
    tests: float = 1  # among which it was picked
    dispersion: float = 1
    log_p: float = 0
    weight: float = 0
    effect: float = 0
    variance: float = 0
    centre: float = 0  # makes a trend leave the expected number of defaults as it was

    def factor(self, rows: Any) -> FloatArray:
        return np.exp(self.weight * self.effect * self.x[rows] - self.centre)


class Causes:
    """`due` is each tested entry's expected defaults at today's grade PDs, after all the `terms`."""

    def __init__(self, book: Book) -> None:
        self.book, self.tested, self.level = book, book.tested, book.level
        self.terms: list[Term] = []
        self.dismissed: list[Term] = []  # tested, with too little evidence to count
        self.due = self.tested.loans * np.maximum(self.level.pd, LEAST_PD)
        self._yearly_due_before = sum_by(self.level.window, self.due)
        # Those of the likeliest order, for the retests.
        self._leading_terms, self._leading_due = self.terms, self.due
        self.dispersions = {
            name: share_dispersion(*self._by_year(codes, self.due), book.policy.cycle.persistence)
            for name, codes in self.segment_codes().items()
        }

    def dispersion_of(self, variables: list[str]) -> float:
        return max(self.dispersions.get(name, 1) for name in variables)

    def segment_codes(self) -> dict[str, Any]:
        frame = self.book.sample.segments
        return {name: frame[name].cat.codes.to_numpy()[self.tested.at] for name in frame.columns}

    def _by_year(self, code: Any, due: FloatArray, least: int = 1) -> tuple[FloatArray, FloatArray]:
        groups, years = max(int(code.max()) + 1, least), len(self.level.windows)
        cell = self.level.window.astype(np.int64) * groups + code
        seen, expected = (
            sum_by(cell, each, years * groups).reshape(years, -1) for each in (self.tested.defaults, due)
        )
        return seen, expected

    def _effect(self, term: Term, due: FloatArray) -> Effect:
        checkpoint()
        x = term.x[self.tested.at]
        if x.dtype == bool:
            effects = group_effects(*self._by_year(x, due, 2), term.dispersion)
            return Effect(*(each[1:] for each in vars(effects).values()))
        cell, cells = cells_of(steps_of(x, _STEP))
        return trend_effect(
            *self._by_year(cell, due), sum_by(cell, due * x, cells) / sum_by(cell, due, cells)
        )

    def tested_anew(self, term: Term) -> Term:
        effect = self._effect(term, self.due)
        log_p = min(float(effect.log_p[0] + np.log(term.tests)), 0)
        weight = evidence_weight(log_p, self.book.policy.fit)
        return replace(term, log_p=log_p, weight=weight, effect=float(effect.value[0]))

    def is_to_blame(self, code: Any, groups: int) -> BoolArray:
        """For each group, whether it is set apart, rather than the other loans.

        That is the smaller side, unless the larger defaults beyond its PDs by more than the smaller misses its own.
        """
        seen, due = (each.sum(axis=0) for each in self._by_year(code, self.due, groups))
        own, rest = (
            np.log((defaults + 0.5) / (expected + 0.5))
            for defaults, expected in (
                (seen, due),
                (np.maximum(seen.sum() - seen, 0), np.maximum(due.sum() - due, 0)),
            )
        )
        is_smaller = due < due.sum() / 2
        return (due > 0) & (due < due.sum()) & np.where(is_smaller, True, own > np.abs(rest))

    def clearest(self, code: Any, groups: int, dispersion: float = 1) -> list[int]:
        """Of the first `groups` codes, from the clearest down."""
        seen, due = self._by_year(code, self.due, groups)
        order = np.argsort(group_effects(seen, due, dispersion).log_p[:groups], kind="stable")
        if np.count_nonzero(size := due.sum(axis=0)) == 2:  # each is the other's rest, so one will do
            order = np.argsort(-size[:groups], kind="stable")
        found = list(map(int, order[self.is_to_blame(code, groups)[order]]))
        return found if np.count_nonzero(size) > 2 else found[:1] or list(map(int, order[1:2]))

    @property
    def level_in_groups(self) -> float:
        """The factor of the groups that hold most of the book, which a bad year could also explain."""
        groups = [term for term in self.terms if term.x.dtype == bool and term.effect > 0]
        due = self.tested.loans * self.level.pd
        most = [term for term in groups if due @ term.x[self.tested.at] > due.sum() / 2]
        return float(np.exp(sum(term.weight * term.effect for term in most)))

    def _fitted(self, term: Term) -> Term:
        effect = self._effect(term, self.due)
        return self._applied(replace(term, effect=float(effect.value[0]), variance=float(effect.variance[0])))

    def _applied(self, term: Term) -> Term:
        term = replace(term, centre=0)
        factor = term.factor(self.tested.at)
        if term.x.dtype != bool:
            term = replace(term, centre=float(np.log(self.due @ factor / self.due.sum())))
        self.due = self.due * factor * np.exp(-term.centre)
        return term

    def add(self, term: Term) -> None:
        self.terms = [*self.terms, self._fitted(term)]

    def followed_by(self, term: Term) -> "Causes":
        (longer := copy(self)).add(term)
        return longer

    def average(self, orders: list[tuple[float, "Causes"]]) -> None:
        """Takes the mean of their factors' logarithms, so that the figure cannot jump from one order to another."""
        leading = max(orders, key=lambda each: each[0])[1]
        self._leading_terms, self._leading_due = leading.terms, leading.due
        alike: dict[tuple[str, str], list[tuple[float, Term]]] = {}
        for share, order in sorted(orders, key=lambda each: -each[0]):
            for term in order.terms:
                alike.setdefault((term.cause, term.subject), []).append((share, term))
        self.dismissed, self.terms = (
            [each for each in leading.dismissed if (each.cause, each.subject) not in alike],
            [],
        )
        for own in alike.values():
            weight = sum(share * term.weight for share, term in own)
            effect = sum(share * term.weight * term.effect for share, term in own) / weight
            self.terms.append(self._applied(replace(own[0][1], weight=weight, effect=effect)))

    def refit(self) -> None:
        """The first group was measured against loans that still held the later ones."""
        for _ in range(_REFITS if len(self.terms) > 1 else 0):
            for place, term in enumerate(self.terms):
                self.due = self.due / term.factor(self.tested.at)
                self.terms[place] = self._fitted(term)

    def _without(self, cause: str, subject: str | None) -> FloatArray:
        due = self._leading_due
        for term in self._leading_terms:
            if term.cause == cause and subject in (None, term.subject):
                due = due / term.factor(self.tested.at)
        return due

    def retest(
        self, marked: BoolArray, cause: str, subject: str | None = None, dispersion: float = 1
    ) -> float:
        """The one-sided p-value of a group's share of the defaults, once every other cause is put right."""
        if not (self.tested.has_both_classes and marked[self.tested.at].any()):
            return np.nan
        group = Term(cause, "", "", marked, dispersion=dispersion)
        return float(ndtr(-self._effect(group, self._without(cause, subject)).z[0]))

    def retest_grades(self) -> FloatArray:
        """`retest` for each grade."""
        names, grade = self.book.grade_names, self.book.grade
        if not self.tested.has_both_classes:
            return np.full(len(names), np.nan)
        found = ndtr(-group_effects(*self._by_year(grade[self.tested.at], self._leading_due, len(names))).z)
        for term in self.terms:
            if term.cause == "grade":
                found[names.index(term.subject)] = self.retest(term.x, "grade", term.subject)
        return found

    @property
    def slope_p(self) -> float:
        return next((float(np.exp(term.log_p)) for term in self._leading_terms if term.cause == "slope"), 1.0)

    @property
    def share_of_level(self) -> float:
        """What the terms multiply the expected defaults by, with the years weighted as in the level."""
        after = sum_by(self.level.window, self.due)
        return float(self.level.estimate.year_weights @ (after / self._yearly_due_before))


def _trend(book: Book, cause: str, label: str, per: str, values: FloatArray) -> list[Term]:
    """No trend is carried beyond the values that were tested."""
    seen = values[book.tested.at]
    if np.ptp(seen) < 2 * _STEP:
        return []
    return [Term(cause, "", label, np.clip(values, seen.min(), seen.max()), per)]


def _slope(book: Book) -> list[Term]:
    pd = book.floored_pd.copy()
    pd[book.tested.at] = book.level.pd
    return _trend(book, "slope", "The spread of the PDs", "for twice the PD", np.log2(np.maximum(pd, 1e-6)))


def _pockets(context: Context, causes: Causes) -> Iterator[Term]:
    """For one that is not `is_to_blame`, the loans outside it are set apart instead."""
    search = context.once(pocket_search)
    for pocket in filter(search.rests_on_features, search.pockets):
        words, marked = search.describe(pocket), search.members(pocket)
        is_most = not causes.is_to_blame(marked[causes.tested.at], 2)[1]
        yield Term(
            "pocket",
            words,
            f"Loans {'other than those ' * bool(is_most)}with {words}",
            ~marked if is_most else marked,
            tests=pocket.tests / 2,  # the search is one-sided
            dispersion=causes.dispersion_of(search.names(pocket)),
        )


def _clearest_groups(causes: Causes, taken: set[tuple[str, str]]) -> Iterator[Term]:
    """For each segment column and for the grades, the two clearest that are not yet `taken`."""
    book = causes.book
    frame, grades = book.sample.segments, book.grade_names
    segments = sum(len(frame[name].cat.categories) for name in frame.columns)
    for name, codes in causes.segment_codes().items():
        names, dispersion = (
            [f"{name} = {each}" for each in frame[name].cat.categories],
            causes.dispersions[name],
        )
        free = (
            at for at in causes.clearest(codes, len(names), dispersion) if ("segment", names[at]) not in taken
        )
        for at in islice(free, 2):
            marked = frame[name].cat.codes.to_numpy() == at
            yield Term(
                "segment", names[at], f"Loans with {names[at]}", marked, tests=segments, dispersion=dispersion
            )
    grade = np.where(book.level.history.on_todays_scale[book.sample["window"]], book.grade, len(grades))
    free = (
        at for at in causes.clearest(grade[book.tested.at], len(grades)) if ("grade", grades[at]) not in taken
    )
    for at in islice(free, 2):
        yield Term("grade", grades[at], f"Grade {grades[at]}", grade == at, tests=len(grades))


def _where_the_money_is(context: Context) -> Iterator[Term]:
    """In a fixed order, since a choice between them would move the amount in jumps."""
    book, exposures = context.book, context.book.inputs.exposures
    largest = {
        name: each for name, each in context.once(size_bands).members.items() if name.startswith("largest")
    }
    for name, marked in reversed(largest.items()):
        yield Term("size", "", f"The {name} of exposures", marked, tests=len(largest))
    size = np.log2(np.maximum(book.size, book.size.max() * 1e-6 + 1e-12))
    yield from _trend(book, "size", "The PDs by size of exposure", "for twice the EAD", size)
    if exposures is not None and len(exposures.lgd) > 1:
        lgd = np.log2(np.maximum(exposures.lgd, 0.02))
        yield from _trend(book, "pd_by_lgd", "The PDs by LGD", "for twice the LGD", lgd)
    if exposures is not None and len(exposures.maturity) > 1:
        yield from _trend(
            book, "pd_by_maturity", "The PDs by maturity", "for one more year", exposures.maturity
        )


def _orders(causes: Causes, others: list[Term], forks: int) -> list[tuple[float, Causes]]:
    """Each order of putting the causes right, with its share. Two that are about as clear are each tried first."""
    settings = causes.book.policy.fit
    while len(causes.terms) < settings.most_groups:
        taken = {(term.cause, term.subject) for term in causes.terms}
        free = [
            each
            for each in (*_clearest_groups(causes, taken), *others)
            if (each.cause, each.subject) not in taken
        ]
        ranked = sorted(map(causes.tested_anew, free), key=lambda each: each.log_p)
        if not (ranked and ranked[0].weight):
            causes.dismissed = [replace(each, x=None) for each in ranked]
            break
        if forks and ranked[1:] and ranked[1].weight:
            share = 0.5 + (ranked[1].log_p - ranked[0].log_p) / (2 * np.log(settings.as_clear_within))
            if share < 1:
                return [
                    (own * later, order)
                    for own, term in ((share, ranked[0]), (1 - share, ranked[1]))
                    for later, order in _orders(causes.followed_by(term), others, forks - 1)
                ]
        causes = causes.followed_by(ranked[0])
    causes.refit()
    return [(1, causes)]


def find_causes(context: Context) -> Causes:
    book, causes = context.book, Causes(context.book)
    if not book.tested.has_both_classes:
        return causes
    causes.average(_orders(copy(causes), [*_slope(book), *_pockets(context, causes)], _FORKS))
    for term in map(causes.tested_anew, _where_the_money_is(context)):
        if term.weight:
            causes.add(term)
        else:
            causes.dismissed.append(replace(term, x=None))
    return causes
