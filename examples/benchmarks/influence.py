"""Each row's influence, and the fewest rows that flip a conclusion."""

from functools import partial

import numpy as np
import pandas as pd
from harness import Job, OurJob, Peer, RPeer

from linmeans import OneWayModel

MEASURES = ("student_resid", "cooks_d", "dffits")


def groups(rows, count):
    rng = np.random.default_rng(0)
    codes = rng.integers(count, size=rows)
    return pd.DataFrame({"y": rng.normal(size=rows) + codes / 50, "g": pd.Categorical(codes)})


def two_groups(t, draw="standard_normal"):
    """10,000 rows whose t statistic is near `t`."""
    y, codes = getattr(np.random.default_rng(0), draw)(size=10_000), np.arange(10_000) % 2
    y += codes * (y[codes == 0].mean() - y[codes == 1].mean() + t * y.std() / 50)
    return pd.DataFrame({"y": y, "g": pd.Categorical(codes)})


def each_row(frame):
    table = OneWayModel("y ~ C(g)", frame).influence().to_frame()
    return {name: table[name].to_numpy()[:100] for name in MEASURES}


def each_row_statsmodels(frame):
    from statsmodels.formula.api import ols

    table = ols("y ~ C(g)", frame).fit().get_influence().summary_frame()
    return {name: table[name].to_numpy()[:100] for name in MEASURES}


def fewest(frame):
    result = OneWayModel("y ~ C(g)", frame).fragility()
    assert result.certified
    return result.size


def refits(frame):
    from statsmodels.formula.api import ols

    return [ols("y ~ C(g)", frame.drop(row)).fit().pvalues.iloc[1] for row in range(100)]


REFITS = Peer(
    "100 statsmodels refits", refits, target=1, imports="statsmodels.formula.api", same_answer=False
)

JOBS = [
    Job(
        "influence, 2,000 rows",
        partial(groups, 2_000, 4),
        each_row,
        [
            Peer(
                "statsmodels", each_row_statsmodels, target=300, imports="statsmodels.formula.api"
            ),
            RPeer("R", 'list(cooks_d = influence.measures(lm(y ~ g, d))$infmat[1:100, "cook.d"])'),
        ],
    ),
    Job("influence, 1,000,000 rows", partial(groups, 1_000_000, 10), each_row, memory_mb=300),
    Job(
        "influence, 1,000,000 rows, 1,000 groups",
        partial(groups, 1_000_000, 1_000),
        each_row,
        [OurJob("influence, 1,000,000 rows", within=2)],
        memory_mb=300,
    ),
    Job("fragility, 10,000 rows, t = 0.5", partial(two_groups, 0.5), fewest, [REFITS]),
    Job("fragility, 10,000 rows, t = 4", partial(two_groups, 4), fewest, [REFITS]),
    Job("fragility, 10,000 rows, t = 25", partial(two_groups, 25), fewest, [REFITS]),
    Job(
        "fragility, 10,000 skewed rows, t = 4",
        partial(two_groups, 4, "lognormal"),
        fewest,
        [REFITS],
    ),
]
