"""The fit's pass over the table: a pilot of its first rows, then one GROUP BY."""

from typing import NamedTuple

import narwhals as nw
import numpy as np
import pandas as pd

from linmeans.core.moments import Moments
from linmeans.core.records import Floats, Ints
from linmeans.errors import DataError
from linmeans.inputs.engines.backends import Frame
from linmeans.inputs.engines.rows import Rows, unstable_table
from linmeans.inputs.engines.sums import centred_moments, extremes, read_sums, shifted_sums

MAX_GROUPS = 1_000_000
_PILOT_ROWS = 8192
# With fewer rows than this, a group's range says little about its spread.
_ROWS_TO_JUDGE = 8
# A group's distance from the common shift, in its own ranges. Up to the first, plain sums will do;
# up to the second, exact ones. Past it each group needs a shift of its own, which costs a join.
_NEAR, _FAR = 1 / 8, 10


class Shifts(NamedTuple):
    """What to subtract from y: its own value in each of some groups, and `common` in the rest.

    `size` is about the largest difference that is left, where the sums have to be exact.
    """

    common: float
    keys: Ints = np.empty(0, dtype=np.int64)
    own: Floats = np.empty(0)
    size: float | None = None

    def of(self, keys: Ints) -> Floats:
        """Return the shift of each of these groups."""
        positions: Ints = pd.Index(self.keys).get_indexer(keys)
        return np.append(self.own, self.common)[positions]


def _too_many_groups() -> DataError:
    return DataError(
        f"The grouping has more than {MAX_GROUPS:,} levels, which is the limit for a lazy table. "
        "If it is a measurement or a row's identifier, bin it or choose another column; "
        "otherwise collect the table first."
    )


def _by_group(rows: Rows, frame: Frame, aggregates: dict[str, nw.Expr]) -> pd.DataFrame:
    """Return a row for each label, missing ones too, refusing any faulty row."""
    flags = {name: nw.col(name).sum() for name in rows.flags}
    grouped = frame.group_by(rows.labels).agg(size=nw.len(), **flags, **aggregates)
    table = rows.backend.fetch(rows.keyed(grouped.head(MAX_GROUPS + 1)))
    if len(table) > MAX_GROUPS:
        raise _too_many_groups()
    if "faulty" in table and table["faulty"].any():
        rows.refuse_fault()
    return table


def _refuse_identifiers(rows: Rows) -> None:
    """Count the labels in a part of the table, before the engine builds a total for every row."""
    labels = rows.frame.select(rows.labels).head(4 * MAX_GROUPS).unique()
    if rows.backend.fetch(labels.select(nw.len())).iloc[0, 0] > MAX_GROUPS:
        raise _too_many_groups()


def _short(values: Floats, spread: Floats) -> Floats:
    """Round to a small part of the spread, so that sums of whole numbers stay exact."""
    step = np.ldexp(1.0, np.frexp(spread)[1] - 8)
    rounded = np.round(values / step) * step
    return np.where((spread > 0) & np.isfinite(rounded), rounded, values)


def pilot(rows: Rows) -> Shifts:
    """Choose from the first rows the cheapest shifts that look likely to keep the digits."""
    y = nw.col("y")
    aggregates = {"count": y.count(), "mean": y.mean(), **extremes(y)}
    table = _by_group(rows, rows.frame.head(_PILOT_ROWS), aggregates)
    if not len(table):
        raise DataError("The data has no rows. Check the table and any filter.")
    if len(table) > _PILOT_ROWS / 2:
        _refuse_identifiers(rows)
    table = table[np.isfinite(table["mean"].astype(np.float64))].dropna(subset=rows.labels)
    if not len(table):
        return Shifts(0.0)
    count, mean, low, high = table[list(aggregates)].to_numpy(dtype=np.float64).T
    with np.errstate(all="ignore"):
        spread = high - low
        common = float(_short(count / count.sum() @ mean, np.median(spread)))
        gap = np.where(count >= _ROWS_TO_JUDGE, np.abs(mean - common), 0.0)
        if (gap <= _NEAR * spread).all():
            return Shifts(common)
        size = float((gap + spread).max())
        if (gap <= _FAR * spread).all() and not rows.weighted and 1e-100 < size < 1e100:
            return Shifts(common, size=size)
        return Shifts(common, table["key"].to_numpy(), _short(mean, spread))


def scan(rows: Rows, shifts: Shifts, **others: nw.Expr) -> pd.DataFrame:
    """Return each label's size, key, flags and sums about its shift."""
    frame, shift = rows.frame, nw.lit(shifts.common)
    if len(shifts.keys):
        own = rows.backend.upload(frame, {"key": shifts.keys, "shift": shifts.own})
        frame = rows.keyed(frame).join(own, on="key", how="left")
        shift = nw.col("shift").fill_null(shifts.common)
    frame = frame.with_columns(d=nw.col("y") - shift)
    if rows.weighted and not rows.frequency:
        frame = frame.with_columns(log_weight=nw.when(~nw.col("y").is_null()).then(nw.col("w")))
        frame = rows.backend.call(frame, "log", ["log_weight"], "logs")
        others["log_weight"] = nw.col("logs").sum()
    sums = shifted_sums(nw.col("d"), weighted=rows.weighted, size=shifts.size)
    table = _by_group(rows, frame, sums | others)
    # The pilot has eaten the start of a table that can be read only once, and the scan the rest.
    if not len(table) or not len(rows.backend.fetch(rows.frame.select("y").head(1))):
        raise unstable_table()
    return table


def group_moments(rows: Rows, groups: pd.DataFrame, shifts: Shifts) -> Moments:
    """Return the moments of some groups of a scan, scanning again if a shift proves too far off."""
    keys, sums = groups["key"].to_numpy(), read_sums(groups)
    if not np.isfinite(sums).all():
        rows.refuse_infinite()

    def rescan(means: Floats) -> pd.DataFrame:
        table = scan(rows, Shifts(shifts.common, keys, means), **extremes(nw.col("y")))
        labelled = table.dropna(subset=rows.labels).drop_duplicates("key")
        again = labelled.set_index("key").reindex(keys)
        if not np.array_equal(again["count"], groups["count"]):
            raise unstable_table()
        return again

    exact = shifts.size is not None
    return centred_moments(sums, shifts.of(keys), rescan, frequency=rows.frequency, exact=exact)
