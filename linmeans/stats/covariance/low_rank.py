"""Diagonal plus low rank: the pooled and HC covariances with covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from linmeans.core.contrasts import Family
from linmeans.core.estimates import Covariance
from linmeans.core.records import Floats
from linmeans.stats.covariance.diagonal import diagonal_part
from linmeans.stats.least_squares import LeastSquares

_CANCELLED = 1e-13


@dataclass(frozen=True, eq=False)
class LowRank(Covariance):
    """V = unit × (diag(own) + loadings @ core @ loadings.T).

    `unit` carries the response's scale, so that products of the other parts stay in range.
    """

    unit: float
    own: Floats
    loadings: Floats
    core: Floats

    def variances(self, family: Family) -> Floats:
        variances = []
        for chunk in family.chunks(2**20 // (len(self.core) + 1)):
            loaded, own = chunk.apply(self.loadings), chunk.weigh(self.own)
            total = own + np.einsum("ij,ij->i", loaded @ self.core, loaded)
            size = own + np.einsum("ij,ij->i", abs(loaded) @ abs(self.core), abs(loaded))
            # What is left when the terms cancel is rounding, and would give a huge t.
            variances.append(np.where(total > _CANCELLED * size, total, 0.0))
        return np.asarray(self.unit * np.concatenate(variances))

    def matrix(self, family: Family) -> Floats:
        loaded = family.apply(self.loadings)
        matrix = diagonal_part(family, self.own) + loaded @ self.core @ loaded.T
        varies = self.variances(family) > 0
        return self.unit * matrix * varies * varies[:, None]

    def mapped(self, transform: Any) -> "LowRank | None":
        """Return the covariance of `transform` @ estimates, if it has this structure too."""
        if (np.diff(transform.tocsc().indptr)[self.own > 0] > 1).any():
            return None
        own, loadings = transform**2 @ self.own, transform @ self.loadings
        return LowRank(self.common_df, self.unit, own, loadings, self.core)

    def solve(self, values: Floats) -> Floats | None:
        # Woodbury's identity, which only pays when there are far more estimates than loadings.
        if len(self.own) < max(200, 2 * len(self.core)) or not (self.own.all() and self.unit):
            return None
        scaled, first = self.loadings / self.own[:, None], values / self.own[:, None]
        inner = np.eye(len(self.core)) + self.core @ (self.loadings.T @ scaled)
        shared = np.linalg.solve(inner, self.core @ (self.loadings.T @ first))
        return np.asarray((first - scaled @ shared) / self.unit)


def pooled_covariance(fit: LeastSquares, scale: float, df: float) -> LowRank:
    """Return scale × (X'WX)⁻¹ for the parameters θ."""
    width = fit.columns.width
    own = np.concatenate([1 / fit.level_weight, np.zeros(width)])
    loadings = np.vstack([np.zeros((fit.n_levels, width)), fit.root])
    return LowRank(df, scale, own, loadings, np.eye(width))


def sandwich_covariance(fit: LeastSquares, squared_scores: Floats, df: float) -> LowRank:
    """Return (X'WX)⁻¹ X' diag(squared_scores) X (X'WX)⁻¹ for the parameters θ."""
    unit = float(squared_scores.mean())
    by_level, cross, meat = fit.cross_products(squared_scores / (unit or 1.0))
    width = fit.columns.width
    identity, zeros = np.eye(width), np.zeros((width, width))
    own = np.concatenate([by_level / fit.level_weight**2, np.zeros(width)])
    loadings = np.block(
        [
            [cross @ fit.root / fit.level_weight[:, None], np.zeros((fit.n_levels, width))],
            [zeros, fit.root],
        ]
    )
    core = np.block([[zeros, identity], [identity, fit.root.T @ meat @ fit.root]])
    return LowRank(df, unit, own, loadings, core)
