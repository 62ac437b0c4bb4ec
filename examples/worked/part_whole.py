"""One breed against all dogs, under the three variances in Madansky's note on part and whole."""

from pathlib import Path

from linmeans import OneWayModel

dogs = OneWayModel("years ~ breed", Path(__file__).parent.parent / "data" / "dogs.csv")
for method in ("wincross", "pooled", "naep"):
    print(dogs.part_whole("A", method=method))
