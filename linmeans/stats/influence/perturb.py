"""The test as one case takes every value, and the values at which p equals alpha."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from linmeans.core.levels import Levels
from linmeans.core.records import Floats, Ints, Mask
from linmeans.core.sample import Covariate, Factor, RowLabels, Sample, code_dtype
from linmeans.errors import DataError, LinmeansError
from linmeans.stats.fit import fit_sample
from linmeans.stats.influence.groupwise import GroupSums, GroupUpdater, has_moment_form
from linmeans.stats.influence.outcomes import BATCH, Outcomes, critical_value
from linmeans.stats.influence.study import Result, Study

_POINTS_PER_DECADE = 40
_DEFAULT_POINTS = 201
# The default values stretch to crossings within this many times the data's range.
_DEFAULT_REACH = 10


def _appended(sample: Sample, rows: Ints) -> Sample:
    """Return the sample with a second copy of some rows at its end."""
    order = np.append(np.arange(len(sample.y)), rows)

    def longer(factor: Factor) -> Factor:
        return replace(factor, codes=factor.codes[order])

    terms = tuple(
        longer(term) if isinstance(term, Factor) else replace(term, values=term.values[order])
        for term in sample.covariates
    )
    weights = None if sample.weights is None else sample.weights[order]
    clusters = sample.clusters and longer(sample.clusters)
    labels = RowLabels(pd.RangeIndex(len(order)))
    return Sample(
        sample.y[order], longer(sample.group), labels, terms, weights, sample.weight_type, clusters
    )


def _with_last(values: Floats, last: Floats | float) -> Floats:
    changed = values.copy()
    changed[-1] = last
    return changed


def with_new_case(sample: Sample, group: int, weight: float) -> Sample:
    """Append a case to a group: at the covariates' means, and in a cluster of its own."""
    grown = _appended(sample, np.array([np.argmax(sample.group.codes == group)]))
    terms: list[Covariate | Factor] = []
    for term in grown.covariates:
        if isinstance(term, Factor):
            raise LinmeansError(
                f"perturb(add=...) cannot tell which level of {term.name!r} a new case belongs to. "
                "Add the row to the data, and use perturb(move=...) on it."
            )
        means = np.average(term.values[:-1], axis=0, weights=sample.weights)
        terms.append(replace(term, values=_with_last(term.values, means)))
    clusters = grown.clusters
    if clusters is not None:
        count = len(clusters.levels)
        codes = np.append(clusters.codes[:-1], count).astype(code_dtype(count + 1))
        clusters = Factor(clusters.name, codes, Levels(tuple(range(count + 1))))
    weights = None if grown.weights is None else _with_last(grown.weights, weight)
    return replace(grown, covariates=tuple(terms), weights=weights, clusters=clusters)


def with_one_copy_apart(sample: Sample, row: int) -> tuple[Sample, int]:
    """Return a sample in which one copy of the row is a row by itself, and that row."""
    if sample.counts is None or sample.counts[row] == 1:
        return sample, row
    weights = np.append(sample.counts, 1.0)
    weights[row] -= 1
    return replace(_appended(sample, np.array([row])), weights=weights), len(sample.y)


