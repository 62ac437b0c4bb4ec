"""Measure one contender on one job. `run.py` starts this in a process of its own."""

import ctypes
import gc
import importlib
import pickle
import resource
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from harness import RPeer

ONCE_SECONDS = 5.0  # A call this slow is not repeated.
REPEAT_SECONDS = 1.0
MAX_REPEATS = 200


class NoResultError(Exception):
    """A reason to report in place of a time."""


def cpu_time():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def status_mb(field):
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def reset_peak_memory():
    """Give the resident size after resetting its peak, or None where that takes Linux."""
    gc.collect()
    with suppress(AttributeError):
        # Otherwise the call could reuse, unseen, what was freed while the data was made.
        ctypes.CDLL(None).malloc_trim(0)
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return status_mb("VmRSS")


def clear_our_caches():
    """Forget tabulated distributions and the like, so that a repeat does all the work again."""
    for name, module in list(sys.modules.items()):
        if name.startswith("linmeans."):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()


def measure_python(call, data, check, clock):
    """Give the best time, and the extra memory of the first call."""

    def timed():
        clear_our_caches()
        start = clock()
        answer = call(data)
        return clock() - start, answer

    before = reset_peak_memory()
    first, answer = timed()
    memory = None if before is None else status_mb("VmHWM") - before
    check(answer)
    del answer
    times = []
    while first < ONCE_SECONDS and sum(times) < REPEAT_SECONDS and len(times) < MAX_REPEATS:
        times.append(timed()[0])
    return min([first, *times]), memory


def measure_r(peer, frame, check, folder, clock_name):
    """Give the best time inside R. Its memory is not measured."""
    if not shutil.which("Rscript"):
        raise NoResultError("missing: R")
    factors = frame.select_dtypes(exclude=["number", "bool"]).astype("category")
    frame.to_csv(folder / "data.csv", index=False)
    levels = [(name, level) for name in factors for level in factors[name].cat.categories]
    pd.DataFrame(levels, columns=["column", "level"]).to_csv(folder / "levels.csv", index=False)
    (folder / "setup.R").write_text(peer.setup, encoding="utf-8")
    (folder / "job.R").write_text(peer.code, encoding="utf-8")

    def run(repeat_seconds):
        script = Path(__file__).resolve().with_suffix(".R")
        command = ["Rscript", script, clock_name, str(repeat_seconds)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            state = "missing" if "no package called" in done.stderr else "failed"
            raise NoResultError(f"{state}: {done.stderr.partition('Calls:')[0]}")
        return float((folder / "seconds.txt").read_text())

    first = run(0)
    parts = pd.read_csv(folder / "answer.csv", float_precision="round_trip").groupby("key")["value"]
    answer = {key: part.to_numpy() for key, part in parts}
    check(answer.get(".", answer))
    return first if first >= ONCE_SECONDS else run(REPEAT_SECONDS), None


def compare(ours, theirs, tolerance, absolute):
    """Raise unless every part of the peer's answer agrees with ours."""
    if not isinstance(theirs, dict):
        ours, theirs = {"answer": ours}, {"answer": theirs}
    if not theirs:
        raise NoResultError("disagrees: no answer to compare")
    for key, part in theirs.items():
        mine, other = (np.asarray(side, dtype=float).ravel() for side in (ours[key], part))
        if len(mine) != len(other) or not len(mine):
            raise NoResultError(f"disagrees: {key} has {len(other)} values to our {len(mine)}")
        relative = tolerance[key] if isinstance(tolerance, dict) else tolerance
        wrong = ~np.isclose(mine, other, rtol=relative, atol=absolute)
        if wrong.any():
            raise NoResultError(f"disagrees: {key} is {other[wrong][0]}, ours {mine[wrong][0]}")


def measure(job, peer, folder, clock_name):
    """Time the peer, or us if it is None. Our answer waits in `folder` for the peers."""
    ours = folder / "ours.pickle"

    def check(answer):
        if peer is None and any(getattr(each, "same_answer", False) for each in job.peers):
            ours.write_bytes(pickle.dumps(answer))
        elif peer and peer.same_answer:
            tolerance = job.tolerance if peer.tolerance is None else peer.tolerance
            compare(pickle.loads(ours.read_bytes()), answer, tolerance, job.absolute)

    if isinstance(peer, RPeer):
        return measure_r(peer, job.data(), check, folder, clock_name)
    if peer and peer.imports:
        importlib.import_module(peer.imports)
    clock = cpu_time if clock_name == "cpu" else time.perf_counter
    return measure_python(peer.call if peer else job.ours, job.data(), check, clock)


def main(topic, job_index, peer_index, folder, clock_name):
    job = importlib.import_module(topic).JOBS[int(job_index)]
    peer = None if peer_index == "ours" else job.peers[int(peer_index)]
    if job.address_space_gb and sys.platform == "linux":
        # A stricter limit from the shell stays in force.
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_AS, [int(job.address_space_gb * 1e9)] * 2)
    try:
        outcome = measure(job, peer, Path(folder), clock_name)
    except ModuleNotFoundError as error:
        outcome = f"missing: {error.name}"
    except NoResultError as error:
        outcome = str(error)
    Path(folder, "outcome.pickle").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
