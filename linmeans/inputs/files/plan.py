"""Judge a large text file from its first lines and from short stretches all through it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import pandas as pd

from linmeans.errors import DataError
from linmeans.inputs.files.cells import Row
from linmeans.inputs.files.delimited import find_separator, split_rows
from linmeans.inputs.files.layout import (
    MOST_FOOTNOTES,
    column_names,
    split_header,
    without_footnotes,
)
from linmeans.inputs.files.options import ReadOptions
from linmeans.inputs.files.source import Content
from linmeans.inputs.files.spelling import COMMA, POINT, is_missing, is_word
from linmeans.inputs.files.totals import SUMMARY

LINE_END = re.compile(rb"\r\n|\r|\n")
_HEAD_LINES = 120
_STRETCHES, _STRETCH_BYTES = 40, 200
_TAIL_BYTES = 1 << 14
_PLAIN = {
    mark: re.compile(rf"[+-]?(?!0\d)\d+({re.escape(mark)}\d*)?([eE][+-]?\d+)?") for mark in ".,"
}

# pandas types a "number" or "text" column by itself, the sample having shown nothing to mend.
# Each distinct cell of the rest is examined: "label" columns hold words, and "other" ones may not.
Role: TypeAlias = Literal["number", "text", "label", "other"]


class IrregularError(ValueError):
    """The file is not as its sample foretold, and must be read cell by cell."""


@dataclass(frozen=True)
class Plan:
    """How to read the body, which begins at `first_line` and runs from byte `start` to `end`."""

    names: list[str]
    roles: list[Role]
    first_line: int
    start: int
    end: int
    sep: str
    is_padded: bool
    decimal: str | None


def make_plan(content: Content, options: ReadOptions, notes: list[str]) -> Plan:
    """Find the header and each column's role."""
    ends = [
        end.end() for end, _ in zip(LINE_END.finditer(content), range(_HEAD_LINES), strict=False)
    ]
    head = content[: max(ends, default=0)].decode("utf-8-sig")
    sep = find_separator(head, options)
    header, body = split_header(split_rows(head, sep, options, []), options, notes)
    if not body or not (sep + options.quotechar).isascii():
        raise IrregularError
    names = column_names(header, body, sep)
    spare = len(body[0].cells) - len(names)
    if any(len(row.cells) != len(names) + spare or any(row.cells[len(names) :]) for row in body):
        raise IrregularError
    names += [""] * spare
    sample = body + _stretches(content, ends[-1], sep, options)
    rows = [row.cells for row in sample if len(row.cells) == len(names)]
    if not rows:
        raise IrregularError
    columns = [
        [cell for cell in cells if cell and cell not in options.missing_in(name)]
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    ]
    spellings = [{cell for cell in set(cells) if not is_missing(cell)} for cells in columns]
    decimal = _decimal_mark(spellings, options)
    roles = [
        _customised(_role(cells, distinct, decimal, sep), name, options)
        for name, cells, distinct in zip(names, columns, spellings, strict=True)
    ]
    first, end = body[0].line, _end_of_body(content, header, sample, sep, options, notes)
    return Plan(names, roles, first, [0, *ends][first - 1], end, sep, f"{sep} " in head, decimal)


def _stretches(content: Content, start: int, sep: str, options: ReadOptions) -> list[Row]:
    rows, bare = [], ReadOptions(quotechar=options.quotechar)
    for stretch in range(_STRETCHES):
        offset = start + (len(content) - start) * stretch // _STRETCHES
        begin = content.find(b"\n", offset) + 1
        end = content.find(b"\n", begin + _STRETCH_BYTES)
        if 0 < begin < end:
            with suppress(DataError):  # It may begin or end inside a quoted cell.
                rows += split_rows(content[begin:end].decode(), sep, bare, [])
    return rows


def _end_of_body(
    content: Content,
    header: Row,
    sample: list[Row],
    sep: str,
    options: ReadOptions,
    notes: list[str],
) -> int:
    """Return the byte at which any footnotes begin."""
    lines = content[-_TAIL_BYTES:].splitlines(keepends=True)[1:][-2 * MOST_FOOTNOTES :]
    rows = split_rows(b"".join(lines).decode(), sep, ReadOptions(quotechar=options.quotechar), [])
    rows = [row for row in rows if not row.is_empty]
    above = [row for row in sample[:_HEAD_LINES] if not row.is_empty]
    kept = len(without_footnotes(header, above + rows, [])) - len(above)
    if kept == len(rows) or options.skipfooter == 0 or options.nrows is not None:
        return len(content)
    skipped = content[: len(content) - sum(map(len, lines))].count(b"\n")
    without_footnotes(header, above + [Row(skipped + line, cells) for line, cells in rows], notes)
    return len(content) - sum(map(len, lines[rows[kept].line - 1 :]))


def _decimal_mark(columns: list[set[str]], options: ReadOptions) -> str | None:
    """Return the mark that the options give, or that some column of numbers proves."""
    if options.decimal or options.thousands in (",", "."):
        return options.decimal or ("." if options.thousands == "," else ",")
    for mark, other in ((".", COMMA), (",", POINT)):
        for cells in columns:
            if all(map(_PLAIN[mark].fullmatch, cells)) and None in map(other.parse, cells):
                return mark
    return None


def _customised(role: Role, name: str, options: ReadOptions) -> Role:
    if options.dtype_of(name) is not None or not options.keep_default_na:
        return "other"
    return "label" if role == "text" and options.missing_in(name) else role


def _text_is_objects() -> bool:
    """Tell whether pandas holds text as Python objects, which are slower to check than codes."""
    return bool(getattr(pd.Series(["a"]).dtype, "storage", "python") == "python")


def _role(cells: list[str], distinct: set[str], decimal: str | None, sep: str) -> Role:
    if not all(map(_PLAIN[decimal or "."].fullmatch, distinct)):
        if all(map(is_word, set(cells))) and not any(map(SUMMARY.fullmatch, distinct)):
            return "label" if 2 * len(distinct) < len(cells) and _text_is_objects() else "text"
        return "label" if any(map(is_word, distinct)) else "other"
    if decimal is None and sep == ";" and any("." in cell for cell in distinct):
        return "other"
    # Older pandas keeps 17 digits and counts leading zeros among them.
    if any(len(cell) > 19 and cell.lstrip("+-")[2:].startswith("00000") for cell in distinct):
        return "other"
    if 2 * len(distinct) > len(cells):
        return "number"
    # Few values may be labels, where 1.1 is not 1.10 and None is not missing.
    values = {float(cell.replace(",", ".")) for cell in distinct}
    has_none = "none" in map(str.lower, cells)
    return "other" if len(values) < len(distinct) or has_none else "number"
