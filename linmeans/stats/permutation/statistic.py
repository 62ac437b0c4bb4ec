"""The model's statistic as a function of the assignment, and the algebra that its forms share."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from linmeans.core.contrasts import Contrasts
from linmeans.core.records import EPSILON, Floats, Ints
from linmeans.errors import DataError
from linmeans.stats.anova import omnibus_test
from linmeans.stats.fit import fit_sample
from linmeans.stats.linear import t_statistics
from linmeans.stats.permutation.experiment import Experiment

# A scaled matrix with an eigenvalue below this is singular but for rounding.
SINGULAR = 1e-11
# The power of 1 - leverage that divides a squared residual; 0 for the other covariances.
LEVERAGE_POWER = {"HC2": 1, "HC3": 2, "CR2": 1}


class Statistic(ABC):
    """F, or a contrast's t, for each assignment of a batch; NaN where it is undefined.

    `entries` is about how many numbers one assignment puts in an array, and `precision` is the
    relative error that the arithmetic may leave.
    """

    entries: int
    precision = 1e-10

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment

    @abstractmethod
    def __call__(self, batch: Ints) -> Floats:
        """Return the statistics. The caller silences NumPy's warnings of division by zero."""


class Refitted(Statistic):
    """The last resort: fit the model anew for each assignment."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.entries = max(len(experiment.sample.y), 2**12)

    def __call__(self, batch: Ints) -> Floats:
        """Return each refit's statistic."""
        return np.array([self._refit(groups) for groups in self.experiment.groups(batch)])

    def _refit(self, groups: Ints) -> float:
        experiment, sample = self.experiment, self.experiment.sample
        group = replace(sample.group, codes=groups[experiment.unit_of_row])
        try:
            fit = fit_sample(replace(sample, group=group), experiment.fit.cov_type)
            if experiment.contrast is None:
                return omnibus_test(fit).statistic
            row = np.zeros((1, len(fit.levels)))
            row[0, experiment.arms] = experiment.contrast
            return float(t_statistics(fit.means, Contrasts(row)).statistic[0])
        except DataError:
            return np.nan


def transposed(stack: Floats) -> Floats:
    """Transpose each matrix of a stack."""
    return stack.swapaxes(-1, -2)


def inverse_root(matrices: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
    """Return R with R M R' = I for each M, and a factor that is 1, or NaN if M is singular.

    M is judged against `diagonal`. A singular one gets a finite R, so that later steps go through.
    """
    length = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))[:, None, :]
    values, vectors = np.linalg.eigh(matrices / length / transposed(length))
    singular = values[:, 0] < SINGULAR
    values[singular] = 1.0
    root = transposed(vectors) / np.sqrt(values)[:, :, None] / length
    return root, np.where(singular, np.nan, 1.0)


def tested_directions(root: Floats, contrast: Floats | None) -> Floats:
    """Return orthonormal rows that state the hypothesis about the whitened arms' coefficients."""
    if contrast is None:
        return np.broadcast_to(np.eye(root.shape[1]), root.shape)
    direction = root @ contrast[1:]
    return np.asarray(direction / np.linalg.norm(direction, axis=1, keepdims=True))[:, None, :]


def t_ratio(estimate: Floats, variance: Floats, noise: float | Floats) -> Floats:
    """Return t. An estimate and a standard error below `noise` are 0/0, and not their ratio."""
    se = np.sqrt(variance)
    limit = np.where(np.abs(estimate) > noise, np.copysign(np.inf, estimate), np.nan)
    return np.where(se > noise, estimate / se, limit)


def studentize(estimates: Floats, covariance: Floats, *, signed: bool) -> Floats:
    """Return t or Wald's F, for orthonormal combinations of a response of unit length."""
    variances, noise = np.einsum("bii->bi", covariance), 256 * EPSILON
    if estimates.shape[1] == 1:
        t = t_ratio(estimates[:, 0], variances[:, 0], noise)
        return t if signed else t**2
    largest = variances.max(axis=1, keepdims=True)
    root, defined = inverse_root(covariance, np.broadcast_to(largest, variances.shape))
    f = defined * (np.einsum("bij,bj->bi", root, estimates) ** 2).mean(axis=1)
    return np.where(largest[:, 0] > noise**2, f, np.inf)


def hotelling_factor(df: Floats, rank: int) -> Floats:
    """Return what turns Wald's F into HTZ's, where its denominator df is positive."""
    return np.where(df > rank - 1 + 1e-9, (df - rank + 1) / df, np.nan)
