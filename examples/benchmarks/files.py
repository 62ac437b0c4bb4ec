"""Reading a clean CSV of 100 MB, beside pandas.read_csv. The target is 1.3 times its time."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Job, Peer

import linmeans

MEGABYTES = 100
BLOCK_ROWS = 100_000


def two_columns(rng):
    arms = np.array([f"arm {letter}" for letter in "ABCDEFGHIJ"])
    return {"y": rng.normal(50, 10, BLOCK_ROWS), "g": rng.choice(arms, BLOCK_ROWS)}


def only_numbers(rng):
    return {
        "y": rng.normal(50, 10, BLOCK_ROWS).round(2),
        "g": rng.integers(0, 10, BLOCK_ROWS),
        "age": rng.integers(18, 90, BLOCK_ROWS),
        "site": rng.integers(0, 500, BLOCK_ROWS),
    }


def survey(rng):
    income = rng.lognormal(10, 1, BLOCK_ROWS).round(2)
    return {
        "person": [f"P{number}" for number in rng.integers(0, 10**9, BLOCK_ROWS)],
        **two_columns(rng),
        "age": rng.integers(18, 90, BLOCK_ROWS),
        "income": np.where(rng.random(BLOCK_ROWS) < 0.05, np.nan, income),
    }


def write(columns):
    """Write the file, which goes when the returned folder does, by repeating a block of rows."""
    header, _, block = (
        pd.DataFrame(columns(np.random.default_rng(0))).to_csv(index=False).partition("\n")
    )
    folder = tempfile.TemporaryDirectory()
    with open(path_in(folder), "w", newline="") as file:
        file.write(header + "\n")
        file.writelines([block] * round(MEGABYTES * 1e6 / len(block)))
    return folder


def path_in(folder):
    return Path(folder.name, "data.csv")


def answer(frame):
    return [*frame.shape, frame["y"].mean()]


def ours(folder):
    return answer(linmeans.read(path_in(folder)))


def with_pandas(folder):
    return answer(pd.read_csv(path_in(folder)))


JOBS = [
    Job(
        f"Read a 100 MB CSV, {name}",
        partial(write, columns),
        ours,
        peers=[Peer("pandas", with_pandas, target=1 / 1.3)],
    )
    for name, columns in {
        "values and labels": two_columns,
        "only numbers": only_numbers,
        "with identifiers and gaps": survey,
    }.items()
]
