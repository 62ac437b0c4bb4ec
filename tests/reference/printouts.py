"""What R prints when it runs the `code` of our summaries.

Run from the repository root: python -m tests.reference.printouts
Each case's code is stored with its printout, so a test can tell that the printout is of that code.
"""

import json
from functools import cache, partial

import numpy as np
import pandas as pd

from linmeans import OneWayModel
from tests.helpers import REFERENCE, example
from tests.reference.run_r import run_in_r

HOSTILE = ["<b>x</b>", "50% & $5_a", 'x"); quit("', "a\\b|`c`\n日本"]
LONG = [f"{'a rather long name for package design ' * 2}{n}" for n in range(4)]


@cache
def frames():
    cereal = example("cereal").rename(columns={"sales": "y", "design": "g"})[["y", "g"]]
    row = np.arange(len(cereal))
    base = cereal.assign(
        y=cereal.y + np.sin(row).round(3),
        x=(20 + 3 * np.cos(2 * row)).round(3),
        w=1 + row * 7 % 4,
        block=[f"B{n % 3}" for n in row],
        store=row * 3 % 8,
        flag=row % 2 == 0,
    )
    return {
        "base": base,
        "large": base.assign(y=base.y * 1.7e11),
        "huge": base.assign(y=base.y * 1e150),
        "small": base.assign(y=base.y * 1.3e-9),
        "tiny": base.assign(y=base.y * 1e-150),
        "negative": base.assign(y=-1000 - base.y),
        "separated": base.assign(y=base.y + 1e4 * (base.g == 4)),
        "gaps": base.assign(y=base.y.mask(row % 9 == 1), w=base.w.mask(row == 4, 0)),
        "hostile": base.assign(g=[HOSTILE[n - 1] for n in base.g]),
        "long": base.assign(g=[LONG[n - 1] for n in base.g]),
        "numbers": base.assign(g=base.g.map({1: 100000.0, 2: 0.5, 3: -3.0, 4: 1e-5})),
        "names": base.rename(columns={"y": "unit sales in µg over the whole season", "g": "if"}),
        "backslash": base.assign(g=base.g.map({1: "a\\b\\c 日本", 2: "b", 3: "c", 4: "d\\"})),
        "times": base.assign(g=pd.Timestamp("2020-01-01") + pd.to_timedelta(12 * base.g, "h")),
        "ordered": base.assign(block=pd.Categorical(base.block, ["B2", "B0", "B1"], ordered=True)),
        "prices": base.rename(columns={"g": "1st g", "x": "cost $", "block": "block $"}),
        "flags": base.assign(y=base.x > 20),
        "six": pd.DataFrame({"y": [4, 12, 8, 17, 8, 11], "g": list("aaabbb")}),
        "equal": pd.DataFrame(
            {"y": [0.1, 0.7, 0.3, 0.9, 0.2, 0.6, 0.4, 0.8], "g": list("aaaabbbb")}
        ),
    }


def summary(data, formula="y ~ C(g)", call=None, **options):
    model = OneWayModel(formula, frames()[data], **options)
    return call(model).summary() if callable(call) else model.summary(command=call)


def from_table(call, cov_type=None):
    model = OneWayModel.from_summary(
        n=[121, 111, 191], mean=[4.158, 4.413, 4.162], sd=[0.902, 0.865, 0.814], labels=HOSTILE[:3]
    )
    return model.fit(cov_type).summary(command=call)


def case(data, *arguments, **options):
    return data, partial(summary, data, *arguments, **options)


NAMES = "`unit sales in µg over the whole season` ~ C(`if`)"
COVARIATES = "y ~ np.log(x) + C(g) + C(block) + I(x**2 / 3)"
CALLS = {
    "aov": "aov",
    "oneway.test": "oneway.test",
    "welch": OneWayModel.welch,
    "levene": OneWayModel.levene,
    "bartlett": OneWayModel.bartlett,
}

