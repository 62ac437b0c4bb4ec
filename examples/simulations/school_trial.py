"""Simulate examples/data/school_trial.csv, a trial that assigns whole schools to three arms.

Each of three districts has six schools, two to each arm. Tutoring truly adds 6 points to a pupil's
score, and books add 2. No such trial took place.

    python examples/simulations/school_trial.py > examples/data/school_trial.csv
"""

import sys

import numpy as np
import pandas as pd

EFFECTS = {"control": 0, "books": 2, "tutoring": 6}
DISTRICTS = {"east": -3, "north": 0, "west": 4}
SCHOOLS_PER_ARM = 2


def simulate_school(number, district, arm, rng):
    size = max(round(rng.lognormal(np.log(14), 0.6)), 4)
    baseline = rng.normal(50 + DISTRICTS[district] + rng.normal(0, 3), 9, size)
    score = 20 + 0.7 * baseline + EFFECTS[arm] + rng.normal(0, 2.5) + rng.normal(0, 6, size)
    return pd.DataFrame(
        {
            "district": district,
            "school": number,
            "arm": arm,
            "sex": rng.choice(["boy", "girl"], size),
            "age": rng.normal(10.5, 0.5, size).round(1),
            "baseline": baseline.round().astype(int),
            "score": score.round().astype(int),
        }
    )


def simulate(seed=0):
    rng = np.random.default_rng(seed)
    arms = [*EFFECTS] * SCHOOLS_PER_ARM
    schools = [(district, arm) for district in DISTRICTS for arm in rng.permutation(arms)]
    return pd.concat(simulate_school(at, *school, rng) for at, school in enumerate(schools, 1))


if __name__ == "__main__":
    simulate().to_csv(sys.stdout, index=False, lineterminator="\n")
