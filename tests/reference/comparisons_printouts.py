"""Run the R code of some summaries in R, and keep what R prints.

From the repository root: python -m tests.reference.comparisons_printouts
"""

import json
from functools import cache

import pandas as pd

from linmeans import OneWayModel
from tests.helpers import REFERENCE, reference
from tests.reference.run_r import run_in_r

ODD = {"a": 'x"); quit("', "b": "50% & $5_a", "c": "<b>µ</b>", "d": "a - b"}
ADJUSTED = "y ~ C(g) + x + C(block)"


@cache
def data():
    frame = pd.DataFrame(reference("comparisons")["data"])
    return frame.assign(
        big=frame.y * -1e12,
        gaps=frame.y.mask(frame.index % 7 == 0),
        **{"odd label": frame.g.map(ODD)},
    )


def fit(formula="y ~ C(g)", **options):
    return OneWayModel(formula, data(), **options)


def summaries():
    return OneWayModel.from_summary(n=[5, 9, 7], mean=[1, 2.5, 2], sd=[1, 2, 0.5])


RESULTS = {
    "tukey": lambda: fit().pairwise(),
    "tukey_odd": lambda: fit("big ~ C(`odd label`) - 1").pairwise(alpha=0.025),
    "tukey_repeated": lambda: fit(
        "np.log(gaps) ~ g", weights="w", weight_type="frequency"
    ).pairwise(),
    "weighted": lambda: fit(weights="w").pairwise(),
    "games_howell": lambda: fit("gaps ~ g").pairwise("games-howell"),
    "odd": lambda: fit("big ~ C(`odd label`)").pairwise("fdr_by", control="a - b"),
    "log": lambda: fit("np.log(y) ~ C(g, Sum)").contrast("consec", adjust="scheffe", alpha=0.1),
    "shifted log": lambda: fit("np.log(y + 9) ~ g").pairwise("holm"),
    "one": lambda: fit(ADJUSTED).contrast("(a + b)/2 - c = 1", alternative="less"),
    "one_scheffe": lambda: summaries().contrast([1, -1, 0], adjust="scheffe"),
    "level": lambda: fit("y ~ I(x**2) + g + block", weights="w").contrast(["a = 5", "b - a"]),
    "unequal": lambda: fit(weights="w", cov_type="unequal").contrast("poly", adjust="sidak"),
    "HC3": lambda: fit(cov_type="HC3").pairwise("hommel", alternative="greater"),
    "CR1": lambda: fit(ADJUSTED, cluster="across", cov_type="CR1").pairwise(),
    "CR2": lambda: fit("gaps ~ g + x", cluster="within").contrast("eff", adjust="holm"),
    "joint": lambda: fit(cov_type="HC1").contrast(["a - b = 1", "c - d"]).joint,
}


if __name__ == "__main__":
    outputs = run_in_r((data(), result().summary().code) for result in RESULTS.values())
    printouts = {name: output.split("\n") for name, output in zip(RESULTS, outputs, strict=True)}
    text = json.dumps(printouts, indent=1, ensure_ascii=False)
    (REFERENCE / "comparisons_printouts.json").write_text(text + "\n", encoding="utf-8")
