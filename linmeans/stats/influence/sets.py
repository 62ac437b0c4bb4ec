"""Counting and listing sets of units, and the rule on which of them a search may delete."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from linmeans.core.records import Floats, Ints, Mask
from linmeans.core.sample import Sample
from linmeans.stats.influence.outcomes import BATCH, in_batches

ROWS_KEPT = 2
_COUNTLESS = 1e30


def ranges(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Return every (i, v) with low[i] <= v <= high[i], as two arrays."""
    lengths = np.maximum(high - low + 1, 0)
    owner = np.repeat(np.arange(len(low)), lengths)
    return owner, np.arange(len(owner)) - (np.cumsum(lengths) - lengths - low)[owner]


def count_subsets(copies: Ints, size: int) -> float:
    """Count the ways to pick `size` items from kinds with so many equal copies, up to 1e30."""
    kinds, size = len(copies), min(size, int(copies.sum()) - size)
    if size <= 0:
        return float(size == 0)
    if min(size, kinds - size) > 100:
        return _COUNTLESS
    ways: Floats = np.ones(1)
    for most, times in zip(*np.unique(np.minimum(copies, size), return_counts=True), strict=True):
        # The count is a coefficient in the product of the polynomials 1 + x + ... + x**copies.
        power: Floats = np.ones(most + 1)
        while times:
            if times % 2:
                ways = np.minimum(np.convolve(ways, power)[: size + 1], _COUNTLESS)
            times //= 2
            if times:
                power = np.minimum(np.convolve(power, power)[: size + 1], _COUNTLESS)
    return float(ways[size]) if size < len(ways) else 0.0


def subsets(copies: Ints, size: int) -> Iterator[Ints]:
    """Yield those ways in batches, as rising positions in the list of all copies, kind by kind."""
    first = np.cumsum(copies) - copies
    kind = np.repeat(np.arange(len(copies)), copies)
    pending: list[Ints] = [np.empty((1, 0), dtype=np.intp)] if size <= len(kind) else []
    while pending:
        stems = pending.pop()
        wanted = size - stems.shape[1]
        if not wanted:
            yield stems
            continue
        following = stems[:, -1] + 1 if stems.shape[1] else np.zeros(1, dtype=np.intp)
        low, high = kind[following], np.full(len(stems), kind[len(kind) - wanted])
        fitting = max(int(np.searchsorted(np.cumsum(high - low + 1), BATCH // size)), 1)
        if fitting < len(stems):
            pending.append(stems[fitting:])
        stem, chosen = ranges(low[:fitting], high[:fitting])
        pending.append(np.column_stack([stems[stem], np.maximum(first[chosen], following[stem])]))


def combinations(parts: Sequence[Ints]) -> Iterator[Ints]:
    """Yield in batches every set that joins one row of each part."""
    shape = [len(part) for part in parts]
    total = math.prod(shape)
    step = max(BATCH // max(sum(part.shape[1] for part in parts), 1), 1)
    for start in range(0, total, step):
        picks = unravel(np.arange(start, min(start + step, total)), shape)
        yield np.hstack([part[pick] for part, pick in zip(parts, picks, strict=True)])


def unravel(numbers: Ints, shape: Sequence[int]) -> list[Ints]:
    """Return the digits of numbers in a mixed base; `np.unravel_index` stops at 32 places."""
    digits = []
    for base in shape:
        numbers, digit = np.divmod(numbers, base)
        digits.append(digit)
    return digits


@dataclass(frozen=True)
class Units:
    """The rows or clusters that a search deletes, and how many rows each group can spare.

    Rows have a `group` each. Clusters have `shares`: the rows that each holds in each group.
    """

    copies: Ints
    spare: Ints
    group: Ints | None = None
    shares: Floats | None = None

    @classmethod
    def of(cls, sample: Sample, by_cluster: bool) -> "Units":
        """Return the units of a sample."""
        codes, k = sample.group.codes.astype(np.intp), len(sample.group.levels)
        sizes = np.bincount(codes, sample.counts).astype(np.int64)
        spare = np.where(sizes >= ROWS_KEPT, sizes - ROWS_KEPT, sizes)
        if by_cluster and sample.clusters is not None:
            shares = np.zeros((len(sample.clusters.levels), k))
            counts = 1.0 if sample.counts is None else sample.counts
            np.add.at(shares, (sample.clusters.codes, codes), counts)
            return cls(np.ones(len(shares), dtype=np.int64), spare, shares=shares)
        copies = np.ones(len(codes)) if sample.counts is None else sample.counts
        return cls(copies.astype(np.int64), spare, group=codes)

    def __len__(self) -> int:
        return len(self.copies)

    @property
    def most(self) -> int:
        """A size that no permitted set exceeds."""
        return int(self.spare.sum()) if self.shares is None else len(self) - 2

    def count(self, size: int) -> float:
        """Count the sets of one size, permitted or not."""
        return count_subsets(self.copies, size)

    def sets(self, size: int) -> Iterator[Ints]:
        """Yield every permitted set of one size, in batches."""
        copies = np.minimum(self.copies, size)
        unit = np.repeat(np.arange(len(self)), copies)
        for positions in subsets(copies, size):
            yield unit[positions][self.permitted(unit[positions])]

    def permitted(self, sets: Ints) -> Mask:
        """Mark the sets that take from no group more than it can spare."""
        size = sets.shape[1]
        if self.shares is not None:
            batches = in_batches(sets, size * len(self.spare) + 1)
            losses = (self.shares[batch].sum(axis=1) for batch in batches)
            return np.concatenate([(lost <= self.spare).all(axis=1) for lost in losses])
        if self.group is None or size <= self.spare.min():
            return np.ones(len(sets), dtype=bool)
        # Once sorted, a group that loses too many still stands `spare` places further on.
        groups = np.sort(self.group[sets], axis=1)
        further = np.arange(size) + self.spare[groups]
        same = np.take_along_axis(groups, np.minimum(further, size - 1), axis=1) == groups
        return np.asarray(~(same & (further < size)).any(axis=1))

    def available(self, gone: Ints) -> Ints:
        """Return the units that may be deleted next."""
        left = self.copies > np.bincount(gone, minlength=len(self))
        if self.shares is not None:
            left &= (self.shares + self.shares[gone].sum(axis=0) <= self.spare).all(axis=1)
        elif self.group is not None:
            lost = np.bincount(self.group[gone], minlength=len(self.spare))
            left &= (lost < self.spare)[self.group]
        return np.flatnonzero(left)
