"""Estimates with a covariance and a rule for degrees of freedom: what every test asks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from linmeans.core.contrasts import Family
from linmeans.core.records import Floats, Record

CovType: TypeAlias = Literal["nonrobust", "unequal", "HC0", "HC1", "HC2", "HC3", "CR1", "CR2"]
HC_TYPES: tuple[CovType, ...] = ("HC0", "HC1", "HC2", "HC3")
CLUSTER_TYPES: tuple[CovType, ...] = ("CR1", "CR2")
COV_TYPES: tuple[CovType, ...] = ("nonrobust", "unequal", *HC_TYPES, *CLUSTER_TYPES)


class Covariance(Record, ABC):
    """The covariance of a vector of estimates, stored by its structure."""

    @property
    def diagonal(self) -> Floats | None:
        """The estimates' variances if they are independent, else None."""
        return None

    @abstractmethod
    def variances(self, family: Family) -> Floats:
        """Return the variance of each combination."""

    @abstractmethod
    def matrix(self, family: Family) -> Floats:
        """Return the covariance matrix of the combinations."""

    @abstractmethod
    def df(self, family: Family) -> Floats:
        """Return the degrees of freedom of each combination's t."""

    @abstractmethod
    def joint_reference(self, family: Family) -> tuple[float, float]:
        """Return (factor, df): factor × Wald / rows follows F(rows, df), for independent rows."""

    @abstractmethod
    def mapped(self, transform: Any) -> "Covariance":
        """Return the covariance of `transform` @ estimates, for a SciPy CSR array."""

    def equality_reference(self) -> tuple[float, float] | None:
        """Return `joint_reference` for "all estimates are equal", if there is a shortcut."""
        return None

    def solve(self, values: Floats) -> Floats | None:
        """Return V⁻¹ @ values for a matrix of columns, if the structure makes that cheap."""
        return None


@dataclass(frozen=True, eq=False)
class Estimates(Record):
    """A vector of estimates, each `origin` + `offset`, with their covariance."""

    offset: Floats
    covariance: Covariance
    origin: float = 0.0

    def __len__(self) -> int:
        return len(self.offset)

    @property
    def values(self) -> Floats:
        """The estimates."""
        return self.origin + self.offset

    def combine(self, family: Family) -> Floats:
        """Return the value of each combination. The origin never enters a true contrast."""
        return family.apply(self.offset) + self.origin * family.totals()
