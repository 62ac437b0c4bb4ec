"""The covariance of a linear map of other estimates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from linmeans.core.contrasts import Contrasts, Family
from linmeans.core.estimates import Covariance
from linmeans.core.records import Floats
from linmeans.stats.covariance.low_rank import LowRank


@dataclass(frozen=True, eq=False)
class Mapped(Covariance):
    """The covariance of `transform` @ estimates, answered by that of the estimates."""

    source: Covariance
    transform: Any

    def _through(self, family: Family) -> Family:
        return Contrasts(family.sparse() @ self.transform)

    def _by_chunks(self, question: Callable[[Family], Floats], family: Family) -> Floats:
        entries_per_row = 2 * int(np.diff(self.transform.indptr).max(initial=1))
        chunks = family.chunks(2**21 // entries_per_row)
        return np.concatenate([question(self._through(chunk)) for chunk in chunks])

    def variances(self, family: Family) -> Floats:
        size = self.transform.shape[0]
        if len(family) > 50 * size:
            # For all pairs of many groups, one small matrix is far cheaper.
            return np.maximum(family.quadratic(self.source.matrix(Contrasts(self.transform))), 0)
        return self._by_chunks(self.source.variances, family)

    def matrix(self, family: Family) -> Floats:
        return self.source.matrix(self._through(family))

    def df(self, family: Family) -> Floats:
        if self.common_df is not None:
            return super().df(family)
        return self._by_chunks(self.source.df, family)

    def joint_reference(self, family: Family) -> tuple[float, float]:
        return self.source.joint_reference(self._through(family))


def mapped(source: Covariance, transform: Any) -> Covariance:
    """Return the covariance of a CSR array times the estimates, keeping what structure it can."""
    if isinstance(source, LowRank) and (kept := source.mapped(transform)) is not None:
        return kept
    return Mapped(source.common_df, source, transform)