# R prints exactly our body.
EXACT = {
    **{name: case(name) for name in frames() if name not in ("names", "prices")},
    **{
        f"{name} {title}": case(name, call=call)
        for name in ("large", "small", "gaps", "equal")
        for title, call in CALLS.items()
    },
    **{f"names {title}": case("names", NAMES, call) for title, call in CALLS.items()},
    **{
        coding: case("base", f"y ~ C(g, {coding})") for coding in ("Sum", "Helmert", "Poly", "Diff")
    },
    "names": case("names", NAMES, weights="w"),
    "reference": case("base", "y ~ C(g, Treatment(3))"),
    "levels": case("base", "np.log(y + 1) ~ C(g, levels=[4, 2, 3, 1])"),
    "flag": case("base", "y ~ C(flag)"),
    "cells": case("base", "y ~ C(flag):C(block)"),
    "halfway residual": case("gaps", subset=np.arange(19) % 5 > 0),
    "halfway coefficient": case("gaps", subset=np.arange(19) % 6 < 5),
    "weights": case("gaps", weights="w"),
    "weights as an array": case("gaps", weights=frames()["gaps"].w.to_numpy()),
    "frequencies": case("gaps", weights="w", weight_type="frequency"),
    "covariates": case("gaps", COVARIATES),
    "covariates aov": case("base", COVARIATES, "aov"),
    "covariates levene": case("gaps", COVARIATES, OneWayModel.levene),
    "covariates bartlett": case("gaps", COVARIATES, OneWayModel.bartlett),
    "centred": case("gaps", "y ~ C(g) + standardize(x)"),
    "centred repeats": case("base", "y ~ C(g) + center(x)", weights="w", weight_type="frequency"),
    "centred deletion": case(
        "base", "y ~ C(g) + center(x)", lambda model: model.influence(deleted=[0, 1]).model
    ),
    "spline": case("gaps", "y ~ C(g) + bs(x, df=3)"),
    "bins": case("gaps", "I(y - y.median()) ~ C(pd.cut(x, 3))"),
    "weights as the grouping": case("base", "I(y / w) ~ C(w)", weights="w"),
    "weights as an array, pairs": case(
        "base", call=OneWayModel.pairwise, weights=frames()["base"].x
    ),
    "ordered block": case("ordered", "y ~ C(g) + C(block)"),
    "flags levene": case("flags", call=OneWayModel.levene),
    "comparison rank sum": case("base", "I(x > 20) ~ C(flag)", OneWayModel.rank_sum),
    "misread names": case(
        "prices", "y ~ C(`1st g`) + `cost $` + C(`block $`)", lambda model: model.pairwise("holm")
    ),
    "backslash pairs": case("backslash", call=lambda model: model.pairwise("holm")),
    "equal means pairs": case("equal", call=OneWayModel.pairwise),
    "clustered joint": case(
        "base", call=lambda model: model.pairwise().joint, cluster="store", cov_type="CR1"
    ),
    "no intercept": case("base", "y ~ x + C(g) - 1"),
    "trimmed": case("base", call=lambda model: model.levene("trimmed", trim=0.25)),
    "summaries": ("base", partial(from_table, None)),
    "summaries welch": ("base", partial(from_table, "oneway.test", "unequal")),
}

DESIGNS = {
    "pooled": {},
    "HC1": {"weights": "w", "weight_type": "sampling"},
    "HC3": {"cov_type": "HC3"},
    "unequal": {"cov_type": "unequal"},
    "CR1": {"cluster": "store", "cov_type": "CR1"},
    "CR2": {"cluster": "store", "weights": "w"},
}
ROWS = np.array([[0, -1, 1, 0], [1, 0.5, 0, 2]])
TESTS = {
    "lm": "lm",
    "anova": "anova",
    "omnibus": OneWayModel.omnibus,
    "t": lambda model: model.t_test((ROWS[:1], [2]), alternative="greater", alpha=0.1),
    "ts": lambda model: model.t_test(ROWS),
    "f": lambda model: model.f_test(ROWS),
}

# R prints the same numbers in a layout of its own.
SAME_NUMBERS = {
    **{
        f"{design} {title}": case("base", call=call, **options)
        for design, options in DESIGNS.items()
        for title, call in TESTS.items()
        if (design, title) != ("unequal", "f")
    },
    "HC3 covariates": case("gaps", "y ~ x + C(g) - 1", cov_type="HC3"),
    "CR2 covariates": case("gaps", "y ~ x + C(g, Sum)", cluster="store"),
    "clusters as an array": case("gaps", cluster=list("abcdefg" * 3)[:19]),
    "small covariates": case("small", "y ~ C(g) + x"),
    "summaries lm": ("base", partial(from_table, "lm")),
}


def main():
    cases = EXACT | SAME_NUMBERS
    jobs = [(frames()[data], build().code) for data, build in cases.values()]
    *outputs, version = run_in_r([*jobs, ({}, "cat(R.version.string)")])
    printouts = {
        name: {"code": lines, "printed": output}
        for name, (_, lines), output in zip(cases, jobs, outputs, strict=True)
    }
    printouts["r_version"] = version
    text = json.dumps(printouts, indent=1, ensure_ascii=False)
    (REFERENCE / "printouts.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
