"""Single-step adjustments: each refers a row's t to the largest t that its family could show."""

from typing import NamedTuple

import numpy as np
from scipy import special

from linmeans.core.contrasts import Family
from linmeans.core.estimates import Covariance
from linmeans.core.records import Floats
from linmeans.errors import LinmeansError

MOST_CORRELATED_ROWS = 2000
_CORRELATION_TOLERANCE = 1e-11


class Adjusted(NamedTuple):
    """Adjusted p-values, critical values on the t scale, and a bound on the p-values' error."""

    pvalue: Floats
    critical: Floats
    error: float = 0.0


def tukey(size: Floats, df: Floats, alpha: float, groups: int) -> Adjusted:
    """Refer √2·|t| to the studentized range."""
    from linmeans.stats.distributions.studentized_range import range_isf, range_sf

    root2 = np.sqrt(2.0)
    return Adjusted(range_sf(root2 * size, groups, df), range_isf(alpha, groups, df) / root2)


def scheffe(size: Floats, df: Floats, alpha: float, rank: int) -> Adjusted:
    """Refer t²/rank to F, which protects every combination in a space of that rank."""
    # The quantile comes from both Beta tails, since 1 - alpha and 1 - x would each lose digits.
    explained = special.betainccinv(rank / 2, df / 2, alpha)
    unexplained = special.betaincinv(df / 2, rank / 2, alpha)
    with np.errstate(over="ignore", divide="ignore"):
        pvalue = special.fdtrc(rank, df, size**2 / rank)
        return Adjusted(pvalue, np.sqrt(df * explained / unexplained))


def max_t(
    size: Floats,
    df: Floats,
    alpha: float,
    family: Family,
    covariance: Covariance,
    *,
    all_pairs: bool,
    control: int | None,
    two_sided: bool,
    seed: int,
) -> Adjusted:
    """Refer t to the largest of a multivariate t with the rows' own correlations.

    The integral is exact for all pairs of equally precise means, and where the correlations are
    products λᵢλⱼ, as against a control. Otherwise it is a seeded quasi-random one.
    """
    from linmeans.stats.distributions.dunnett import dunnett_isf, dunnett_sf

    variances = covariance.diagonal
    if variances is not None and all_pairs and two_sided and _all_equal(variances):
        return tukey(size, df, alpha, len(variances))

    loadings = None
    if variances is not None and control is not None and (variances > 0).all():
        loadings = np.sqrt(variances[control] / family.weigh(variances))
    if loadings is None:
        correlation = _correlation(family, covariance)
        loadings = _loadings(correlation)
    if loadings is not None:
        return Adjusted(
            dunnett_sf(size, loadings, df, two_sided=two_sided),
            dunnett_isf(alpha, loadings, df, two_sided=two_sided),
        )

    from linmeans.stats.distributions.max_t import MaxT

    distribution = MaxT(correlation, two_sided=two_sided, seed=seed)
    pvalue, error = distribution.sf(size, df)
    return Adjusted(pvalue, distribution.isf(alpha, df), float(np.max(error)))


def _all_equal(variances: Floats) -> bool:
    return bool(np.ptp(variances) <= _CORRELATION_TOLERANCE * variances.max())


def _correlation(family: Family, covariance: Covariance) -> Floats:
    """Return the rows' correlations; a row without variance counts as independent of the rest."""
    if len(family) > MOST_CORRELATED_ROWS:
        raise LinmeansError(
            f"Integrating over the correlations of {len(family):,} comparisons would take too "
            f"long; the limit is {MOST_CORRELATED_ROWS:,}. Use 'tukey' for all pairs, "
            "or 'sidak' or 'holm' for any family."
        )
    matrix = covariance.matrix(family)
    sd = np.sqrt(np.maximum(np.diagonal(matrix), 0.0))
    sd = np.where(sd > 0, sd, np.inf)
    correlation = np.clip(matrix / sd / sd[:, np.newaxis], -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    return (correlation + correlation.T) / 2


def _loadings(correlation: Floats) -> Floats | None:
    """Return λ such that each correlation is λᵢλⱼ with every |λ| < 1, if there is one."""
    off = correlation - np.eye(len(correlation))
    i, j = np.unravel_index(np.argmax(np.abs(off)), off.shape)
    if abs(off[i, j]) <= _CORRELATION_TOLERANCE:
        return np.zeros(len(off))
    third = np.argmax(np.abs(off[i] * off[j]))
    square = abs(off[i, j])
    if abs(off[i, third] * off[j, third]) > _CORRELATION_TOLERANCE:
        square = off[i, j] * off[i, third] / off[j, third]
    if square <= 0:
        return None
    loadings: Floats = off[i] / np.sqrt(square)
    loadings[i] = np.sqrt(square)
    misfit = np.abs(np.outer(loadings, loadings) - np.diag(loadings**2) - off).max()
    return loadings if misfit <= _CORRELATION_TOLERANCE and max(abs(loadings)) < 0.9999 else None
