"""Each group's mean, with its standard error and interval under the model."""

import numpy as np

from linmeans.core.anova import GroupEstimates
from linmeans.core.contrasts import Contrasts, Identity
from linmeans.stats.distributions.student import interval, t_critical
from linmeans.stats.fit import Fit
from linmeans.stats.linear import each_t


def group_estimates(fit: Fit, alpha: float, *, total: bool = False) -> GroupEstimates:
    """Return the groups' estimates, or if `total` the one row of the grand mean."""
    means, weight = fit.means, fit.moments.weight
    rows = Contrasts((weight / weight.sum())[None, :]) if total else Identity.of(len(means))
    mean, se, _, df = each_t(means, rows, ("Total",) if total else fit.levels.names)
    low, high = interval(mean, se * t_critical(alpha, df))
    return GroupEstimates(mean, se, df, low, high, rows.apply(means.offset) - np.mean(means.offset))
