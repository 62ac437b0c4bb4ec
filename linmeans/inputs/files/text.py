"""Read a text file: in bulk if it is large and regular, else cell by cell."""

from typing import Any

from linmeans.inputs.files import bulk
from linmeans.inputs.files.columns import Context
from linmeans.inputs.files.delimited import find_separator, split_rows
from linmeans.inputs.files.frame import build_frame
from linmeans.inputs.files.layout import cut_table
from linmeans.inputs.files.options import ReadOptions
from linmeans.inputs.files.source import to_utf8


def read_text(content: bytes, options: ReadOptions, notes: list[str]) -> Any:
    """Return the table in a CSV, TSV or space-separated file."""
    content = to_utf8(content, options.encoding, notes)
    head = bulk.head_of(content)
    sep = find_separator(head, options)
    table, decimal = bulk.read_bulk(content, head, sep, options, notes)
    if table is None:
        table = cut_table(split_rows(content.decode(), sep, options, notes), sep, options, notes)

    def is_quoted(text: str) -> bool:
        return f"{options.quotechar}{text}{options.quotechar}".encode() in content

    return build_frame(table, Context(options, sep, decimal, is_quoted), notes)
