"""Which sets could make a significant test insignificant.

The test stays significant while estimate - c·se > 0. Write se² = K·Σ b·SS, over the groups. For
any slope λ > 0 and any centres m,

    c·se ≤ λ·Σ b·SS + c²K/(4λ)    and    SS ≤ Σ (y - m)² over the rows kept.

That bounds estimate - c·se from below by a sum over the kept rows of a parabola in y: a tangent
plane. With a fixed split (how many rows each group loses) the sum is least when each group loses
the values nearest its parabola's peak. If it is still positive, no set with that split flips. An
F test is at least as significant as any one contrast at Scheffé's c, so the same bound serves it.

One plane screens all splits up to a size. Each that survives gets planes of its own. If it
survives those too, the plane says which rows must and must not go, and the rest are enumerated.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linmeans.core.records import Floats, Ints
from linmeans.stats.influence.budget import Budget, OverBudgetError
from linmeans.stats.influence.groupwise import GroupUpdater
from linmeans.stats.influence.outcomes import MARGIN, critical_value, in_batches
from linmeans.stats.influence.runs import Choice, Kept, SortedGroup, every_set
from linmeans.stats.influence.splits import SplitCosts

# The share of the way from one plane to the next. Full steps can swing between two sets.
_STEPS = (1.0, 1.0, 0.5, 0.5, 0.3, 0.2)
_MOST_SURVIVORS = 200_000
_SECONDS_PER_CELL = 2e-7


class _Planes(NamedTuple):
    """A tangent plane (second axis) for each of several splits of the groups (first axis)."""

    lost: Ints
    a: Floats
    center: Floats
    slope: Floats
    critical: Floats

    def take(self, which: Ints) -> "_Planes":
        lost, a, center, slope, critical = self
        return _Planes(lost[:, which], a[:, which], center[:, which], slope[which], critical[which])


class _Least(NamedTuple):
    """The least value of planes, and the runs whose deletion attains it."""

    bound: Floats
    start: Ints
    kept: Kept


@np.errstate(all="ignore")
def _least_in_group(
    group: SortedGroup, lost: Ints, a: Floats, curve: Floats, center: Floats
) -> _Least:
    """Minimise a·mean - curve·Σ(y - center)² over what the group keeps, allowing for rounding."""
    n = group.n - lost
    start = group.nearest_run(lost, center + np.where(a == 0, 0.0, a / (2 * curve * n)))
    mean, ss = kept = group.without_run(start, lost)
    value = a * (group.median + mean) - curve * (ss + n * (mean - center) ** 2)
    squares = ss + n * (mean**2 + center**2)
    magnitude = np.abs(a) * (abs(group.median) + np.sqrt(squares / n)) + curve * squares
    return _Least(value - MARGIN * magnitude, start, kept)


class LossProof:
    """Lists, size by size, the only sets that could take p above alpha."""

    def __init__(self, updater: GroupUpdater, alpha: float, budget: Budget) -> None:
        self._updater, self._test, self._alpha, self._budget = updater, updater.test, alpha, budget
        self._groups = [SortedGroup(updater, group) for group in range(updater.k)]
        self._n = updater.full.groups.n[:, None]
        self._medians = np.array([[group.median] for group in self._groups])
        self._sign = float(np.sign(updater.after(np.empty((1, 0), dtype=np.intp)).statistic[0]))
        self._constant = self._sign * self._test.constant
        self._screened, self._horizon = 0, 0
        self._pending: Ints = np.empty((0, updater.k), dtype=np.intp)
        self._pending_sizes: Ints = np.empty(0, dtype=np.intp)
        self._guide = self._first_planes(np.zeros((updater.k, 1), dtype=np.intp))

    def guess(self, limit: int) -> Ints | None:
        """Return a small set that takes the statistic below c, found by bisection on its size."""
        best, low, high = None, 0, limit + 1
        while high - low > 1:
            size = min(4 * low + 4, limit) if best is None else (low + high) // 2
            self._tune(size)
            rows = self._rows(self._guide.lost[:, 0], self._least(self._guide).start[:, 0])
            after = self._updater.after(rows[None], self._budget)
            if self._sign * after.statistic[0] > 0 and after.pvalues()[0] <= self._alpha:
                low = size
            else:
                best, high = rows, len(rows)
        self._horizon = high - 1
        return best

    def open_sets(self, size: int) -> Iterator[Ints]:
        """Yield sets of this size, among which one flips if any does. Sizes must rise by one."""
        if size > self._screened:
            self._screen(max(self._horizon, size))
        first, last = np.searchsorted(self._pending_sizes, [size, size + 1])
        if first == last:
            return
        planes, least = self._refine(self._pending[first:last].T)
        order = np.argsort(least.bound)
        for batch in in_batches(order, 100 * size) if len(order) else ():
            self._budget.spend(3e-6 * planes.lost[:, batch].size)
            yield np.array([self._rows(planes.lost[:, at], least.start[:, at]) for at in batch])
        for at in order:
            choices = self._choices(planes.take(np.array([at])), least.bound[at])
            yield from every_set(choices, self._budget, self._updater.cost(size))

    def _screen(self, size: int) -> None:
        """Keep the splits that no plane rules out, up to `size` or as far as they stay few."""
        while (splits := self._tune(size).not_positive(_MOST_SURVIVORS, self._screened)) is None:
            if size == self._screened + 1:
                raise OverBudgetError
            size = (self._screened + size + 1) // 2
        kept = [self._refine(batch.T)[0].lost.T for batch in in_batches(splits, 4 * len(self._n))]
        splits = np.vstack(kept)
        self._pending = splits[np.argsort(splits.sum(axis=1), kind="stable")]
        self._pending_sizes, self._screened = self._pending.sum(axis=1), size

    def _tune(self, size: int) -> SplitCosts:
        """Move the guiding plane to the weakest split of at most `size`; return its bounds."""
        for _ in range(2):
            costs = self._bounds_by_split(size)
            lost = costs.cheapest()[:, None]
            planes = self._guide._replace(lost=lost, critical=self._critical(lost))
            self._guide = self._touching(planes, self._least(planes).kept)
        return costs

    @np.errstate(all="ignore")
    def _bounds_by_split(self, size: int) -> SplitCosts:
        """Return the guiding plane's bound for every split of at most `size`, group by group."""
        a, slope = self._guide.a, self._guide.slope
        # c²K only grows as rows go, so its value at the largest size covers the smaller ones.
        fewest = np.maximum(self._n - size, 2)
        critical = self._critical_at(np.array([self._n.sum() - size]), fewest)
        penalty = (1 + MARGIN) * critical**2 * self._df_factor(np.array([size])) / (4 * slope)
        tables = []
        for group, coefficient in zip(self._groups, a, strict=True):
            lost = np.arange(min(size, group.spare) + 1)
            self._budget.spend(4e-4 + 2 * _SECONDS_PER_CELL * len(lost))
            curve = slope * self._spread_weights(coefficient, group.n - lost)
            rough = _least_in_group(
                group, lost, coefficient, curve, np.full(len(lost), group.y.mean())
            )
            close = _least_in_group(group, lost, coefficient, curve, rough.kept.mean)
            table = np.fmax(rough.bound, close.bound)
            if self._test.pooled:
                table -= penalty * coefficient**2 / (group.n - lost)
            tables.append(table)
        tables[0] += self._constant - MARGIN * abs(self._constant)
        if not self._test.pooled:
            tables[0] -= penalty
        return SplitCosts(tables, size, self._budget)

    def _refine(self, lost: Ints) -> tuple[_Planes, _Least]:
        """Give each split planes of its own; return the best plane of those that survive."""
        planes = best = self._first_planes(lost)
        highest = np.full(lost.shape[1], -np.inf)
        for step in _STEPS:
            least = self._least(planes)
            better = least.bound > highest
            best = _Planes(*(np.where(better, *pair) for pair in zip(planes, best, strict=True)))
            highest = np.fmax(highest, least.bound)
            alive = np.flatnonzero(highest <= 0)
            planes = self._touching(planes, least.kept, step).take(alive)
            best, highest = best.take(alive), highest[alive]
            if not len(alive):
                break
        return best, self._least(best)

    def _first_planes(self, lost: Ints) -> _Planes:
        full, shape = self._updater.full.groups, lost.shape
        kept = Kept(full.mean[:, None] - self._medians + np.zeros(shape), full.ss[:, None])
        blank = _Planes(
            lost, np.zeros(shape), np.zeros(shape), np.ones(shape[1]), self._critical(lost)
        )
        return self._touching(blank, kept)

    @np.errstate(all="ignore")
    def _touching(self, planes: _Planes, kept: Kept, step: float = 1.0) -> _Planes:
        """Move planes towards those that touch at these moments."""
        n, center = self._n - planes.lost, planes.center + step * (kept.mean - planes.center)
        if self._test.coefficients is None:
            means = self._medians + center
            a = n * (means - (n * means).sum(axis=0) / n.sum(axis=0))
            a -= a.mean(axis=0)
            a /= np.abs(a).max(axis=0).clip(min=np.finfo(float).tiny)
        else:
            a = self._sign * self._test.coefficients[:, None] + np.zeros(n.shape)
        spread = (self._spread_weights(a, n) * kept.ss).sum(axis=0)
        slope = planes.critical * np.sqrt(self._size_factor(a, planes.lost) / spread) / 2
        slope = np.where((slope > 0) & (slope < np.inf), slope, planes.slope)
        return planes._replace(a=a, center=center, slope=planes.slope ** (1 - step) * slope**step)

    @np.errstate(all="ignore")
    def _least(self, planes: _Planes) -> _Least:
        """Return each plane's bound on estimate - c·se, over all sets with its split."""
        lost, a, center, slope, critical = planes
        self._budget.spend(2e-4 * len(lost) + _SECONDS_PER_CELL * lost.size)
        curve = slope * self._spread_weights(a, self._n - lost)
        parts = [
            _least_in_group(*row) for row in zip(self._groups, lost, a, curve, center, strict=True)
        ]
        penalty = (1 + MARGIN) * critical**2 * self._size_factor(a, lost) / (4 * slope)
        bound = np.sum([part.bound for part in parts], axis=0) - penalty
        bound += self._constant - MARGIN * abs(self._constant)
        kept = Kept(*np.stack([part.kept for part in parts], axis=1))
        start = np.array([part.start for part in parts])
        return _Least(np.where(np.isfinite(bound), bound, -np.inf), start, kept)

    def _spread_weights(self, a: Floats, n: Floats | Ints) -> Floats:
        """Return b, the weight of each group's sum of squares in se²."""
        sizes = np.asarray(n, dtype=np.float64)
        if self._test.pooled:
            return np.ones_like(sizes)
        return a**2 * self._test.variance_factor(sizes, sizes)

    def _df_factor(self, size: Ints) -> Floats:
        """Return the part of K that depends on the total deleted."""
        nobs = self._n.sum() - size
        df = nobs - len(self._groups)
        return np.asarray(1 / df if self._test.pooled else self._test.inflation(nobs, df))

    def _size_factor(self, a: Floats, lost: Ints) -> Floats:
        """Return K."""
        sizes = (a**2 / (self._n - lost)).sum(axis=0) if self._test.pooled else 1.0
        return sizes * self._df_factor(lost.sum(axis=0))

    def _critical(self, lost: Ints) -> Floats:
        return self._critical_at((self._n - lost).sum(axis=0), self._n - lost)

    def _critical_at(self, nobs: Floats, n: Floats) -> Floats:
        """Return the largest c for these sizes. Welch's df are at least the smallest group's."""
        a, k = self._test.coefficients, len(self._groups)
        welch = a is not None and self._test.cov_type == "unequal"
        df, place = np.unique(n[a != 0].min(axis=0) - 1 if welch else nobs - k, return_inverse=True)
        if a is None:
            return np.asarray(np.sqrt((k - 1) * critical_value(self._alpha, df, k - 1))[place])
        return critical_value(self._alpha, df, None)[place]

    def _rows(self, lost: Ints, starts: Ints) -> Ints:
        parts = zip(self._groups, starts, lost, strict=True)
        return np.concatenate([group.rows[start : start + size] for group, start, size in parts])

    @np.errstate(all="ignore")
    def _choices(self, plane: _Planes, bound: float) -> list[Choice]:
        """Fix each row whose swap into or out of the run would lift the plane above zero."""
        self._budget.spend(3e-8 * self._n.sum())
        curves = plane.slope * self._spread_weights(plane.a, self._n - plane.lost)
        choices = []
        for at, group in enumerate(self._groups):
            lost = int(plane.lost[at, 0])
            height = plane.a[at] * group.y / (group.n - lost)
            height -= curves[at] * (group.y - plane.center[at]) ** 2
            if not lost or not np.isfinite(height).all():
                choices.append(Choice.unrestricted(group, lost))
                continue
            ordered = np.sort(height)
            forced = height > ordered[-lost - 1] - bound
            free = ~forced & (height >= ordered[-lost] + bound)
            choices.append(Choice(group, lost, np.flatnonzero(forced), np.flatnonzero(free)))
        return choices
