"""Planned contrasts, written in each of the ways that the model takes."""

from pathlib import Path

from linmeans import OneWayModel

DATA = Path(__file__).parent.parent / "data"

cereal = OneWayModel("sales ~ C(design)", DATA / "cereal.csv")
planned = {
    "1 against 2": [1, -1, 0, 0],
    "1 against 3": {1: 1, 3: -1},
    "1, 2 against 3, 4": "([1] + [2])/2 - ([3] + [4])/2",
    "1, 3 against 2, 4": [0.5, -0.5, 0.5, -0.5],
    "1 against the rest": "[1] - ([2] + [3] + [4])/3",
}
print(cereal.contrast(planned).to_frame().to_string())
print(cereal.contrast(planned["1, 3 against 2, 4"], alternative="less"))

fish = OneWayModel("length ~ C(diet)", DATA / "fish.csv")
print(fish.contrast([[1, 0, -1], [1, -0.5, -0.5]]).to_frame().to_string())
