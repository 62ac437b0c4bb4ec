"""Permutation tests, from the DataFrame to the p-value."""

import numpy as np
import pandas as pd
from harness import Job, OurJob, Peer

import linmeans

DRAWS = 9999
# Each side makes its own draws, so the p-values agree only to their Monte Carlo error.
TOLERANCE = {"statistic": 1e-9, "pvalue": 0.15}


def make_frame(n_groups, n_rows=1000):
    rng = np.random.default_rng(1)
    school = np.arange(n_rows) % 50
    return pd.DataFrame(
        {
            "y": rng.normal(size=n_rows),
            "g": pd.Categorical(school % n_groups),
            "x": rng.normal(size=n_rows),
            "school": school,
        }
    )


def ours(formula="y ~ C(g)", **options):
    def run(frame):
        test = linmeans.OneWayModel(formula, frame, **options).permutation_test(draws=DRAWS)
        return {"statistic": test.statistic, "pvalue": test.pvalue}

    return run


def with_scipy(statistic):
    def run(frame):
        from scipy.stats import permutation_test

        samples = [y.to_numpy() for _, y in frame.groupby("g", observed=True)["y"]]
        test = permutation_test(
            samples, statistic, vectorized=True, n_resamples=DRAWS, alternative="greater"
        )
        return {"statistic": test.statistic, "pvalue": test.pvalue}

    return run


def plain_f(*samples, axis):
    """F in bare NumPy, which is quicker than giving SciPy its own `f_oneway`."""
    sizes = np.array([sample.shape[axis] for sample in samples])
    means = np.stack([sample.mean(axis) for sample in samples], axis=-1)
    within = sum(sample.var(axis) * sample.shape[axis] for sample in samples)
    between = (means - (means @ sizes / sizes.sum())[..., None]) ** 2 @ sizes
    return between / (len(sizes) - 1) / (within / (sizes.sum() - len(sizes)))


def squared_welch_t(x, y, axis):
    variance = x.var(axis, ddof=1) / x.shape[axis] + y.var(axis, ddof=1) / y.shape[axis]
    return (x.mean(axis) - y.mean(axis)) ** 2 / variance


def scipy_f(*samples, axis):
    from scipy.stats import f_oneway

    return f_oneway(*samples, axis=axis).statistic


def against_scipy(name, n_groups, statistics, **options):
    peers = [
        Peer(f"SciPy, {how}", with_scipy(statistic), target=3, imports="scipy.stats")
        for how, statistic in statistics.items()
    ]
    return Job(name, lambda: make_frame(n_groups), ours(**options), peers, tolerance=TOLERANCE)


def against_pooled(name, formula, **options):
    return Job(name, lambda: make_frame(5), ours(formula, **options), [OurJob(FIVE_GROUPS)])


POOLED = {"f_oneway": scipy_f, "F in NumPy": plain_f}
WELCH = {"t in NumPy": squared_welch_t}
FIVE_GROUPS = "9,999 permutations, 1,000 rows, 5 groups"
JOBS = [
    against_scipy("9,999 permutations, 1,000 rows, 2 groups", 2, POOLED),
    against_scipy(FIVE_GROUPS, 5, POOLED),
    against_scipy("9,999 permutations, Welch, 2 groups", 2, WELCH, cov_type="unequal"),
    against_pooled("9,999 permutations, HC3 with a covariate", "y ~ C(g) + x", cov_type="HC3"),
    against_pooled("9,999 permutations, CR2 on 50 clusters", "y ~ C(g)", cluster="school"),
    against_pooled("9,999 permutations, CR2 with a covariate", "y ~ C(g) + x", cluster="school"),
]
