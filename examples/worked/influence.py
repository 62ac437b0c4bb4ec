"""The examples of Bae's "An Influence Measure in Comparing Two Population Means", and one more."""

from pathlib import Path

import linmeans

DATA = Path(__file__).parent.parent / "data"


def load(name):
    data = linmeans.read(DATA / f"bae_{name}.csv")
    return data, linmeans.OneWayModel("value ~ sample", data)


def row(data, sample, value):
    return data.index[(data["sample"] == sample) & (data["value"] == value)][0]


# A case need not be extreme to change the conclusion.
data, model = load("a")
print(model.perturb(add="X", values=[30, 50, 58]))

# An outlier need not be influential, since it inflates the variance too.
data, model = load("b")
print(model.perturb(move=row(data, "X", 58), values=[58, 58 + 30, 58 + 51]))

# Two cases mask each other: neither flips the conclusion alone.
data, model = load("c")
print(model.influence(deleted=[row(data, "X", 58), row(data, "Y", 29)]))

# The rows with the largest Cook's distances are not those that the conclusion hangs on.
plants = linmeans.OneWayModel("weight ~ group", DATA / "plant_growth.csv")
print(plants.fragility())
print(plants.influence(deleted=plants.influence().to_frame()["cooks_d"].nlargest(2).index))
