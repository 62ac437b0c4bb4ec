"""What a benchmark declares. A topic is a file in this folder with a list named `JOBS`.

For example::

    from harness import Job, OurJob, Peer, RPeer

    def ours(frame):
        return linmeans.OneWayModel("y ~ C(g)", frame).fit().fvalue

    def with_scipy(frame):
        from scipy.stats import f_oneway

        return f_oneway(*(y for _, y in frame.groupby("g")["y"])).statistic

    JOBS = [
        Job("ANOVA, 10 groups", lambda: make_frame(10), ours, peers=[
            Peer("SciPy", with_scipy, target=3, imports="scipy.stats"),
            RPeer("R", "anova(lm(y ~ g, d))$F[1]", target=10),
        ]),
        Job("ANOVA, 1,000 groups", lambda: make_frame(1000), ours, memory_mb=100, peers=[
            OurJob("ANOVA, 10 groups", within=1.5),
        ]),
    ]

Every call returns its answer: numbers, or a dict of them (in R, a named list), of which a peer
may give only some. Each call runs in a process of its own, so `data` must be seeded. Do not name
a topic after a module that anything imports, as this folder comes first on the path.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

Tolerance = float | dict[str, float]


@dataclass(frozen=True)
class Peer:
    """Another Python package doing the job; we aim to be `target` times as fast.

    `call` imports the package itself, so that the topic loads without it. The module named in
    `imports` is loaded before the clock starts. `tolerance` replaces the job's. `same_answer` is
    false for a yardstick that computes something else, such as one plain pass over the data.
    """

    name: str
    call: Callable[[Any], Any]
    _: KW_ONLY
    target: float | None = None
    imports: str | None = None
    tolerance: Tolerance | None = None
    same_answer: bool = True


@dataclass(frozen=True)
class RPeer:
    """R `code` doing the job, timed inside R after `setup` has run.

    The job's data, a DataFrame, is `d`. Its categorical and text columns are factors.
    """

    name: str
    code: str
    _: KW_ONLY
    target: float | None = None
    setup: str = ""
    tolerance: Tolerance | None = None
    same_answer: bool = True


@dataclass(frozen=True)
class OurJob:
    """An earlier job of the same topic; we aim to take at most `within` times as long."""

    name: str
    _: KW_ONLY
    within: float | None = None


@dataclass(frozen=True)
class Job:
    """One task: `ours(data())`, beside its peers.

    Answers must agree to the relative `tolerance` (one number, or one for each key) plus
    `absolute`. `memory_mb` is the target for our peak memory beyond the data's. A process is
    stopped after `timeout` seconds, and may map `address_space_gb` (None for no limit).
    """

    name: str
    data: Callable[[], Any]
    ours: Callable[[Any], Any]
    peers: Sequence[Peer | RPeer | OurJob] = ()
    _: KW_ONLY
    tolerance: Tolerance = 1e-9
    absolute: float = 0.0
    memory_mb: float | None = None
    timeout: float = 300
    address_space_gb: float | None = 8
