"""Run the R code of each rank result in R, and record the code with what R prints.

Run from the repository root: python -m tests.reference.ranks_printouts
"""

import json
from functools import partial

import pandas as pd

from linmeans import OneWayModel, rank_sum, sign_test, signed_rank
from tests.helpers import REFERENCE, example, reference
from tests.reference.run_r import run_in_r


def on_samples(function, kind, name, paired=True, **options):
    samples = reference("ranks")[kind][name]
    samples = {key: [*samples[key], None] for key in ("x", "y")[: 1 + paired]}
    return samples, function(**samples, **options)


def on_model(data, formula, method, /, *arguments, fit=None, **options):
    model = OneWayModel(formula, data, **fit or {})
    return data, getattr(model, method)(*arguments, **options)


two, pairs = partial(on_samples, rank_sum, "two"), partial(on_samples, signed_rank, "paired")
signs = partial(on_samples, sign_test, "paired")
chicks = partial(on_model, example("chick_weights"), "np.log(weight) ~ feed")
plants = partial(on_model, example("plant_growth"), "weight ~ group")
awkward = partial(
    on_model,
    pd.DataFrame(
        {
            "unit sales": [4, None, 5, 7, 8, 9, 7, 10, 5, 7, 6, 9],
            "g": ['x"); quit("'] * 4 + ["<b>a|b</b>"] * 4 + ["50% & $5_a"] * 4,
            "w": [1, 2, 1, 3, 1, 0, 4, 1, 2, 1, 1, 5],
        }
    ),
    "`unit sales` ~ g",
    fit={"weights": "w", "weight_type": "frequency"},
)

CASES = {
    "rank sum": partial(two, "textbook"),
    "rank sum, one-sided": partial(two, "untied", alternative="less", value=-0.25, alpha=0.1),
    "rank sum, exact at 50": partial(two, "fifty", method="exact"),
    "rank sum, too few": partial(two, "textbook", alpha=0.001),
    "rank sum, ties": partial(two, "dogs", correct=False),
    "rank sum, exact ties": partial(two, "ratings", method="exact", value=1),
    "signed rank": partial(pairs, "untied", value=0.1),
    "signed rank, one sample": partial(pairs, "untied", paired=False, alternative="greater"),
    "signed rank, halfway p": lambda: ({"x": range(1, 9)}, signed_rank([*range(1, 9)])),
    "signed rank, zeros": partial(pairs, "sleep"),
    "signed rank, exact ties": partial(pairs, "ratings", method="exact", alternative="less"),
    "pratt": partial(pairs, "ratings", zeros="pratt", value=1),
    "pratt, uncorrected": partial(pairs, "ratings", zeros="pratt", correct=False),
    "pratt, exact": partial(pairs, "ratings", zeros="pratt", method="exact"),
    "sign": partial(signs, "ratings", value=-1, alpha=0.01),
    "sign, normal": partial(signs, "fifty", method="asymptotic", alternative="greater"),
    "kruskal": partial(chicks, "kruskal"),
    "kruskal, awkward": partial(awkward, "kruskal"),
    "fligner": partial(plants, "fligner"),
    "fligner, residuals": partial(
        on_model, example("tooth_growth"), "len ~ C(supp) + dose", "fligner"
    ),
    "two groups": partial(chicks, "rank_sum", ("soybean", "horsebean")),
    "two groups, awkward": partial(
        awkward, "rank_sum", ('x"); quit("', "50% & $5_a"), method="exact"
    ),
    "pairs": partial(chicks, "pairwise", "wilcoxon"),
    "pairs, one-sided": partial(plants, "pairwise", "wilcoxon", adjust="BH", alternative="less"),
    "pairs, awkward": partial(awkward, "pairwise", "wilcoxon", adjust="none"),
}


if __name__ == "__main__":
    jobs = [(data, result.summary().code) for data, result in (case() for case in CASES.values())]
    recorded = {
        name: {"code": code, "printout": printout}
        for name, (_, code), printout in zip(CASES, jobs, run_in_r(jobs), strict=True)
    }
    (REFERENCE / "ranks_printouts.json").write_text(json.dumps(recorded, indent=1) + "\n")
