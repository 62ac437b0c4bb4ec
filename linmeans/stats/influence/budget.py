"""A limit on the work of a search."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from linmeans.core.progress import progress

_TICKS = 1000


class OverBudgetError(Exception):
    """The next step of a search would cost more than is left. Users never see it."""


class Budget:
    """Work in nominal seconds. They are counted, never timed, so every machine finds the same."""

    def __init__(self, seconds: float, advance: Callable[[int], object] = lambda _: None) -> None:
        self._seconds, self._spent, self._ticks, self._advance = seconds, 0.0, 0, advance

    @property
    def left(self) -> float:
        """The seconds not yet spent."""
        return self._seconds - self._spent

    def renew(self, seconds: float) -> None:
        """Leave exactly so much, for a last and shorter attempt."""
        self._spent = self._seconds - seconds

    def require(self, seconds: float) -> None:
        """Stop the search unless so much is left."""
        if seconds > self.left:
            raise OverBudgetError

    def spend(self, seconds: float) -> None:
        """Charge for a step that is about to be taken."""
        self.require(seconds)
        self._spent += seconds
        ticks = int(_TICKS * self._spent / self._seconds)
        self._advance(max(ticks - self._ticks, 0))
        self._ticks = max(ticks, self._ticks)


@contextmanager
def limited(seconds: float, description: str) -> Iterator[Budget]:
    """Run a block under a budget, with a progress bar. The block ends when the budget does."""
    with progress(_TICKS, description) as advance, suppress(OverBudgetError):
        yield Budget(seconds, advance)
