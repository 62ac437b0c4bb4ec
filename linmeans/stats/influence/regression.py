"""Deleting rows or clusters from a regression without a refit: covariates, blocks, HC and CR1.

Rows are scaled by the root of their weight, and the design X is taken as orthonormal, so that the
hat matrix is H = XX'. The tested combinations are A·β, with AA' = I.
"""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linmeans.core.records import Floats, Ints, Mask
from linmeans.stats.columns import sums_by
from linmeans.stats.covariance.choice import LEVERAGE_POWER
from linmeans.stats.influence.budget import Budget
from linmeans.stats.influence.outcomes import CANCELLATION, Outcomes, Updater
from linmeans.stats.influence.study import Refitter, Study

_LARGEST_ROW_SET = 24


class _Update(NamedTuple):
    """For each set: the estimates, their covariance, the df, the SSR and whether rank was lost."""

    estimate: Floats
    covariance: Floats
    df: Floats
    ssr: Floats
    degenerate: Mask


class _Regression(Updater):
    """What both closed forms share. A set that they cannot resolve is refitted."""

    def __init__(self, study: Study) -> None:
        self.study, self.regression = study, study.fit.least_squares
        fit, sample, regression = study.fit, study.sample, self.regression
        ones = np.ones(len(sample.y))
        self.copies = ones if sample.counts is None else sample.counts
        self.root_weight = ones if sample.precisions is None else np.sqrt(sample.precisions)
        unit = np.sqrt(regression.ssr) or 1.0
        self.residual = self.root_weight * regression.resid / unit
        self.ssr = float(regression.ssr > 0)
        self.level = regression.absorbed.codes.astype(np.intp)
        self.level_part = self.root_weight / np.sqrt(regression.level_weight)[self.level]
        combinations = (study.family.sparse() @ fit.term_map(0)).toarray()
        levels, slopes = np.split(combinations, [regression.n_levels], axis=1)
        raw = np.hstack([levels / np.sqrt(regression.level_weight), slopes @ regression.root])
        basis, triangle = np.linalg.qr(raw.T)
        signs = np.sign(np.diagonal(triangle))
        self.tested = basis * signs
        gaps = (fit.means.combine(study.family) - study.question.value) / unit
        self.estimate = np.linalg.solve(triangle.T * signs, gaps)
        self.q, self.width = len(gaps), len(regression.root)

    def slope_part(self, rows: Ints) -> Floats:
        """Return these rows of X, less the columns of the absorbed factor."""
        whitened = self.regression.whitened(rows.ravel()).reshape(*rows.shape, self.width)
        return whitened * self.root_weight[rows][..., None]

    @abstractmethod
    def _update(self, sets: Ints) -> _Update:
        """Return the regression without each set."""

    def _after_batch(self, sets: Ints, budget: Budget) -> Outcomes:
        with np.errstate(all="ignore"):
            estimate, covariance, df, ssr, degenerate = self._update(sets)
        degenerate |= ~np.isfinite(covariance).all(axis=(1, 2)) | ~(ssr > CANCELLATION) | (df < 1)
        covariance[degenerate] = np.eye(self.q)
        # With an SSR of 1, a variance is near 1/N. One far below that is mostly rounding.
        floor = CANCELLATION**1.5 * (1 / self.copies.sum() + np.trace(covariance, axis1=1, axis2=2))
        inverse, singular = _inverse(covariance, floor)
        if self.study.question.coefficients is None:
            wald = np.einsum("bi,bij,bj->b", estimate, inverse, estimate)
            outcomes = Outcomes(wald / self.q, df, np.full(len(df), float(self.q)))
        else:
            outcomes = Outcomes(estimate[:, 0] * np.sqrt(inverse[:, 0, 0]), df)
        if len(doubtful := np.flatnonzero(degenerate | singular)):
            outcomes.put(doubtful, Refitter(self.study).after(sets[doubtful], budget))
        return outcomes


