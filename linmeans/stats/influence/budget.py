"""A limit on the work of a search."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from linmeans.core.progress import progress

_TICKS = 1000


class OverBudgetError(Exception):
    """The next step of a search would cost more than is left. Users never see it."""


class Budget:
    """Work in nominal seconds. They are counted, never timed, so every machine finds the same.

    `report` is told of each charge.
    """

    def __init__(self, seconds: float, report: Callable[[float], None] = lambda _: None) -> None:
        self.left, self._report = seconds, report

    def require(self, seconds: float) -> None:
        """Stop the search unless so much is left."""
        if seconds > self.left:
            raise OverBudgetError

    def spend(self, seconds: float) -> None:
        """Charge for a step that is about to be taken."""
        self.require(seconds)
        self.left -= seconds
        self._report(seconds)


@contextmanager
def limited(seconds: float, description: str, expected: float | None = None) -> Iterator[Budget]:
    """Run a block until it or its budget ends, with a bar that is full at the `expected` cost."""
    done = 0.0

    def report(charge: float) -> None:
        nonlocal done
        shown, done = int(done), min(done + _TICKS * charge / (expected or seconds), _TICKS)
        advance(int(done) - shown)

    with progress(_TICKS, description) as advance, suppress(OverBudgetError):
        yield Budget(seconds, report)
