"""Read the body of a large text file with pandas' parser.

The first lines settle the header and what each column holds. Whatever pandas then meets that
they did not foretell sends the file back to the cell-by-cell reader, which can name the line.
"""

import io
import re
import warnings
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
import pandas as pd

from linmeans.inputs.files.cells import Cells, Row, Table, tidy
from linmeans.inputs.files.columns import note_on_labels
from linmeans.inputs.files.delimited import split_rows
from linmeans.inputs.files.layout import column_names, split_header
from linmeans.inputs.files.options import WHITESPACE, ReadOptions
from linmeans.inputs.files.spelling import COMMA, MISSING, POINT, is_missing, is_word
from linmeans.inputs.files.totals import SUMMARY

HEAD_BYTES = 1 << 16
SMALLEST_BYTES = 1 << 19
_LINE_END = re.compile(rb"\r\n|\r|\n")
_MISSING_NUMBERS = ["", "NaN", "None", *MISSING, *map(str.lower, MISSING)]
_PLAIN = {
    mark: re.compile(rf"[+-]?(?!0\d)\d+({re.escape(mark)}\d*)?([eE][+-]?\d+)?") for mark in ".,"
}

# Measurements are parsed by pandas, and text that seldom repeats is kept as it comes. Any other
# column is read as a Categorical, so that each of its spellings can be examined.
_Role = Literal["number", "prose", "cells"]


@dataclass(frozen=True)
class _Plan:
    names: list[str]
    roles: list[_Role]
    first_line: int
    sep: str
    decimal: str | None


def head_of(content: bytes) -> str:
    """Return the first whole lines of a file: enough of them to judge it by."""
    size = HEAD_BYTES
    while size < len(content) and len(_LINE_END.findall(content, 0, size)) < 200:
        size *= 4
    end = _LINE_END.search(content, size)
    return content[: end.end() if end else None].decode()


def read_bulk(
    content: bytes, head: str, sep: str, options: ReadOptions, notes: list[str]
) -> tuple[Table | None, str | None]:
    """Return the table and the decimal mark used, or no table if it must be read cell by cell."""
    if len(content) < SMALLEST_BYTES or not (sep + options.quotechar).isascii():
        return None, None
    if options.given & {"comment", "skipfooter"} or isinstance(options.skiprows, frozenset):
        return None, None
    own_notes: list[str] = []
    try:
        plan = _plan(head, sep, options, own_notes)
        start = _offset_of(plan.first_line, content)
        frame = _parse(content, start, plan, options)
        table = _as_table(frame, content, start, plan, options, own_notes)
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None, None
    notes.extend(own_notes)
    return table, plan.decimal


def _plan(head: str, sep: str, options: ReadOptions, notes: list[str]) -> _Plan:
    header, body = split_header(split_rows(head, sep, options, []), options, notes)
    if not body:
        raise ValueError("no data in the head")
    names = column_names(header, body, sep)
    names += [""] * (len(body[0].cells) - len(names))
    if any(len(row.cells) != len(names) for row in body) or any(
        row.cell(len(header.cells)) and not names[-1] for row in body
    ):
        raise ValueError("ragged lines")
    samples = [_sample(body, position) for position in range(len(names))]
    decimal = _decimal_mark(samples, sep, options)
    roles = [
        _role(name, cells, decimal, options) for name, cells in zip(names, samples, strict=True)
    ]
    return _Plan(names, roles, body[0].line, sep, decimal)


def _sample(body: list[Row], position: int) -> list[str]:
    cells = (row.cells[position] for row in body[:2000])
    return [cell for cell in cells if cell and not is_missing(cell)]


def _decimal_mark(samples: list[list[str]], sep: str, options: ReadOptions) -> str | None:
    """Return the mark that the options give, or that some column of numbers proves."""
    if options.decimal or options.thousands in (",", "."):
        return options.decimal or ("." if options.thousands == "," else ",")
    for mark, other in ((".", COMMA), (",", POINT)):
        for cells in samples:
            if all(map(_PLAIN[mark].fullmatch, cells)) and None in map(other.parse, cells):
                return mark
    return None


def _role(name: str, cells: list[str], decimal: str | None, options: ReadOptions) -> _Role:
    if options.missing_in(name) or options.dtype_of(name) or not options.keep_default_na:
        return "cells"
    if len(set(cells)) <= min(100, len(cells) / 2):
        return "cells"
    if all(map(_PLAIN[decimal or "."].fullmatch, cells)):
        return "number"
    return "prose" if all(map(is_word, cells)) else "cells"


def _offset_of(line: int, content: bytes) -> int:
    return 0 if line == 1 else next(islice(_LINE_END.finditer(content), line - 2, None)).end()


