"""Tests of k groups on scores of their joint ranks: Kruskal-Wallis and Fligner-Killeen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from linmeans.core.inference import Inference
from linmeans.core.levels import Levels
from linmeans.core.ranks import GroupRanks
from linmeans.core.records import Floats, Ints
from linmeans.core.sample import Sample
from linmeans.errors import DataError
from linmeans.stats.centers import group_medians
from linmeans.stats.distributions.student import chi2_sf
from linmeans.stats.ranks.rounding import refuse_all_tied, rejoined
from linmeans.stats.ranks.tally import centred_midranks, midranks

_FEW_ROWS = 5
# Where a probe of the rows repeats values, a table of values by groups is quicker than a sort.
_PROBE, _MOSTLY_DISTINCT = 4_096, 0.9
# A change in a p-value smaller than this share of it is not worth a note.
_NOTABLE = 0.05
# How many times the rounding of one subtraction a residual may carry.
_RESIDUAL_ERROR = 256


class Scores(NamedTuple):
    """Each group's size and mean score, with the overall mean at zero, and the sums of squares."""

    n: Floats
    mean: Floats
    within: float

    @property
    def between(self) -> float:
        """The sum of squares between the groups."""
        return float(self.n @ self.mean**2)

    @property
    def mean_ranks(self) -> Floats:
        """Each group's mean rank, where the scores are ranks."""
        return np.asarray(self.mean + (self.n.sum() + 1) / 2)

    @property
    def variance(self) -> float:
        """The variance of all scores."""
        return (self.between + self.within) / (float(self.n.sum()) - 1)

    @property
    def chi_square(self) -> float:
        """The statistic for equal distributions."""
        return self.between / self.variance


def _cells(values: Floats, sample: Sample) -> tuple[Ints, Ints, Floats | None]:
    """Return cells of rows: each one's place among the distinct values, its group and its count."""
    codes, k = sample.group.codes, len(sample.group.levels)
    probe = values[:: max(len(values) // _PROBE, 1)]
    if len(np.unique(probe)) < _MOSTLY_DISTINCT * len(probe):
        seen, distinct = pd.factorize(values, size_hint=_PROBE)
        if len(distinct) * k <= len(values):
            seen *= k
            seen += codes
            table = np.bincount(seen, sample.counts, len(distinct) * k).reshape(-1, k)
            places, groups = np.divmod(np.arange(table.size), k)
            return places, groups, table[np.argsort(distinct)].ravel().astype(float)
    order = np.argsort(values)
    ordered, places = values[order], np.zeros(len(values), dtype=np.intp)
    np.cumsum(ordered[1:] != ordered[:-1], out=places[1:])
    weights = None if sample.counts is None else sample.counts[order]
    return places, codes[order].astype(np.intp), weights


def _score_groups(
    values: Floats, sample: Sample, score: Callable[[Floats], Floats], what: str
) -> Scores:
    """Rank all rows together and sum up each group. `score` maps runs of ties to centred scores."""
    refuse_all_tied(values.min(), values.max(), what)
    places, codes, weights = _cells(values, sample)
    scores = score(np.bincount(places, weights).astype(float))[places]
    n = np.bincount(codes, weights).astype(float)
    mean = np.bincount(codes, scores if weights is None else scores * weights) / n
    scores -= mean[codes]
    return Scores(n, mean, float(scores @ (scores if weights is None else scores * weights)))


def rank_groups(sample: Sample) -> Scores:
    """Return the groups' ranks, less the mean of all ranks."""
    return _score_groups(sample.y, sample, centred_midranks, "value")


def kruskal(ranks: Scores, levels: Levels) -> Inference:
    """Test that the groups have one distribution, from their mean ranks."""
    total, df = float(ranks.n.sum()), len(ranks.n) - 1
    uncorrected = ranks.between / (total * (total + 1) / 12)
    detail = GroupRanks(
        levels=levels,
        counts=ranks.n,
        # Rank sums are multiples of a half.
        rank_sums=np.round(2 * ranks.n * ranks.mean_ranks) / 2,
        uncorrected_statistic=uncorrected,
        uncorrected_pvalue=chi2_sf(uncorrected, df),
    )
    return Inference(
        kind="ranks.kruskal",
        method="Kruskal-Wallis rank sum test",
        label="equal distributions",
        statistic=ranks.chi_square,
        statistic_name="chi-squared",
        df=df,
        pvalue=chi2_sf(ranks.chi_square, df),
        detail=detail,
        notes=few_rows_note(ranks.n, levels, "chi-square"),
    )


def few_rows_note(n: Floats, levels: Levels, approximation: str) -> tuple[str, ...]:
    """Name the groups that are too small for a large-sample p-value."""
    few = np.flatnonzero(n < _FEW_ROWS)
    if not len(few):
        return ()
    subject = "Group {} has" if len(few) == 1 else "Groups {} have"
    return (
        f"{subject.format(levels.quoted(few))} fewer than {_FEW_ROWS} rows, so the "
        f"{approximation} approximation may be poor.",
    )


def _half_normal_scores(ties: Floats) -> Floats:
    total = ties.sum()
    # Counting down from the top keeps the digits of the largest scores.
    scores = -special.ndtri(midranks(ties[::-1])[::-1] / (2 * (total + 1)))
    return np.asarray(scores - ties @ scores / total)


def fligner(sample: Sample, label: str, *, of_residuals: bool) -> Inference:
    """Test that the groups have one spread, from the ranks of the distances to their medians.

    Raw data give R's distances bit for bit, and so its ties. Residuals carry each program's own
    rounding, so there the distances that only rounding tells apart are tied.
    """
    y, codes, df = sample.y, sample.group.codes, len(sample.group.levels) - 1
    if np.bincount(codes, sample.counts).max() <= 2:
        raise DataError(
            "The Fligner-Killeen test needs a group of at least 3 rows: with 2, both are equally "
            "far from their median, so the distances cannot vary. Use bartlett(), or more rows."
        )
    centres = group_medians(y, codes, df + 1, sample.counts)[codes]
    distances, magnitudes = np.abs(y - centres), np.maximum(np.abs(y), np.abs(centres))
    if of_residuals:
        magnitudes = np.full_like(y, _RESIDUAL_ERROR * magnitudes.max())

    def chi_square(values: Floats) -> float:
        what = "distance from a group's median"
        return _score_groups(values, sample, _half_normal_scores, what).chi_square

    joined = rejoined(distances, magnitudes)
    tied = chi_square(distances if joined is None else joined)
    statistic = tied if joined is None or of_residuals else chi_square(distances)
    pvalue, tied_pvalue = chi2_sf(statistic, df), chi2_sf(tied, df)
    note = (
        "Some distances from the medians are equal but for floating-point rounding, and were "
        f"ranked apart, as in R. With them tied the p-value is {tied_pvalue:.4g}."
    )
    return Inference(
        kind="ranks.fligner",
        method="Fligner-Killeen test of homogeneity of variances",
        label=label,
        statistic=statistic,
        statistic_name="chi-squared",
        df=df,
        pvalue=pvalue,
        notes=(note,) if abs(tied_pvalue - pvalue) > _NOTABLE * pvalue else (),
    )
