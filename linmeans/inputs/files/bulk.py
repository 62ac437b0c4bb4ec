"""Read the body of a large text file with pandas' parser.

Whatever pandas meets that the plan did not foretell sends the file back to the cell-by-cell
reader, which can name the line.
"""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from linmeans.inputs.files.cells import Cells, Table, tidy
from linmeans.inputs.files.delimited import split_rows
from linmeans.inputs.files.options import WHITESPACE, ReadOptions
from linmeans.inputs.files.plan import IrregularError, Plan, Role, make_plan
from linmeans.inputs.files.source import Content
from linmeans.inputs.files.spelling import MISSING
from linmeans.inputs.files.totals import SUMMARY

_MARKERS = ["NaN", "None", *MISSING, *map(str.lower, MISSING)]
_DTYPE_BY_ROLE = {"label": "category", "other": str}
_BLOCK_BYTES = 1 << 18


def read_bulk(
    content: Content, file: Path | None, options: ReadOptions, notes: list[str]
) -> tuple[Table, Plan] | None:
    """Return the table, or None if it must be read cell by cell.

    `file` holds the same bytes, if any does: given a path, newer pandas uses several threads.
    """
    if options.comment or options.skipfooter or isinstance(options.skiprows, frozenset):
        return None
    own_notes: list[str] = []
    try:
        plan = make_plan(content, options, own_notes)
        if plan.end < len(content):
            content, file = content[: plan.end], None
        table = _read_body(content, file, plan, options)
        table = _without_empty_lines(table, content, plan, options)
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None
    notes.extend(own_notes)
    return table, plan


def _read_body(content: Content, file: Path | None, plan: Plan, options: ReadOptions) -> Table:
    frame = _parse(content, file, plan, options)
    roles: list[Role] = [
        "label" if role == "text" and not _is_plain_text(frame[position]) else role
        for position, role in enumerate(plan.roles)
    ]
    if roles != plan.roles:
        frame = _parse(content, file, replace(plan, roles=roles), options)
    columns = [_checked(frame[position], role) for position, role in enumerate(roles)]
    for name, column in zip(plan.names, columns, strict=True):
        if name and isinstance(column, Cells) and name in column.distinct:
            raise IrregularError  # The header may be repeated.
    return Table(plan.names, columns, range(plan.first_line, plan.first_line + len(frame)))


def _parse(content: Content, file: Path | None, plan: Plan, options: ReadOptions) -> Any:
    """Parse the body, keeping blank lines so that each row's line is known."""
    roles = dict(enumerate(plan.roles))
    dtypes = {at: _DTYPE_BY_ROLE[role] for at, role in roles.items() if role in _DTYPE_BY_ROLE}
    # pandas counts a quoted cell over several lines as one line to skip.
    quotes = [line.count(options.quotechar.encode()) for line in content[: plan.start].splitlines()]
    by_path = file is not None and not any(count % 2 for count in quotes)
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            file if by_path else io.BytesIO(content[plan.start :]),
            skiprows=plan.first_line - 1 if by_path else 0,
            compression=None,
            sep=plan.sep,
            decimal=plan.decimal or ".",
            quotechar=options.quotechar,
            header=None,
            names=list(roles),
            index_col=False,
            skipinitialspace=plan.is_padded,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={at: _missing(plan.names[at], role, options) for at, role in roles.items()},
            dtype=dtypes or None,  # Even an empty dict slows pandas 2 by half.
        )


def _missing(name: str, role: Role, options: ReadOptions) -> list[str]:
    if role == "number":
        return ["", *_MARKERS, *options.missing_in(name)]
    # In text the markers are named only so that one which the sample missed shows up, at no cost.
    return _MARKERS if role == "text" else []