def _inverse(matrices: Floats, floor: Floats | float) -> tuple[Floats, Mask]:
    """Invert symmetric matrices, but for those marked as having an eigenvalue below `floor`."""
    if matrices.shape[1] == 1:
        singular = matrices[:, 0, 0] <= floor
        return 1 / np.where(singular[:, None, None], 1.0, matrices), singular
    singular = np.linalg.eigvalsh(matrices)[:, 0] <= floor
    safe = np.where(singular[:, None, None], np.eye(matrices.shape[1]), matrices)
    return np.linalg.inv(safe), singular


def _transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


class RowUpdater(_Regression):
    """The pooled and HC covariances. Deleting the set S moves β by -X_S'(I - H_SS)⁻¹e_S."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._robust = study.fit.cov_type != "nonrobust"

    def cost(self, size: int) -> float:
        """Small inverses and, under HC, a pass over the rows. A large set is refitted."""
        if size > _LARGEST_ROW_SET:
            return self.study.refit_cost
        cost = 3e-7 * (size**2 + self.q**2) + 1e-8 * size * self.width + 2e-9 * self.q**3
        if self._robust:
            cost += len(self.level) * (1e-8 * (2 + size + self.q) + 1e-9 * size * self.width)
        return cost

    def _width(self, size: int) -> float:
        rows = len(self.level) if self._robust else size + self.q
        return rows * (size + self.q) + size * self.width

    def _after_batch(self, sets: Ints, budget: Budget) -> Outcomes:
        if sets.shape[1] > _LARGEST_ROW_SET:
            return Refitter(self.study).after(sets)
        return super()._after_batch(sets, budget)

    def _effects(self, rows: Ints, slopes: Floats) -> Floats:
        """Return these rows of XA'."""
        levels = self.tested[self.level[rows]] * self.level_part[rows][..., None]
        return np.asarray(levels + slopes @ self.tested[self.regression.n_levels :])

    def _hat(self, rows: Ints, slopes: Floats, sets: Ints, set_slopes: Floats) -> Floats:
        """Return H[rows, set] for each set."""
        shared = self.level[rows][..., :, None] == self.level[sets][:, None, :]
        products = self.level_part[rows][..., :, None] * self.level_part[sets][:, None, :]
        return np.asarray(shared * products + slopes @ _transposed(set_slopes))

    def _update(self, sets: Ints) -> _Update:
        size, slopes = sets.shape[1], self.slope_part(sets)
        inverse, degenerate = _inverse(
            np.eye(size) - self._hat(sets, slopes, sets, slopes), CANCELLATION
        )
        effects, residual = self._effects(sets, slopes), self.residual[sets][..., None]
        predicted_errors = inverse @ residual
        estimate = self.estimate - (effects * predicted_errors).sum(axis=1)
        ssr = self.ssr - (residual * predicted_errors).sum(axis=(1, 2))
        df = np.full(len(sets), float(self.study.fit.df_resid - size))
        if self._robust:
            covariance = self._sandwich(sets, slopes, inverse)
            if self.study.fit.cov_type == "HC1":
                covariance *= ((self.copies.sum() - size) / df)[:, None, None]
        else:
            bread = np.eye(self.q) + _transposed(effects) @ inverse @ effects
            covariance = bread * (ssr / df)[:, None, None]
        return _Update(estimate, covariance, df, ssr, degenerate)

    @cached_property
    def all_rows(self) -> tuple[Ints, Floats, Floats, Floats]:
        """Every row's number, `slope_part`, weight in the tested combinations, and hat value."""
        rows = np.arange(len(self.level))
        slopes = self.slope_part(rows)
        return (
            rows,
            slopes,
            self._effects(rows, slopes),
            self.level_part**2 + (slopes**2).sum(axis=1),
        )

    def _sandwich(self, sets: Ints, set_slopes: Floats, inverse: Floats) -> Floats:
        """Return the HC covariance from every row's updated residual, effect and hat value."""
        rows, slopes, effects, hat = self.all_rows
        ties = self._hat(rows, slopes, sets, set_slopes)
        pull = ties * inverse if sets.shape[1] == 1 else ties @ inverse
        copies = np.tile(self.copies, (len(sets), 1))
        np.subtract.at(copies, (np.arange(len(sets))[:, None], sets), 1)
        squares = copies * (self.residual + np.einsum("bns,bs->bn", pull, self.residual[sets])) ** 2
        if power := LEVERAGE_POWER[self.study.fit.cov_type]:
            free = np.where(copies > 0, 1 - hat - np.einsum("bns,bns->bn", pull, ties), 1.0)
            squares /= np.where(free > CANCELLATION, free, np.nan) ** power
        effects = effects + pull @ effects[sets]
        return _transposed(effects * squares[..., None]) @ effects


