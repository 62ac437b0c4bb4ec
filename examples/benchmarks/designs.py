"""Clusters, covariates and a large block factor."""

import numpy as np
import pandas as pd
from harness import Job, Peer

import linmeans


def experiment(rows, groups, units, *, nested):
    def make():
        rng = np.random.default_rng(0)
        unit = rng.integers(0, units, rows)
        group = unit % groups if nested else rng.integers(0, groups, rows)
        frame = pd.DataFrame({name: rng.normal(size=rows) for name in ("x1", "x2", "x3")})
        y = frame["x1"] + rng.normal(size=units)[unit] + rng.normal(size=rows)
        return frame.assign(y=y, g=pd.Categorical(group), unit=unit)

    return make


def cr2_pairs(frame):
    pairs = linmeans.OneWayModel("y ~ C(g)", frame, cluster="unit").pairwise()
    return pairs.estimate.to_numpy()[:4]


def statsmodels_cluster(frame):
    import statsmodels.formula.api as smf

    fit = smf.ols("y ~ C(g)", frame).fit(cov_type="cluster", cov_kwds={"groups": frame["unit"]})
    return fit.params.to_numpy()[1:]


def hc3(frame):
    model = linmeans.OneWayModel("y ~ C(g) + x1 + x2 + x3", frame, cov_type="HC3")
    model.anova_table()
    return model.bse.to_numpy()


def statsmodels_hc3(frame):
    import statsmodels.formula.api as smf

    return smf.ols("y ~ C(g) + x1 + x2 + x3", frame).fit(cov_type="HC3").bse.to_numpy()


def blocked(**options):
    def run(frame):
        model = linmeans.OneWayModel("y ~ C(g) + C(unit)", frame, **options)
        return [model.omnibus().pvalue, *model.pairwise().pvalue]

    return run


def statsmodels(call, target):
    return [Peer("statsmodels", call, target=target, imports="statsmodels.formula.api")]


BLOCKS = experiment(10**6, 10, 5000, nested=False)

JOBS = [
    *(
        Job(
            f"CR2 with all pairs, 100,000 rows, 200 clusters {where} 5 groups",
            experiment(100_000, 5, 200, nested=where == "within"),
            cr2_pairs,
            statsmodels(statsmodels_cluster, 1),
        )
        for where in ("within", "across")
    ),
    Job(
        "HC3 with 3 covariates, 1,000,000 rows, 10 groups",
        experiment(10**6, 10, 100, nested=False),
        hc3,
        statsmodels(statsmodels_hc3, 5),
    ),
    Job("5,000 blocks, 1,000,000 rows", BLOCKS, blocked(), memory_mb=1000),
    Job("5,000 blocks as clusters, CR2", BLOCKS, blocked(cluster="unit"), memory_mb=1000),
]
