"""Find rows of totals and averages, which would otherwise be analysed as data."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from linmeans.core.options import quote
from linmeans.errors import DataError
from linmeans.inputs.files.cells import Cells, Table, name_lines

_TOTAL = (
    r"(grand |sub-?)?totals?|totale|totaal|sum|summe|suma|somme|gesamt|gesamtergebnis|合计|合計"
)
_MEAN = r"(grand |overall )?(mean|average)|avg|mittelwert|moyenne|overall|all"
# These are skipped only beside a total or a mean.
_COMPANION = re.compile(
    r"(sd|sem?|std\.? ?(dev|err)?\.?|stdev|standard (deviation|error)|variance|median|n|count|"
    r"min|max):?",
    re.IGNORECASE,
)
# Only these words are taken for a summary without the numbers to prove it.
_SURE = re.compile(rf"({_TOTAL}|mean|average):?", re.IGNORECASE)
SUMMARY = re.compile(
    rf"(({_TOTAL})\b.*|.* (total|mean|average)|{_MEAN}):?|{_COMPANION.pattern}", re.IGNORECASE
)
_MOST_SUBTOTALS = 1000


def summary_rows(table: Table, typed: list[Any], notes: list[str]) -> NDArray[np.bool_]:
    """Flag the rows that sum up others. Refuse a last row that may be either a total or data."""
    words = _summary_words(table)
    if not words:
        _refuse_unlabelled_total(table, typed)
        return np.zeros(len(table.lines), dtype=bool)
    numbers = [values for values in map(_as_floats, typed) if np.isfinite(values).sum() > 2]
    flagged = _flag(words, table)
    closing = _closing_block(words, len(flagged))
    to_prove = [row for row in words if not _COMPANION.fullmatch(words[row])]
    has_subtotals = len(to_prove) > 1 and len(closing) < len(words)
    if not (has_subtotals and all(_sums_up(row, flagged, numbers) for row in to_prove)):
        # A word that also labels rows of data is a group's name.
        counts = Counter(words.values())
        closing = [row for row in closing if counts[words[row]] == 1]
        flagged = _flag(closing, table)
        if not any(_sums_up(row, flagged, numbers) for row in closing if row in to_prove):
            _refuse_unproven(table, closing, words)
            flagged[:] = False
    if flagged.any():
        rows = np.flatnonzero(flagged).tolist()
        notes.append(
            f"Skipped {name_lines([table.lines[row] for row in rows])} "
            f"({quote(words[rows[0]])}) as a summary of other rows. To keep every row, pass "
            "skipfooter=0 to read()."
        )
    return flagged


def _flag(rows: Iterable[int], table: Table) -> NDArray[np.bool_]:
    flagged = np.zeros(len(table.lines), dtype=bool)
    flagged[list(rows)] = True
    return flagged


def _summary_words(table: Table) -> dict[int, str]:
    """Return the word, such as ``Total``, in each row that has one."""
    words: dict[int, str] = {}
    for column in table.columns:
        if isinstance(column, Cells):
            for code, cell in enumerate(column.distinct):
                if len(words) >= _MOST_SUBTOTALS:
                    return words
                if isinstance(cell, str) and SUMMARY.fullmatch(cell):
                    rows = np.flatnonzero(column.codes == code)
                    if len(rows) + len(words) <= _MOST_SUBTOTALS and _may_sum_up(rows):
                        words.update(dict.fromkeys(rows.tolist(), cell))
    return words


def _may_sum_up(rows: NDArray[np.intp]) -> bool:
    """Tell summaries, which have data between them, from the rows of a group."""
    return bool(np.all(np.diff(rows) > 2))


def _closing_block(words: dict[int, str], length: int) -> list[int]:
    start = length
    while start - 1 in words:
        start -= 1
    return list(range(start, length))


def _as_floats(column: Any) -> NDArray[np.float64]:
    if column.dtype.kind not in "iufO":
        return np.full(len(column), np.nan)
    return np.asarray(pd.to_numeric(column, errors="coerce").astype(float))


def _sums_up(row: int, flagged: NDArray[np.bool_], numbers: list[NDArray[np.float64]]) -> bool:
    """Tell whether a row holds the sum or mean of the data above it, or of its last stretch."""
    data = np.flatnonzero(~flagged[:row])
    breaks = np.flatnonzero(np.diff(data) > 1)
    stretch = data[breaks[-1] + 1 :] if len(breaks) else data
    return any(
        _is_sum_or_mean(values[row], values[rows]) for values in numbers for rows in (data, stretch)
    )


def _is_sum_or_mean(value: float, above: NDArray[np.float64]) -> bool:
    above = above[np.isfinite(above)]
    if len(above) < 2 or not np.isfinite(value) or above.min() == above.max():
        return False
    # Allow for the rounding of what was printed.
    decimals = len(np.format_float_positional(value).partition(".")[2])
    slack = 0.51 * 10.0 ** -max(decimals, 1) + 1e-9 * abs(value)
    with np.errstate(all="ignore"):
        return bool(min(abs(above.sum() - value), abs(above.mean() - value)) <= slack)


def _refuse_unproven(table: Table, closing: list[int], words: dict[int, str]) -> None:
    for row in closing:
        if _SURE.fullmatch(words[row]):
            raise _doubt(table, closing[0], f"is labelled {quote(words[closing[0]])}")


def _refuse_unlabelled_total(table: Table, typed: list[Any]) -> None:
    """Refuse a last row that equals the sum of each column, where all columns are numbers."""
    if len(typed) < 2 or len(table.lines) < 5 or any(c.dtype.kind not in "iuf" for c in typed):
        return
    for column in typed:
        above, last = column.to_numpy()[:-1], column.iloc[-1]
        # A sum exceeds its first terms, if they are positive: most large files stop here.
        if above[:100].min() >= 0 and above[:100].max() > last:
            return
        with np.errstate(all="ignore"):
            if np.count_nonzero(above) < 3 or not np.isclose(np.nansum(above), last, 1e-9, 0):
                return
    raise _doubt(table, len(table.lines) - 1, "equals the sum of each column")


def _doubt(table: Table, row: int, reason: str) -> DataError:
    count = table.lines[-1] - table.lines[row] + 1
    return DataError(
        f"Line {table.lines[row]} {reason}, and may be a summary rather than data. Pass "
        f"skipfooter={count} to read() to leave it out, or skipfooter=0 to keep it."
    )