def _parse(content: bytes, start: int, plan: _Plan, options: ReadOptions) -> Any:
    """Parse the body, keeping blank lines so that each row's line is known."""
    stream = io.BytesIO(content)
    stream.seek(start)
    roles = dict(enumerate(plan.roles))
    missing = {"number": _MISSING_NUMBERS, "prose": [""], "cells": []}
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            stream,
            sep=plan.sep,
            decimal=plan.decimal or ".",
            quotechar=options.quotechar,
            header=None,
            names=list(roles),
            index_col=False,
            nrows=options.nrows,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={position: missing[role] for position, role in roles.items()},
            dtype={
                position: "category" if role == "cells" else str
                for position, role in roles.items()
                if role != "number"
            },
        )


def _as_table(
    frame: Any, content: bytes, start: int, plan: _Plan, options: ReadOptions, notes: list[str]
) -> Table:
    columns = []
    for position, (name, role) in enumerate(zip(plan.names, plan.roles, strict=True)):
        column = frame[position]
        if role == "cells":
            column = _as_cells(column)
        elif role == "prose":
            column = _tidy_prose(name, column, content, options, notes)
        elif column.dtype.kind not in "iuf":
            raise ValueError("a word among numbers")
        elif plan.decimal is None and column.dtype.kind == "f" and plan.sep == ";":
            raise ValueError("a point that may mark thousands")
        columns.append(column)
    table = Table(plan.names, columns, range(plan.first_line, plan.first_line + len(frame)))
    if not _blanks(columns[-1]).any():
        return table
    return _without_blank_lines(table, content, start, plan, options)


def _as_cells(column: Any) -> Cells:
    spellings = Cells.of(tidy(text) for text in column.cat.categories)
    codes = column.cat.codes.to_numpy()
    if codes.min() < 0 or any("\n" in text or "\r" in text for text in spellings.distinct):
        raise ValueError("a cell over several lines")
    if len(spellings.distinct) < len(spellings.codes):
        codes = spellings.codes[codes]
    return Cells(spellings.distinct, codes)


def _tidy_prose(
    name: str, column: Any, content: bytes, options: ReadOptions, notes: list[str]
) -> Any:
    if any(SUMMARY.fullmatch(text.strip()) for text in column.iloc[-12:].dropna()):
        raise ValueError("a row of totals")
    if options.quotechar.encode() in content and column.str.contains("\n", regex=False).any():
        raise ValueError("a cell over several lines")
    if not content.isascii():
        column = column.map(tidy, na_action="ignore")
    elif b" " in content or b"\t" in content:
        column = column.str.strip()
    markers = column[column.isin(_MISSING_NUMBERS[1:])]
    if len(markers):
        notes.append(note_on_labels(name, markers.unique().tolist()))
    return column


def _blanks(column: Any) -> Any:
    if isinstance(column, Cells):
        if "" not in column.distinct:
            return np.zeros(len(column.codes), dtype=bool)
        return column.codes == column.distinct.index("")
    return column.isna().to_numpy()


def _without_blank_lines(
    table: Table, content: bytes, start: int, plan: _Plan, options: ReadOptions
) -> Table:
    """Drop empty lines, having made sure that pandas has padded no short one."""
    suspects = np.flatnonzero(_blanks(table.columns[-1]))
    if plan.sep != WHITESPACE:
        # No line has too many separators, so the right total means that none has too few.
        expected = (len(plan.names) - 1) * len(table.lines)
        found = content.count(plan.sep.encode(), start)
        if found == expected + sum(_count_inside(column, plan.sep) for column in table.columns):
            suspects = np.flatnonzero(np.logical_and.reduce([*map(_blanks, table.columns)]))
    bare = ReadOptions(quotechar=options.quotechar)
    rows = split_rows(_lines_at(suspects, content, start), plan.sep, bare, [])
    if any(len(row.cells) != len(plan.names) and not row.is_empty for row in rows):
        raise ValueError("a short line")
    keep = np.ones(len(table.lines), dtype=bool)
    keep[suspects] = False
    keep[suspects[[row.line - 1 for row in rows if not row.is_empty]]] = True
    if keep.all():
        return table
    if options.nrows is not None:
        raise ValueError("empty lines were counted as rows")
    return table.take(keep)


def _count_inside(column: Any, sep: str) -> int:
    if isinstance(column, Cells):
        return int(column.counts() @ [text.count(sep) for text in column.distinct])
    return 0 if column.dtype.kind in "iuf" else int(column.str.count(re.escape(sep)).sum())


def _lines_at(rows: Any, content: bytes, start: int) -> str:
    """Return the text of the given rows of the body, one line each."""
    if not len(rows):
        return ""
    ends = np.flatnonzero(np.frombuffer(content, dtype=np.uint8, offset=start) == ord("\n"))
    edges = np.concatenate([[0], ends + 1, [len(content) - start]]) + start
    if rows[-1] + 1 >= len(edges) or content.count(b"\r") not in (0, content.count(b"\n")):
        raise ValueError("lines that end in other ways")
    return b"".join(content[edges[row] : edges[row + 1]] for row in rows).decode()
