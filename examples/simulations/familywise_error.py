"""How often each pairwise method finds a difference among five equal means, at alpha = 0.05.

The data are simulated and normal. Prints the table in docs/comparisons.md:

    python examples/simulations/familywise_error.py [TRIALS]
"""

import sys

import numpy as np

from linmeans import OneWayModel

SIZES = [5, 8, 10, 15, 25]
SCENARIOS = {
    "equal SDs and sizes": ([12] * 5, [1] * 5),
    "equal SDs": (SIZES, [1] * 5),
    "small groups vary most": (SIZES, [3, 2.5, 2, 1.5, 1]),
    "large groups vary most": (SIZES, [1, 1.5, 2, 2.5, 3]),
}
SINGLE_STEP = ["lsd", "tukey", "maxt", "dunnett", "sidak", "bonferroni", "scheffe"]
STEPWISE = ["holm", "hochberg", "hommel", "fdr_bh", "fdr_by"]
UNEQUAL = ["games-howell", "dunnett", "holm"]


def null_model(rng, sizes, sds):
    """Draw each group's mean and SD, which are all that the methods use of normal rows."""
    mean = rng.normal(0, sds / np.sqrt(sizes))
    sd = sds * np.sqrt(rng.chisquare(sizes - 1) / (sizes - 1))
    return OneWayModel.from_summary(n=sizes, mean=mean, sd=sd)


def error_rates(sizes, sds, trials):
    rng = np.random.default_rng(0)
    sizes, sds = np.array(sizes), np.array(sds)
    # Under the pooled variance, a critical value depends on the sizes alone.
    first = null_model(rng, sizes, sds)
    critical = {method: first.pairwise(method).critical_value.to_numpy() for method in SINGLE_STEP}
    outcomes = []
    for _ in range(trials):
        model = null_model(rng, sizes, sds)
        unequal = model.fit(cov_type="unequal")
        # The pairs with the first level come first, and are Dunnett's.
        t = np.abs(model.pairwise("lsd").statistic.to_numpy())
        outcomes.append(
            [(t[: len(limit)] >= limit).any() for limit in critical.values()]
            + [model.pairwise(method).reject.any() for method in STEPWISE]
            + [unequal.pairwise(method).reject.any() for method in UNEQUAL]
        )
    return np.mean(outcomes, axis=0)


def main(trials):
    rates = np.array([error_rates(*scenario, trials) for scenario in SCENARIOS.values()])
    rows = [f"`{name}` | pooled" for name in SINGLE_STEP + STEPWISE]
    rows += [f"`{name}` | unequal" for name in UNEQUAL]
    print(f"| method | variances | {' | '.join(SCENARIOS)} |")
    print("|---|---|" + "--:|" * len(SCENARIOS))
    for row, each in zip(rows, rates.T, strict=True):
        print(f"| {row} | {' | '.join(f'{100 * rate:.1f}' for rate in each)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