def _sample(column: Any) -> Any:
    """Return rows from all through a column, and its last ones, where totals would be."""
    return pd.concat([column.iloc[:: 1 + len(column) // 1000], column.iloc[-20:]])


def _is_plain_text(column: Any) -> bool:
    if column.dtype == bool:
        return True
    if pd.api.types.infer_dtype(column) != "string" or column.hasnans:
        return False
    sample = set(_sample(column).tolist())
    return all(tidy(text) == text and not SUMMARY.fullmatch(text) for text in sample)


def _checked(column: Any, role: Role) -> Any:
    """Return a column as a finished Series or as Cells, if it is what the plan foretold."""
    if role == "text":
        return (
            column.mask(empty) if column.dtype != bool and (empty := column == "").any() else column
        )
    if role != "number":
        return _as_cells(column)
    # A float may have rounded a long identifier in a column with gaps.
    if column.dtype.kind not in "iuf" or (column.dtype.kind == "f" and _has_long_integers(column)):
        raise IrregularError
    return column


def _has_long_integers(column: Any) -> bool:
    return any(2**53 < abs(value) < 2**64 for value in column.iloc[:1000].tolist())


def _as_cells(column: Any) -> Cells:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, found = column.array.codes, column.array.categories
    else:
        codes, found = column.factorize()
    texts = found.astype(str).tolist()
    if codes.min(initial=0) < 0 or re.search(r'[\r\n]|\0 +"', "\0".join(["", *texts])):
        raise IrregularError
    spellings = Cells.of(map(tidy, texts))
    merged = len(spellings.distinct) < len(texts)
    return Cells(spellings.distinct, spellings.codes[codes] if merged else codes)


def _without_empty_lines(table: Table, content: Content, plan: Plan, options: ReadOptions) -> Table:
    """Drop empty lines, having made sure that pandas has neither padded nor cut any other."""
    last = _blanks(table.columns[-1])
    suspects = np.flatnonzero(last)
    empty = suspects
    for column in table.columns[:-1] if len(suspects) else ():
        empty = empty[_blanks(column, empty)]
    if plan.sep != WHITESPACE:
        expected = (len(plan.names) - 1) * (len(table.lines) - len(empty))
        expected += _lines_at(empty, content, plan.start).count(plan.sep)
        surplus = _count(content, plan.start, plan.sep) - expected
        if surplus and surplus != sum(_count_inside(column, plan.sep) for column in table.columns):
            raise IrregularError
        suspects = empty
    elif _count(content, plan.start, "\n") + (content[-1:] != b"\n") != len(table.lines):
        raise IrregularError
    # A line of NA alone has parsed as an empty one does.
    bare = ReadOptions(quotechar=options.quotechar)
    rows = split_rows(_lines_at(suspects, content, plan.start), plan.sep, bare, [])
    filled = [row for row in rows if not row.is_empty]
    if any(len(row.cells) != len(plan.names) for row in filled):
        raise IrregularError
    keep = np.ones(len(last), dtype=bool)
    keep[np.delete(suspects, [row.line - 1 for row in filled])] = False
    if options.nrows is not None:
        keep &= np.cumsum(keep) <= options.nrows
    return table if keep.all() else table.take(keep)


def _blanks(column: Any, rows: Any = slice(None)) -> Any:
    if not isinstance(column, Cells):
        return pd.isna(column.array[rows])
    return column.codes[rows] == (column.distinct.index("") if "" in column.distinct else -1)


def _blocks(content: Content, start: int) -> Iterator[NDArray[np.uint8]]:
    """Yield the bytes in pieces that stay in cache, where NumPy outruns ``bytes.count``."""
    everything = np.frombuffer(content, dtype=np.uint8)
    return (everything[at : at + _BLOCK_BYTES] for at in range(start, len(content), _BLOCK_BYTES))


def _count(content: Content, start: int, character: str) -> int:
    count = 0
    for block in _blocks(content, start):
        if block.min() == 0:  # pandas would end the cell there.
            raise IrregularError
        count += int(np.count_nonzero(block == ord(character)))
    return count


def _count_inside(column: Any, sep: str) -> int:
    """Count the separators that stand in a column's quoted cells."""
    if not isinstance(column, Cells):
        if column.dtype.kind != "O":
            return 0
        column = _as_cells(column.dropna())
    inside = [text.count(sep) for text in column.distinct]
    return int(column.counts() @ inside) if any(inside) else 0


def _lines_at(rows: NDArray[np.intp], content: Content, start: int) -> str:
    """Return the text of the given rows of the body, one line each."""
    if not len(rows):
        return ""
    ends = [
        np.flatnonzero(block == ord("\n")) + (start + index * _BLOCK_BYTES + 1)
        for index, block in enumerate(_blocks(content, start))
    ]
    edges = np.concatenate([[start], *ends, [len(content)]])
    if rows[-1] + 1 >= len(edges):
        raise IrregularError
    return b"".join(content[edges[row] : edges[row + 1]] for row in rows).decode()
