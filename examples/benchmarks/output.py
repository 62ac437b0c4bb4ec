"""Printing a model, and showing a long table at a prompt."""

import numpy as np
import pandas as pd
from harness import Job, Peer

import linmeans


def make_frame(n_rows, n_groups):
    rng = np.random.default_rng(0)
    group = np.arange(n_rows) % n_groups
    return pd.DataFrame({"y": rng.normal(group % 3 / 10), "g": pd.Categorical(group)})


def ours(style):
    def printed(frame):
        model = linmeans.OneWayModel("y ~ C(g)", frame)
        str(model.summary(style))
        return model.fvalue

    return printed


def with_statsmodels(frame):
    from statsmodels.formula.api import ols

    fit = ols("y ~ C(g)", frame).fit()
    str(fit.summary())
    return fit.fvalue


def all_pairs():
    return linmeans.OneWayModel("y ~ C(g)", make_frame(10_000, 2000)).pairwise("bonferroni")


STATSMODELS = Peer("statsmodels", with_statsmodels, target=1, imports="statsmodels.formula.api")

JOBS = [
    Job("Fit and print as R, 1,000 rows", lambda: make_frame(1000, 10), ours("r"), [STATSMODELS]),
    Job(
        "Fit and print as Stata, 1,000 rows",
        lambda: make_frame(1000, 10),
        ours("stata"),
        [STATSMODELS],
    ),
    Job("Show 2 million comparisons at a prompt", all_pairs, lambda pairs: len(repr(pairs))),
]