class Curve:
    """A study's test as a function of one row's value. The row must be a single observation."""

    def __init__(self, study: Study, sample: Sample, row: int) -> None:
        self._study, self._sample, self._row = study, sample, row
        peers = sample.group.codes == sample.group.codes[row]
        peers[row] = peers.sum() == 1
        self._center = float(np.median(sample.y[peers]))
        others = np.delete(sample.y, row)
        self._range = float(np.ptp(others) or np.ptp(sample.y))
        self._evaluate: Callable[[Floats], Outcomes]
        if has_moment_form(sample, study.fit.cov_type):
            updater = GroupUpdater(sample, study.fit.cov_type, study.question)
            rest = GroupSums(updater, updater.copies - (np.arange(len(sample.y)) == row))
            self._evaluate = lambda values: rest.with_case(row, values)
            self._reach, self._width = 1e9 * self._range, updater.k
        else:
            self._evaluate = self._interpolation()
            self._reach, self._width = (
                1e4 * self._range * len(others) ** 0.5,
                len(study.family) ** 2,
            )
        self._finest = 1e-4 * np.abs(others[others != self._center] - self._center).min(
            initial=self._range
        )

    def __call__(self, values: Floats) -> Outcomes:
        """Return the test at each value."""
        far = np.abs(values - self._center) > self._reach
        batches = np.array_split(
            np.where(far, self._center, values), len(values) * self._width // BATCH + 1
        )
        outcomes = Outcomes.join(self._evaluate(batch) for batch in batches)
        refits = [self._refitted_result(value) for value in values[far]]
        outcomes.put(np.flatnonzero(far), self._study.outcomes(refits))
        return outcomes

    def _refit(self, value: float) -> Study:
        y = self._sample.y.copy()
        y[self._row] = value
        return Study(
            fit_sample(replace(self._sample, y=y), self._study.fit.cov_type), self._study.question
        )

    def _refitted_result(self, value: float) -> Result:
        try:
            return self._refit(value).result
        except DataError:
            return Result()

    def _interpolation(self) -> Callable[[Floats], Outcomes]:
        """Estimates are linear in the value and their covariance quadratic: three fits fix both."""
        precisions = self._sample.precisions
        weight = 1.0 if precisions is None else precisions[self._row]
        fit = self._refit(self._center).fit
        # About the value that the other rows predict, the quadratic does not cancel.
        if (free := 1 - weight * fit.least_squares.leverage()[self._row]) > 1e-8:
            self._center -= fit.resid[self._row] / free
        middle, family = self._refit(self._center), self._study.family
        step = np.sqrt(middle.fit.ssr / weight) or self._range
        nodes = np.array([self._center - step, self._center, self._center + step])
        fits = [self._refit(nodes[0]).fit, middle.fit, self._refit(nodes[2]).fit]
        gaps = np.array(
            [(f.means.combine(family) - self._study.question.value) / step for f in fits]
        )
        matrices = np.array([f.means.covariance.matrix(family) / step / step for f in fits])
        positions = (nodes - self._center) / step
        line = np.linalg.solve(np.vander(positions[1:]), gaps[1:])
        parabola = np.linalg.solve(np.vander(positions), matrices.reshape(3, -1))
        covariance, is_f = middle.fit.means.covariance, self._study.question.coefficients is None
        factor, df = covariance.joint_reference(family) if is_f else (1.0, covariance.df(family)[0])
        q, df = len(family), float(df)

        @np.errstate(all="ignore")
        def evaluate(values: Floats) -> Outcomes:
            powers = np.vander((values - self._center) / step, 3)
            gap, matrix = powers[:, 1:] @ line, (powers @ parabola).reshape(-1, q, q)
            if not is_f:
                return Outcomes(gap[:, 0] / np.sqrt(matrix[:, 0, 0]), np.full(len(values), df))
            variances, axes = np.linalg.eigh(matrix)
            wald = (np.einsum("bi,bij->bj", gap, axes) ** 2 / variances).sum(axis=1)
            wald[variances[:, 0] <= 0] = np.nan
            return Outcomes(factor * wald / q, np.full(len(gap), df), np.full(len(gap), float(q)))

        return evaluate

    @np.errstate(invalid="ignore")
    def _excess(self, distances: Floats) -> Floats:
        """Return how far the statistic is above its critical value, as a share of that."""
        outcomes = self(self._center + distances)
        critical = critical_value(self._study.question.alpha, outcomes.df, outcomes.df_num)
        return np.minimum(np.abs(outcomes.statistic) / critical, 1e100) - 1

    def crossings(self) -> tuple[Floats, Mask]:
        """Return the values at which p equals alpha, and which stretches between are significant.

        The line is scanned at every scale, from the data's finest to far beyond their range.
        """
        from scipy.optimize import brentq

        finest = max(self._finest, 1e-30 * self._reach)
        count = int(_POINTS_PER_DECADE * np.log10(self._reach / finest)) + 2
        side = np.geomspace(finest, self._reach / 2, count)
        grid = np.unique((self._center + np.concatenate([-side, [0.0], side])) - self._center)
        grid = np.union1d(grid, self._turning_points(grid))
        excess = self._excess(grid)
        grid, above = grid[~np.isnan(excess)], excess[~np.isnan(excess)] >= 0
        roots = [
            brentq(
                lambda x: np.nan_to_num(self._excess(np.array([x]))[0]),
                *grid[at : at + 2],
                xtol=1e-12 * finest,
                disp=False,
            )
            for at in np.flatnonzero(above[1:] != above[:-1])
        ]
        significant = (np.arange(len(roots) + 1) % 2 == 1) ^ above[:1].any()
        return self._center + np.array(roots, dtype=np.float64), significant

    def _turning_points(self, grid: Floats) -> Floats:
        """Locate each peak and trough, since two crossings can hide between a pair of points."""
        excess = self._excess(grid)
        rise = np.diff(excess)
        curved = np.abs(np.diff(rise)) > 1e-12 * (1 + np.abs(excess[1:-1]))
        turns = np.flatnonzero((rise[:-1] * rise[1:] <= 0) & curved)
        low, high, sign = grid[turns], grid[turns + 2], np.sign(rise[turns] - rise[turns + 1])
        for _ in range(12):
            points = np.linspace(low, high, 17)
            heights = sign * self._excess(points.ravel()).reshape(points.shape)
            best = np.nan_to_num(heights, nan=-np.inf).argmax(axis=0).clip(1, 15)
            low, high = (points[best + side, np.arange(len(turns))] for side in (-1, 1))
        return (low + high) / 2

    def default_values(self, crossings: Floats) -> Floats:
        """Return even steps across the data and the crossings near it, and a little beyond."""
        near = crossings[np.abs(crossings - self._center) <= _DEFAULT_REACH * self._range]
        points = np.concatenate([self._sample.y, near])
        margin = np.ptp(points) / 4
        step = 10.0 ** np.floor(np.log10(margin))
        low, high = (
            np.floor((points.min() - margin) / step),
            np.ceil((points.max() + margin) / step),
        )
        return np.linspace(low * step, high * step, _DEFAULT_POINTS)
