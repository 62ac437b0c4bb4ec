"""Exact medians and trimmed means, found by narrowing a histogram.

A sort would hold a whole group in memory, and Spark's percentiles and DuckDB's quantiles take no
fractional weights. Each pass here keeps a few thousand totals a group, and narrows the search to
one bin, until that bin holds a single value.
"""

import narwhals as nw
import numpy as np
import pandas as pd

from linmeans.core.records import EPSILON, Floats
from linmeans.inputs.engines.residuals import RESIDUAL, Residuals, changed_table
from linmeans.inputs.engines.sums import extremes, read_sums

_MOST_BINS = 4096
_BINS_IN_ALL = 2**17


def _bin(search: int, n_bins: int) -> nw.Expr:
    """Return a residual's bin; all below the search's range share one, and so do all above."""
    low, high, width = (nw.col(f"{name}{search}") for name in ("low", "high", "width"))
    # Only the order of the bins matters, so it is no harm that some engines round in a cast.
    inside = ((RESIDUAL.clip(low, high) - low) / width * float(n_bins)).cast(nw.Int64)
    return inside + (high < RESIDUAL).cast(nw.Int64) - (low > RESIDUAL).cast(nw.Int64)


def _narrowed(bins: pd.DataFrame, mass: Floats, low: Floats, high: Floats) -> Floats:
    """Return the extremes of each group's bin in which the running weight reaches `mass`."""
    group = bins["group"].to_numpy(dtype=np.intp)
    running = pd.Series(read_sums(bins)[1]).groupby(group).cumsum().to_numpy()
    # Weights round differently in each pass: never step back out of the range.
    allowed = ((bins["low"] >= low[group]) & (bins["high"] <= high[group])).to_numpy()
    n_allowed = np.bincount(group[allowed], minlength=len(mass))
    if not n_allowed.all():
        raise changed_table()
    n_short = np.bincount(group[allowed & (running < mass[group])], minlength=len(mass))
    chosen = np.cumsum(n_allowed) - n_allowed + np.minimum(n_short, n_allowed - 1)
    return np.asarray(bins[["low", "high"]].to_numpy(dtype=np.float64)[allowed][chosen].T)


def _quantiles(residuals: Residuals, masses: list[Floats]) -> list[Floats]:
    """Return, for each mass, each group's least residual with that much weight up to it."""
    moments = residuals.moments
    n_bins = int(np.clip(_BINS_IN_ALL // len(moments), 2, _MOST_BINS))
    # By Chebyshev's inequality, a central quantile lies within a few SD of the mean.
    reach = 4 * np.sqrt(moments.ss / moments.weight)
    ranges = [np.array([-reach, reach]) for _ in masses]
    limits = [np.array([reach - np.inf, reach + np.inf]) for _ in masses]
    while any((low < high).any() for low, high in limits):
        constants: dict[str, Floats] = {}
        for at, (low, high) in enumerate(ranges):
            width = np.where(high > low, high - low, 1.0)
            constants |= {f"low{at}": low, f"high{at}": high, f"width{at}": width}
        cell = nw.sum_horizontal(_bin(at, n_bins) for at in range(len(masses)))
        bins = residuals.sums(extremes(RESIDUAL), constants, cell)
        ranges = limits = [
            _narrowed(bins, m, *each) for m, each in zip(masses, limits, strict=True)
        ]
    return [low for low, _ in limits]


def _slack(residuals: Residuals) -> Floats:
    """Return how far a running weight may be from a mark and still count as on it."""
    moments = residuals.moments
    return np.minimum(8 * EPSILON * np.sqrt(moments.n), 0.25 / moments.n) * moments.weight


def medians(residuals: Residuals) -> Floats:
    """Return each group's median residual. Whole weights give the median of the repeated rows."""
    half, slack = residuals.moments.weight / 2, _slack(residuals)
    low, high = _quantiles(residuals, [half - slack, half + slack])
    return (low + high) / 2


def trimmed_means(residuals: Residuals, trim: float) -> Floats:
    """Return each group's mean residual without floor(n × trim) observations at each end."""
    n, weight, slack = residuals.moments.n, residuals.moments.weight, _slack(residuals)
    cut = np.floor(n * trim) * (weight / n)
    if not cut.any():
        return cut
    low, high = _quantiles(residuals, [cut + slack, weight - cut - slack])
    # Pulling each tail in to its cut, then taking it away, counts a row on a cut in part.
    pulled_in = RESIDUAL.clip(nw.col("lower"), nw.col("upper")) * residuals.weight
    sums = residuals.sums({"total": pulled_in.sum()}, {"lower": low, "upper": high})
    return np.asarray((sums["total"].to_numpy() - cut * (low + high)) / (weight - 2 * cut))
