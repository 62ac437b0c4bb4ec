"""t tests, part-whole comparisons and sample sizes."""

import numpy as np
import pandas as pd
from harness import Job, Peer, RPeer

import linmeans


def two_samples():
    return np.random.default_rng(0).normal(size=(2, 500_000))


def welch_with_scipy(samples):
    from scipy.stats import ttest_ind

    return ttest_ind(*samples, equal_var=False).pvalue


def segments():
    rng = np.random.default_rng(0)
    group = pd.Categorical(rng.integers(0, 8, 1_000_000))
    return pd.DataFrame({"y": rng.normal(size=len(group)), "g": group})


def each_segment(frame):
    return linmeans.OneWayModel("y ~ C(g)", frame).part_whole().pvalue.to_numpy()


def each_segment_with_scipy(frame):
    from scipy.stats import ttest_ind

    y, masks = frame["y"].to_numpy(), (frame["g"] == level for level in frame["g"].cat.categories)
    return [ttest_ind(y[mask], y[~mask], equal_var=False).pvalue for mask in masks]


def sizes(effects):
    return [linmeans.power_ttest(effect_size=d, power=0.8).n for d in effects["d"]]


def sizes_with_statsmodels(effects):
    from statsmodels.stats.power import tt_ind_solve_power

    return [tt_ind_solve_power(d, alpha=0.05, power=0.8) for d in effects["d"]]


JOBS = [
    Job(
        "Welch's t test, 500,000 + 500,000 rows",
        two_samples,
        lambda samples: linmeans.ttest(*samples, equal_var=False).pvalue,
        peers=[Peer("SciPy", welch_with_scipy, imports="scipy.stats")],
    ),
    Job(
        "Each of 8 groups against the whole, 1,000,000 rows",
        segments,
        each_segment,
        peers=[Peer("SciPy", each_segment_with_scipy, imports="scipy.stats")],
    ),
    Job(
        "Sample sizes of 20 t tests",
        lambda: pd.DataFrame({"d": np.linspace(0.1, 1, 20)}),
        sizes,
        peers=[
            Peer("statsmodels", sizes_with_statsmodels, imports="statsmodels.stats.power"),
            RPeer("R", "sapply(d$d, function(x) pwr::pwr.t.test(d = x, power = 0.8)$n)"),
        ],
        tolerance=1e-5,
    ),
]
