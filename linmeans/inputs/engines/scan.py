"""The fit's pass over the table: a pilot of its first rows, then one GROUP BY."""

from typing import NamedTuple

import narwhals as nw
import numpy as np
import pandas as pd

from linmeans.core.moments import Moments
from linmeans.core.records import Floats, Ints
from linmeans.errors import DataError
from linmeans.inputs.engines.backends import Frame, Total, Totals
from linmeans.inputs.engines.rows import Rows, unstable_table
from linmeans.inputs.engines.sums import centred_moments, extremes, read_sums, shifted_sums

MAX_GROUPS = 1_000_000
_PILOT_ROWS = 8192
# With fewer rows than this, a group's range says little about its spread.
_ROWS_TO_JUDGE = 8
# How far a group may be from a common shift, in its own ranges, where sums are plain and where
# they are exact. Past that each group needs a shift of its own, which costs a join.
_NEAR, _NEAR_IF_EXACT = 1 / 8, 10


class Shifts(NamedTuple):
    """What to subtract from y: its own value in each of some groups, and `common` in the rest."""

    common: float
    keys: Ints = np.empty(0, dtype=np.int64)
    own: Floats = np.empty(0)

    def added(self, rows: Rows, frame: Frame) -> Frame:
        """Add the column ``shift`` to a frame that has the labels."""
        if not len(self.keys):
            return frame.with_columns(shift=nw.lit(self.common))
        return rows.backend.with_shifts(rows.keyed(frame), self.keys, self.own, self.common)


def _too_many_groups() -> DataError:
    return DataError(
        f"The grouping has more than {MAX_GROUPS:,} levels, which is the limit for a lazy table. "
        "If it is a measurement or a row's identifier, bin it or choose another column; "
        "otherwise collect the table first."
    )


def _by_group(rows: Rows, frame: Frame, totals: Totals, shifts: Shifts) -> pd.DataFrame:
    """Return a row for each label, missing ones too, refusing any faulty row."""
    flags: Totals = {name: Total("sum", nw.col(name)) for name in rows.flags}
    grouped = rows.backend.totals(frame, rows.labels, {"size": Total("len"), **flags, **totals})
    grouped = shifts.added(rows, grouped.head(MAX_GROUPS + 1))
    table = rows.backend.fetch(grouped if len(shifts.keys) else rows.keyed(grouped))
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
    totals = {"count": Total("count", y), "sum": Total("sum", y), **extremes(y)}
    table = _by_group(rows, rows.frame.head(_PILOT_ROWS), totals, Shifts(0.0))
    if not len(table):
        raise DataError("The data has no rows. Check the table and any filter.")
    if len(table) > _PILOT_ROWS / 2:
        _refuse_identifiers(rows)
    table = table.dropna(subset=[*rows.labels, "low"])
    table = table[np.isfinite(table["sum"].astype(np.float64))]
    if not len(table):
        return Shifts(0.0)
    count, total, low, high = table[list(totals)].to_numpy(dtype=np.float64).T
    with np.errstate(all="ignore"):
        mean, spread = np.clip(total / count, low, high), high - low
        common = float(_short(count / count.sum() @ mean, np.median(spread)))
        gap = np.where(count >= _ROWS_TO_JUDGE, np.abs(mean - common), 0.0)
        if (gap <= (_NEAR_IF_EXACT if rows.backend.exact_sums else _NEAR) * spread).all():
            return Shifts(common)
        return Shifts(common, table["key"].to_numpy(), _short(mean, spread))


def scan(rows: Rows, shifts: Shifts, **others: Total) -> pd.DataFrame:
    """Return each label's size, key, flags, shift, and sums about that shift."""
    frame = shifts.added(rows, rows.frame).with_columns(d=nw.col("y") - nw.col("shift"))
    if rows.weighted and not rows.frequency:
        frame = frame.with_columns(log_weight=nw.when(~nw.col("y").is_null()).then(nw.col("w")))
        frame = rows.backend.call(frame, "log", ["log_weight"], "logs")
        others["log_weight"] = Total("sum", nw.col("logs"))
    sums = shifted_sums(nw.col("d"), weighted=rows.weighted)
    table = _by_group(rows, frame, sums | others, shifts)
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

    shift, exact = groups["shift"].to_numpy(dtype=np.float64), rows.backend.exact_sums
    return centred_moments(sums, shift, rescan, frequency=rows.frequency, exact=exact)
