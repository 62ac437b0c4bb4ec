"""Count the correct digits of F on NIST's ANOVA reference data, which you download yourself.

Usage: python examples/nist_accuracy.py FOLDER
"""

import math
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

from linmeans import OneWayModel

HEADER_LINES = 60


def exact_f(y, group):
    """F in rational arithmetic, on the very doubles that the model gets."""
    samples = [[Fraction(value) for value in y[group == label]] for label in np.unique(group)]
    total = sum(value**2 for sample in samples for value in sample)
    of_means = sum(sum(sample) ** 2 / len(sample) for sample in samples)
    of_grand_mean = sum(map(sum, samples)) ** 2 / len(y)
    between = (of_means - of_grand_mean) / (len(samples) - 1)
    return between / ((total - of_means) / (len(y) - len(samples)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for path in sorted(Path(sys.argv[1]).glob("*.dat")):
        group, y = np.loadtxt(path, skiprows=HEADER_LINES, unpack=True)
        ours = OneWayModel("y ~ C(group)", {"y": y, "group": group}).fvalue
        error = abs(Fraction(ours) / exact_f(y, group) - 1)
        print(f"{path.stem:8} {-math.log10(max(error, 1e-17)):.1f}")
