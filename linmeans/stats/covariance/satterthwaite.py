"""CR2's degrees of freedom: Satterthwaite's, and the HTZ test of Pustejovsky and Tipton (2018).

Under the working model, cluster i's score for contrast s and cluster j's for contrast t have
covariance P[s, t](i, j) = left[s, i] · right[t, j], plus a term of its own when i = j. Both rules
need sums of squares of P over all pairs of clusters. Summing over the clusters first turns these
into sums over pairs of columns, so the cost is linear in the clusters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from linmeans.core.contrasts import Family
from linmeans.core.records import Floats, Ints, Record
from linmeans.errors import DataError
from linmeans.stats.covariance.clustered import Clustered

MAX_JOINT_ENTRIES = 20_000_000
_CHUNK_ENTRIES = 2**22
# A contrast whose expected CR2 variance is below this share of its true one has no estimate of it.
_UNSEEN = 1e-9


@dataclass(frozen=True, eq=False)
class ClusterBatch(Record):
    """Clusters of one shape. Each matrix acts on a contrast's entries at `parameters`."""

    parameters: Ints
    own: Floats
    columns: Ints
    left: Floats
    right: Floats


@dataclass(frozen=True, eq=False)
class Satterthwaite(Clustered):
    """CR2's scores, with what their degrees of freedom need."""

    level_scale: Floats
    slope_scale: Floats
    batches: tuple[ClusterBatch, ...]

    @cached_property
    def _width(self) -> int:
        return 1 + max(int(batch.columns.max()) for batch in self.batches)

    def _scaled(self, family: Family) -> Floats:
        """Return the contrasts as unit columns, in the coordinates where X'WX = I."""
        levels, slopes = np.split(family.dense(), [len(self.level_scale)], axis=1)
        scaled = np.hstack([levels * self.level_scale, slopes @ self.slope_scale]).T
        return np.asarray(scaled / np.linalg.norm(scaled, axis=0))

    def _stack(self, blocks: list[Floats], *, separate: bool) -> Any:
        """Lay clusters × columns × contrasts out as a sparse matrix with a row per cluster.

        Each contrast has its own columns, and if `separate` its own rows too.
        """
        from scipy.sparse import csr_array

        count, n_clusters = blocks[0].shape[2], self.level_scores.shape[0]
        values, rows, columns, first = [], [], [], 0
        for batch, block in zip(self.batches, blocks, strict=True):
            # Where a cluster holds a whole level, that level's entries are only rounding.
            size = np.abs(block)
            cluster, local, contrast = np.nonzero(size > 1e-14 * size.max(axis=1, keepdims=True))
            values.append(block[cluster, local, contrast])
            rows.append(first + cluster + (contrast * n_clusters if separate else 0))
            columns.append(batch.columns[cluster, local] + contrast * self._width)
            first += len(block)
        shape = (n_clusters * (count if separate else 1), count * self._width)
        places = (np.concatenate(rows), np.concatenate(columns))
        return csr_array((np.concatenate(values), places), shape=shape)

    def _column_products(self, contrasts: Floats, *, separate: bool) -> Any:
        """Return Σ over clusters of right ⊗ left."""
        from scipy.sparse import csr_array

        local = [(batch, contrasts[batch.parameters]) for batch in self.batches]
        left = self._stack([batch.left @ part for batch, part in local], separate=separate)
        right = self._stack([batch.right @ part for batch, part in local], separate=separate)
        if 8 * left.nnz > left.shape[0] * left.shape[1] and not separate:
            return csr_array(right.toarray().T @ left.toarray())
        return csr_array(right.T @ left)

    def df(self, family: Family) -> Floats:
        per_row = self._width + sum(batch.left.size for batch in self.batches)
        chunks = family.chunks(_CHUNK_ENTRIES // per_row)
        return np.concatenate([self._single_df(self._scaled(chunk)) for chunk in chunks])

    def _single_df(self, contrasts: Floats) -> Floats:
        products = self._column_products(contrasts, separate=True)
        squares = products.multiply(products.T).sum(axis=1).reshape(-1, self._width).sum(axis=1)
        expected = np.zeros(contrasts.shape[1])
        for batch in self.batches:
            part = contrasts[batch.parameters]
            shared = ((batch.left @ part) * (batch.right @ part)).sum(axis=1)
            whole = shared + (part * (batch.own @ part)).sum(axis=1)
            expected += whole.sum(axis=0)
            squares += (whole**2 - shared**2).sum(axis=0)
        seen = expected > _UNSEEN
        return np.where(seen, expected**2 / np.where(seen, squares, 1.0), np.nan)

    def _within_clusters(self, contrasts: Floats) -> tuple[Floats, float]:
        """Return Σ P(j, j), and what the own terms add to the sum of squares."""
        count = contrasts.shape[1]
        expected, extra = np.zeros((count, count)), 0.0
        step = max(_CHUNK_ENTRIES // count**2, 1)
        for batch in self.batches:
            for start in range(0, len(batch.own), step):
                some = slice(start, start + step)
                part = contrasts[batch.parameters[some]]
                shared = (batch.left[some] @ part).swapaxes(1, 2) @ (batch.right[some] @ part)
                whole = shared + part.swapaxes(1, 2) @ batch.own[some] @ part
                expected += whole.sum(axis=0)
                extra += _wishart_terms(whole) - _wishart_terms(shared)
        return expected, extra

    def _check_joint_size(self, count: int) -> None:
        ones = [np.ones((*batch.columns.shape, 1)) for batch in self.batches]
        pattern = self._stack(ones, separate=False)
        if max((pattern.T @ pattern).nnz * count**2, pattern.nnz * count) > MAX_JOINT_ENTRIES:
            raise DataError(
                f"CR2's joint test of {count:,} restrictions is too large to compute for this "
                'model. Test fewer at once, or use cov_type="CR1".'
            )

    def joint_reference(self, family: Family) -> tuple[float, float]:
        from scipy.sparse import csr_array

        count = len(family)
        self._check_joint_size(count)
        contrasts = self._scaled(family)
        values, vectors = np.linalg.eigh(self._within_clusters(contrasts)[0])
        if values[0] <= 0:
            return np.nan, np.nan
        contrasts = contrasts @ (vectors / np.sqrt(values))
        products = self._column_products(contrasts, separate=False)
        entries = products.tocoo()
        row, column = entries.row % self._width, entries.col % self._width
        places = (entries.row - row + column, entries.col - column + row)
        blockwise_transpose = csr_array((entries.data, places), shape=products.shape)
        del entries, row, column, places
        variance = (
            products.multiply(products.T).sum() + products.multiply(blockwise_transpose).sum()
        )
        eta = count * (count + 1) / (float(variance) + self._within_clusters(contrasts)[1])
        return (eta - count + 1) / eta, eta - count + 1


def _wishart_terms(matrices: Floats) -> float:
    """Sum tr(M²) + tr(M)² over a stack of symmetric matrices."""
    return float((matrices**2).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum())
