"""Read one sheet of an xlsx workbook.

openpyxl, pandas' own reader, is called directly: `read_excel` turns an error, a formula that was
never computed and the rest of a merged cell all into gaps, without a word.
"""

import io
import re
import warnings
import zipfile
from typing import Any

from linmeans.core.options import quote, quote_all, suggest
from linmeans.errors import DataError, LinmeansError, import_extra
from linmeans.inputs.files.cells import Row, tidy
from linmeans.inputs.files.columns import Context
from linmeans.inputs.files.frame import build_frame
from linmeans.inputs.files.layout import cut_table
from linmeans.inputs.files.options import ReadOptions
from linmeans.inputs.files.source import SAVE_AS, Source, damaged
from linmeans.inputs.files.spelling import is_number

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(source: Source, options: ReadOptions, notes: list[str]) -> Any:
    """Return the table on the chosen sheet, or on the only sheet that has one."""
    content = source.content[:]
    try:
        _refuse_other_archives(content)
        openpyxl = import_extra("openpyxl", extra="excel", purpose="Reading a workbook")
        with warnings.catch_warnings():
            # These concern styles and extensions, which play no part here.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet_name, notes)
            rows = _rows(sheet)
            _apply_markup(sheet, rows, notes)
    except LinmeansError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, the XML parser...
        raise damaged("workbook", error) from error
    rows = [row for row in rows if row.line - 1 not in options.skiprows]
    return build_frame(cut_table(rows, None, options, notes), Context(options), notes)


def _refuse_other_archives(content: bytes) -> None:
    members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if not any(member.endswith("workbook.xml") for member in members):
        raise DataError(
            f"The file is a zip archive of {quote_all(members, most=3)}, not an xlsx workbook. "
            f"Unpack it if the table is among those, or else open it. {SAVE_AS}"
        )


def _rows(sheet: Any, most: int | None = None) -> list[Row]:
    """Return a sheet's rows down to the last that holds something, all equally long."""
    sheet.reset_dimensions()  # Some programs record the wrong size.
    rows = []
    for line, values in enumerate(sheet.iter_rows(max_row=most, values_only=True), start=1):
        cells = [tidy(v) if isinstance(v, str) else "" if v is None else v for v in values]
        while cells and cells[-1] == "":
            cells.pop()
        rows.append(Row(line, cells))
    while rows and not rows[-1].cells:
        rows.pop()
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _choose_sheet(sheets: list[Any], wanted: str | int | None, notes: list[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted in titles:
        return sheets[titles.index(wanted)]
    positions = [str(position) for position in range(len(sheets))]
    if str(wanted) in positions:
        return sheets[positions.index(str(wanted))]
    if wanted is not None:
        raise DataError(
            f"The workbook has no sheet {quote(wanted)}.{suggest(wanted, titles)} "
            f"Its sheets, counted from 0, are {quote_all(titles)}."
        )
    if len(sheets) == 1:
        return sheets[0]
    heads = {sheet: _rows(sheet, most=200) for sheet in sheets}
    filled = [sheet for sheet in sheets if heads[sheet]] or sheets[:1]
    tables = [sheet for sheet in filled if _holds_data(heads[sheet])] or filled
    tables = [sheet for sheet in tables if sheet.sheet_state == "visible"] or tables
    if len(tables) > 1:
        raise DataError(
            f"The workbook has a table on each of the sheets {quote_all(s.title for s in tables)}."
            f" Choose one by passing sheet_name={tables[0].title!r} to read()."
        )
    if others := [sheet.title for sheet in filled if sheet is not tables[0]]:
        notes.append(f"Read the sheet {quote(tables[0].title)}, and not {quote_all(others)}.")
    return tables[0]


def _holds_data(rows: list[Row]) -> bool:
    """Tell a table from a sheet of notes, which has hardly any numbers."""
    return sum(any(map(is_number, row.cells)) for row in rows) > 2


def _apply_markup(sheet: Any, rows: list[Row], notes: list[str]) -> None:
    """Deal with what openpyxl's streaming reader, the one that needs little memory, leaves out."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        markup = source.read()
    if formula := _UNCOMPUTED.search(markup):
        raise DataError(
            f"Cell {formula[1].decode()} holds a formula whose result was never saved. "
            "Open the workbook in a spreadsheet program and save it again."
        )
    if hidden := len(_HIDDEN_ROW.findall(markup)):
        notes.append(f"The sheet's hidden or filtered rows ({hidden:,}) were read with the rest.")
    spread = []
    for area in map(bytes.decode, _MERGED.findall(markup)):
        left, top, right, bottom = range_boundaries(area)
        if left == right and top < min(bottom, len(rows)) and rows[top - 1].cell(left - 1) != "":
            spread.append(area)
            for row in rows[top:bottom]:
                row.cells[left - 1] = rows[top - 1].cells[left - 1]
    if spread:
        notes.append(f"Merged cells ({quote_all(spread, most=3)}) count for each of their rows.")
