"""Run each result's generated R code in R, and keep the code with what R printed.

From the repository's root: python -m tests.reference.classical_printouts
"""

import json

import numpy as np

import linmeans
from linmeans import OneWayModel, binomial_test, proportion_test, ttest, variance_test
from tests.helpers import REFERENCE, example
from tests.reference.run_r import definitions, run_in_r

X, Y = [11, 17, 16, None, 14, 15, 9], [12, 10, 15, 13, 19, 11, 30]
AWKWARD = {"casein": 'x"); quit("', "linseed": "50% & $5_a \\ <b>"}
CHICKS = example("chick_weights").replace(AWKWARD)
CHICKS = CHICKS.assign(w=np.arange(71) % 4, pen=np.arange(71) % 9, age=np.arange(71) ** 2 % 13)
CHICKS.loc[12, "weight"] = np.nan
PAIR = ["soybean", "horsebean"]


def chicks(formula="weight ~ C(feed)", **design):
    return OneWayModel(formula, CHICKS, **design)


# R prints exactly our text for these.
PRINTED = {
    "one sample": lambda: ttest(X, value=-1e6, alpha=0.1),
    "paired": lambda: ttest(X, Y, paired=True, value=0.5, alternative="less"),
    "pooled": lambda: ttest(X, Y),
    "welch": lambda: ttest(X, Y, equal_var=False, alternative="greater"),
    "ratio": lambda: variance_test(X, Y, value=2, alternative="greater"),
    "one rate": lambda: proportion_test(30000, 100000, value=1 / 3),
    "half": lambda: proportion_test(50, 100),
    "two rates": lambda: proportion_test([71, 45], [105, 87], correct=False, alternative="less"),
    "given rates": lambda: proportion_test([71, 45], [105, 87], value=[0.5, 0.6]),
    "many rates": lambda: proportion_test(range(1000, 1400, 10), 5000),
    "very many rates": lambda: proportion_test(range(1000, 1100), 5000),
    "binomial": lambda: binomial_test(443, 545),
    "large binomial": lambda: binomial_test(100000, 1000000, value=0.1, alternative="less"),
    "halfway p": lambda: binomial_test(0, 8),
    "impossible": lambda: binomial_test(1, 10, value=0),
    "paired power": lambda: linmeans.power_ttest(20, -0.5, kind="paired"),
    "one-sample power": lambda: linmeans.power_ttest(9, -1, kind="one-sample", alternative="less"),
    "size": lambda: linmeans.power_ttest(effect_size=0.5, power=0.8),
    "anova power": lambda: linmeans.power_anova(4, 30, 0.25, alpha=0.01),
    "size for rates": lambda: linmeans.power_proportions(0.5, 0.75, power=0.9),
    "first rate": lambda: linmeans.power_proportions(p2=0.75, n=50, power=0.8),
    "lower rate": lambda: linmeans.power_proportions(0.5, n=50, power=0.8, alternative="greater"),
    "level": lambda: linmeans.power_proportions(0.5, 0.75, 50, 0.9, alpha=None),
    "groups": lambda: chicks().ttest(list(AWKWARD.values())[::-1], value=2),
    "logs": lambda: chicks("np.log(weight) ~ C(feed)", cov_type="unequal").ttest(PAIR),
    "counts": lambda: chicks(weights="w", weight_type="frequency").ttest(PAIR),
    "summaries": lambda: OneWayModel.from_summary(n=[9, 7], mean=[3.1, 2], sd=[1, 1.5]).ttest(),
    "shapiro": lambda: chicks("weight ~ C(feed) + age").normality(),
    "repeated shapiro": lambda: chicks(weights="w", weight_type="frequency").normality(),
}

# For these R has no such printout, and the code gives the same numbers.
REFITTED = {
    "weights": lambda: chicks(weights="w").ttest(PAIR, value=3, alternative="greater"),
    "weighted welch": lambda: chicks(weights="w").ttest(PAIR, equal_var=False, alpha=0.1),
    "HC3": lambda: chicks("weight ~ age + C(feed) - 1", cov_type="HC3").ttest(PAIR),
    "CR1": lambda: chicks(cluster="pen", cov_type="CR1").ttest(PAIR, alternative="less"),
    "fewer clusters": lambda: chicks(cluster=np.arange(71) // 4, cov_type="CR1").ttest(PAIR),
    "CR2": lambda: chicks("weight ~ C(feed, Sum) + age", cluster="pen", weights="w").ttest(PAIR),
}


def main():
    codes = {name: result().summary().code for name, result in (PRINTED | REFITTED).items()}
    digits = "print <- function(x) cat(format(unlist(x[-1]), digits = 15))\n"
    samples = definitions({"x": X, "y": Y})
    outputs = run_in_r(
        (CHICKS, samples + digits * (name in REFITTED) + code) for name, code in codes.items()
    )
    kept = {
        name: {"code": code, "output": output}
        for (name, code), output in zip(codes.items(), outputs, strict=True)
    }
    text = json.dumps(kept, indent=1, ensure_ascii=False)
    (REFERENCE / "classical_printouts.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main()
