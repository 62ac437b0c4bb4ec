"""Sorted groups, in which the sets that matter to the proofs are unbroken runs of values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linmeans.core.records import Floats, Ints
from linmeans.stats.influence.budget import Budget
from linmeans.stats.influence.groupwise import GroupUpdater
from linmeans.stats.influence.sets import ROWS_KEPT, combinations, count_subsets, subsets

# Sorting repeats each row by its frequency weight, so the proofs stop at this many observations.
MOST_SORTED = 5_000_000


def can_bound(updater: GroupUpdater) -> bool:
    """Say whether the proofs by convexity cover this test."""
    test, n = updater.test, updater.full.groups.n
    if updater.weighted or n.sum() > max(MOST_SORTED, len(updater.y)):
        return False
    if test.coefficients is None:
        return test.pooled and n.min() >= ROWS_KEPT
    # A lone row outside a pooled contrast has no bearing on it, so it may as well stay.
    return test.pooled or n.min() >= ROWS_KEPT


class Kept(NamedTuple):
    """The mean (less the group's median) and the sum of squares of what is kept."""

    mean: Floats
    ss: Floats


class SortedGroup:
    """One group's observations in rising order, as distances from its `median`."""

    def __init__(self, updater: GroupUpdater, group: int) -> None:
        rows = updater.members[group]
        rows = rows[np.argsort(updater.y[rows], kind="stable")]
        self.rows = np.repeat(rows, updater.copies[rows].astype(np.intp))
        self.n = len(self.rows)
        self.spare = max(self.n - ROWS_KEPT, 0)
        self.values = updater.y[self.rows]
        middle = self.n // 2
        self.y = self.values - self.values[middle]
        self.median = float(self.values[middle] - updater.origin)
        # Each table sums away from where its runs start, so no outlier is added and taken away.
        powers, zero = np.stack([self.y, self.y**2]), np.zeros((2, 1))
        self._head = np.hstack([zero, powers.cumsum(axis=1)])
        self._tail = np.hstack([powers[:, ::-1].cumsum(axis=1)[:, ::-1], zero])
        below = powers[:, :middle][:, ::-1].cumsum(axis=1)[:, ::-1]
        self._outward = np.hstack([-below, zero, powers[:, middle:].cumsum(axis=1)])

    def kept_runs(self, lost: int, budget: Budget) -> Kept:
        """Return the moments of each run that lacks `lost` values, from the lowest run up."""
        length = self.n - lost
        if lost < length:
            budget.spend(2e-8 * lost)
            total, squares = self._outward[:, length:] - self._outward[:, : lost + 1]
            return Kept(total / length, np.maximum(squares - total**2 / length, 0.0))
        # Not every run holds the median: measure each from its own first value.
        budget.spend(1e-8 * lost * length)
        runs = sliding_window_view(self.values, length)
        distance = runs - runs[:, :1]
        return Kept(self.y[: lost + 1] + distance.mean(axis=1), length * distance.var(axis=1))

    def outside_run(self, start: int, lost: int) -> Ints:
        """Return the rows outside the run that begins at `start` and lacks `lost` values."""
        return np.concatenate([self.rows[:start], self.rows[self.n - lost + start :]])

    def nearest_run(self, lost: Ints, point: Floats) -> Ints:
        """Return where the `lost` values nearest to `point` begin."""
        place = np.searchsorted(self.y, point)
        low, high = np.maximum(place - lost, 0), np.minimum(place, self.n - lost)
        while len(active := np.flatnonzero(low < high)):
            middle = (low[active] + high[active]) // 2
            further = self.y[middle] + self.y[middle + lost[active]] < 2 * point[active]
            low[active[further]] = middle[further] + 1
            high[active[~further]] = middle[~further]
        return low

    def without_run(self, start: Ints, lost: Ints) -> Kept:
        """Return the moments of what is left when a run is deleted."""
        total, squares = self._head[:, start] + self._tail[:, start + lost]
        mean = total / (self.n - lost)
        return Kept(mean, np.maximum(squares - total * mean, 0.0))


class Choice(NamedTuple):
    """The ways for a group to lose `lost` values: all of `forced`, and the rest among `free`."""

    group: SortedGroup
    lost: int
    forced: Ints
    free: Ints

    @classmethod
    def unrestricted(cls, group: SortedGroup, lost: int) -> "Choice":
        """Return every way to lose so many values."""
        return cls(group, lost, np.arange(0), np.arange(group.n if lost else 0))


def every_set(choices: Sequence[Choice], budget: Budget, cost: float) -> Iterator[Ints]:
    """Yield the sets that make one choice in each group. Equal values count as one choice."""
    ties = [
        np.unique(choice.group.values[choice.free], return_counts=True)[1] for choice in choices
    ]
    wanted = [choice.lost - len(choice.forced) for choice in choices]
    budget.spend(4e-4 * len(choices) + 3e-5 * sum(wanted))
    count = 1.0
    for copies, size in zip(ties, wanted, strict=True):
        count *= count_subsets(copies, size)
        budget.require(count * cost)
    parts: list[Ints] = []
    for (group, _, forced, free), copies, size in zip(choices, ties, wanted, strict=True):
        parts.append(group.rows[forced][None])
        parts.append(group.rows[free[np.vstack(list(subsets(copies, size)))]])
    yield from combinations(parts)
