"""Rank tests: Kruskal-Wallis and Fligner-Killeen at scale, exact p-values, and large intervals."""

import numpy as np
import pandas as pd
from harness import Job, OurJob, Peer, RPeer

import linmeans


def make_frame(rows, groups, decimals=None):
    rng = np.random.default_rng(0)
    codes = np.arange(rows) % groups
    y = rng.normal(size=rows) + codes / np.sqrt(rows)
    order = rng.permutation(rows)
    y = y if decimals is None else y.round(decimals)
    return pd.DataFrame({"y": y[order], "g": pd.Categorical(codes[order])})


def split(frame):
    return [y.to_numpy() for _, y in frame.groupby("g", observed=True)["y"]]


def by_model(method):
    return lambda frame: getattr(linmeans.OneWayModel("y ~ C(g)", frame), method)().statistic


def by_scipy(function, target=None):
    def call(frame):
        from scipy import stats

        return getattr(stats, function)(*split(frame)).statistic

    return Peer("SciPy", call, target=target, imports="scipy.stats")


def exact_pvalue(frame):
    return linmeans.rank_sum(*split(frame), method="exact").pvalue


def with_interval(frame):
    test = linmeans.rank_sum(*split(frame))
    return [test.estimate, test.ci_low, test.ci_high]


LARGE_INTERVAL = "Rank sum with its interval, 50,000 + 50,000 rows"

JOBS = [
    Job(
        "Kruskal-Wallis, 1,000,000 rows, 10 groups",
        lambda: make_frame(1_000_000, 10),
        by_model("kruskal"),
        peers=[by_scipy("kruskal", target=2)],
        tolerance=1e-8,  # SciPy subtracts 3(N + 1) from a sum of nearly that size.
    ),
    Job(
        "Kruskal-Wallis, 1,000,000 rows with many ties",
        lambda: make_frame(1_000_000, 10, decimals=1),
        by_model("kruskal"),
        peers=[by_scipy("kruskal", target=2)],
        tolerance=1e-8,
    ),
    Job(
        "Fligner-Killeen, 1,000,000 rows, 10 groups",
        lambda: make_frame(1_000_000, 10),
        by_model("fligner"),
        peers=[by_scipy("fligner")],
    ),
    Job(
        "Exact rank sum with ties, 100 + 100 rows",
        lambda: make_frame(200, 2, decimals=1),
        exact_pvalue,
        peers=[
            # With equal sizes the distribution is symmetric, so coin's two-sided rule is ours.
            RPeer(
                "R coin",
                'as.numeric(pvalue(wilcox_test(y ~ g, d, distribution = "exact")))',
                setup="library(coin)",
                target=3,
            )
        ],
    ),
    Job(LARGE_INTERVAL, lambda: make_frame(100_000, 2), with_interval),
    Job(
        "Rank sum with its interval, 500,000 + 500,000 rows",
        lambda: make_frame(1_000_000, 2),
        with_interval,
        peers=[OurJob(LARGE_INTERVAL)],
        memory_mb=500,
    ),
]