class ClusterUpdater(_Regression):
    """CR1, from each cluster's X'X and X'e. It deletes rows or whole clusters."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        assert study.sample.clusters is not None
        self._cluster = study.sample.clusters.codes.astype(np.intp)
        self._sizes = np.bincount(self._cluster, self.copies).astype(np.float64)
        count, rows = len(self._sizes), np.arange(len(self.level))
        self._x = np.hstack(
            [np.zeros((len(rows), self.regression.n_levels)), self.slope_part(rows)]
        )
        self._x[rows, self.level] = self.level_part
        self._p: int = self._x.shape[1]
        grams = [sums_by(self._cluster, count, self._x, self.copies * x) for x in self._x.T]
        self._grams = np.stack(grams, axis=1)
        self._scores = sums_by(self._cluster, count, self._x, self.copies * self.residual)
        self._squares = np.bincount(self._cluster, self.copies * self.residual**2).astype(
            np.float64
        )

    def cost(self, size: int) -> float:
        """One inverse, and a pass over the clusters."""
        p, count = self._p, len(self._sizes)
        return 1e-6 + p * p * (3e-7 + 1e-8 * size) + count * p * (1e-8 + 1e-9 * (p + self.q))

    def _width(self, size: int) -> float:
        return self._p * (len(self._sizes) + self._p * (size + 1))

    def _parts(self, sets: Ints) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """Return each deleted unit's cluster, count of rows, X'X, X'e and e'e."""
        if self.study.by_cluster:
            return (
                sets,
                self._sizes[sets],
                self._grams[sets],
                self._scores[sets],
                self._squares[sets],
            )
        x, e = self._x[sets], self.residual[sets]
        grams = x[..., :, None] * x[..., None, :]
        return self._cluster[sets], np.ones(sets.shape), grams, x * e[..., None], e * e

    def _update(self, sets: Ints) -> _Update:
        clusters, counts, grams, lost_scores, squares = self._parts(sets)
        inverse, degenerate = _inverse(np.eye(self._p) - grams.sum(axis=1), CANCELLATION)
        shift = -np.einsum("bij,bj->bi", inverse, lost_scores.sum(axis=1))
        ssr = self.ssr - squares.sum(axis=1) + (shift * lost_scores.sum(axis=1)).sum(axis=1)
        moved = shift @ self._grams.reshape(-1, self._p).T
        scores = self._scores - moved.reshape(len(sets), *self._scores.shape)
        cells = np.arange(len(sets))[:, None], clusters
        np.subtract.at(scores, cells, lost_scores - np.einsum("bsij,bj->bsi", grams, shift))
        sizes = np.tile(self._sizes, (len(sets), 1))
        np.subtract.at(sizes, cells, counts)
        left, nobs = np.count_nonzero(sizes, axis=1), sizes.sum(axis=1)
        # With so few clusters each group may lie within one, which a fit refuses.
        degenerate |= left <= len(self.study.fit.levels)
        factor = left / (left - 1.0) * (nobs - 1) / (nobs - self._p)
        effects = scores @ (inverse @ self.tested)
        covariance = factor[:, None, None] * (_transposed(effects) @ effects)
        return _Update(self.estimate + shift @ self.tested, covariance, left - 1.0, ssr, degenerate)
