"""Reduce fits to the numbers of a paper's tables."""

from dataclasses import replace

import numpy as np

from linmeans.core.comparisons import Hypotheses
from linmeans.core.inference import FTest
from linmeans.core.levels import Levels
from linmeans.core.moments import Moments
from linmeans.core.options import quote
from linmeans.core.paper_tables import Balance, ModelColumn
from linmeans.core.provenance import Provenance
from linmeans.core.records import Floats, Ints
from linmeans.errors import DataError, warn
from linmeans.stats.anova import omnibus_test
from linmeans.stats.distributions.student import t_pvalue
from linmeans.stats.fit import Fit
from linmeans.stats.linear import each_t


def _omnibus_or_nan(fit: Fit, name: str, notes: list[str]) -> FTest:
    """Test the grouping. One undefined test should not cost the rest of the table."""
    try:
        return omnibus_test(fit)
    except DataError as error:
        notes.append(f"The omnibus test of {quote(name)} is NaN. {error}")
        warn(notes[-1])
        return FTest(np.nan, len(fit.levels) - 1, np.nan, np.nan)


def _in_pooled_sds(moments: Moments) -> Floats:
    """Return the means' offsets over the pooled SD, with weights scaled to average one."""
    variance = moments.ss_within / moments.weight.sum() / (1 - len(moments) / moments.nobs)
    return np.asarray(moments.offset / (np.sqrt(variance) or np.nan))


class BalanceRows:
    """Collects a balance table a variable at a time, so that only one fit is held at once.

    `group` gives the position in `levels` of each row of the user's table.
    """

    def __init__(self, levels: Levels, group: Ints, clusters: Ints | None) -> None:
        self.levels, self.group, self.clusters = levels, group, clusters
        self.counts = np.zeros(len(group))
        self.rows: dict[str, tuple[list[int], Moments, FTest]] = {}
        self.notes: list[str] = []

    def add(self, name: str, fit: Fit) -> None:
        """Describe and test one variable."""
        sample = fit.rows()
        self.counts[sample.rows.positions] = 1 if sample.counts is None else sample.counts
        positions = [self.levels.position(level) for level in fit.levels]
        self.rows[name] = positions, fit.moments, _omnibus_or_nan(fit, name, self.notes)

    def table(self) -> Balance:
        """Return the table, without the levels that no variable has."""
        shape = len(self.rows), len(self.levels)
        n, (mean, sd, scaled) = np.zeros(shape, np.int64), np.full((3, *shape), np.nan)
        for row, (positions, moments, _) in enumerate(self.rows.values()):
            n[row, positions], mean[row, positions] = moments.n, moments.mean
            sd[row, positions], scaled[row, positions] = moments.sd, _in_pooled_sds(moments)
        seen, used = np.flatnonzero(n.any(axis=0)), self.counts > 0
        group, clusters = self.group[used], None
        if self.clusters is not None:
            cells = np.unique(self.clusters[used].astype(np.int64) * shape[1] + group)
            clusters = np.bincount(cells % shape[1])[seen]
        table = Balance(
            variables=tuple(self.rows),
            levels=self.levels.take(seen),
            n=n[:, seen],
            mean=mean[:, seen],
            sd=sd[:, seen],
            standardized=scaled[:, seen] - scaled[:, seen[:1]],
            tests=tuple(test for *_, test in self.rows.values()),
            group_n=np.bincount(group, self.counts[used])[seen].astype(np.int64),
            group_clusters=clusters,
        )
        gaps = _gaps(table)
        for gap in gaps:
            warn(gap)
        return replace(table, notes=(*self.notes, *gaps))


def _gaps(table: Balance) -> list[str]:
    """Say which means and SDs are NaN."""
    effects = {
        0: "no value in {}: its mean there is NaN, and its test compares the other groups",
        1: "one value in {}, so its SD there is NaN",
    }
    return [
        f"{quote(name)} has {effect.format(table.levels.quoted(np.flatnonzero(n == count)))}."
        for name, n in zip(table.variables, table.n, strict=True)
        for count, effect in effects.items()
        if (n == count).any()
    ]


def model_column(
    name: str, fit: Fit, provenance: Provenance, rows: Hypotheses, reference: int
) -> ModelColumn:
    """Test each row, two-sided and without adjustment."""
    assert rows.family is not None
    labels, notes = rows.labels(), list(provenance.notes)
    estimate, se, statistic, df = each_t(fit.means, rows.family, labels)
    if rows.constants is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            statistic = (estimate - rows.constants) / se
        stated = zip(labels, rows.constants, strict=True)
        notes += [f"{label} is tested against {value:g}." for label, value in stated if value]
    omnibus = _omnibus_or_nan(fit, name, notes)
    return ModelColumn(
        name=name,
        provenance=replace(provenance, notes=tuple(notes)),
        labels=tuple(labels),
        estimate=estimate,
        se=se,
        pvalue=np.asarray(t_pvalue(statistic, df, "two-sided")),
        reference=reference,
        reference_mean=float(fit.means.values[reference]),
        omnibus_pvalue=omnibus.pvalue,
    )
