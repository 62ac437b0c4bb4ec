"""The short cut for large files gives what reading cell by cell gives."""

import re

import numpy as np
import pandas as pd
import pytest

from linmeans import DataError
from linmeans.inputs.files import source, text
from linmeans.inputs.files.bulk import census, plan

ROWS = 400
VALUES = np.random.default_rng(0).normal(50, 10, ROWS).round(2)
LINES = [f"P{row},{y},{row % 3},{'abc'[row % 3]}\n" for row, y in enumerate(VALUES)]
CLEAN = "id,y,dose,g\n" + "".join(LINES)


def with_line(line):
    """Put a line well past those from which the plan is made."""
    return CLEAN.replace(LINES[300], line + "\n")


REGULAR = {
    "clean": CLEAN,
    "title": "Trial\n\n" + CLEAN,
    "title with a quote": 'Pipes of 5"\n' + CLEAN,
    "european": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": with_line("P,1.5,1,é").encode("cp1252"),
    "spaces": CLEAN.replace(",", " "),
    "row names": CLEAN.removeprefix("id,").replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "quoted separators": CLEAN.replace(",b", ',"b, c"'),
    "last separator": CLEAN.replace("\n", ",\n"),
    "missing numbers": with_line("P,NA,.,a"),
    "missing label": with_line("P,1.5,1,"),
    "label NA": with_line("P,1.5,1,NA"),
    "empty lines": with_line("\n,,,") + "\n\n",
    "leading zeros": re.sub(r",(\d),", r",0\1,", CLEAN),
    "section numbers": CLEAN.replace(",0,", ",1.1,")
    .replace(",1,", ",1.10,")
    .replace(",2,", ",1.2,"),
    "true and false": CLEAN.replace(",a", ",TRUE").replace(",b", ",FALSE").replace(",c", ",TRUE"),
    "footnote": CLEAN + "\nSource: our lab\n(400 rows)\n",
    "total": CLEAN + f"Total,{VALUES.sum():.2f},,\n",
    "total in a column of numbers": CLEAN + f",{VALUES.sum():.2f},Total,\n",
    "stray word": with_line("P,lost 2,1,a"),
    "stray word and gaps": with_line("P,abc,1,a\nQ,NA,1,a\nR,,1,a\nS,#DIV/0!,1,a"),
    "stray word among decimal commas": with_line("P,abc,1,a").replace(",", ";").replace(".", ","),
    "thousands": with_line('P,"1,234.5",1,a'),
    "thousands throughout": re.sub(r",(\d\d\.\d+),", r',"1,0\1",', CLEAN),
    "lone leading zero": with_line("P,1.5,01,a"),
    "lone quoted leading zero": with_line('P,1.5,"01",a'),
    "lone spaced leading zero": with_line("P,1.5, 01,a"),
    "lone leading zero beside codes": with_line("P,1.5,01,a").replace("\nP", "\n00"),
    "lone leading zero in identifiers": with_line("P007,1.5,1,a").replace("\nP", "\n"),
    "lone None": with_line("P,None,1,a"),
    "level None": with_line("P,1.5,None,a\nQ,2.5,None,a"),
    "lone padded label": with_line("P,1.5,1,a "),
    "lone decomposed accent": with_line("P,1.5,1,e\u0301"),
    "lone padded identifier": with_line("P7 ,1.5,1,a"),
    "lone identifier NA": with_line("NA,1.5,1,a"),
    "long identifier beside a gap": with_line("P,1.5,9007199254740993,a\nQ,2.5,,a"),
}
IRREGULAR = {
    "repeated header": with_line("id,y,dose,g"),
    "cell over two lines": with_line('P,1.5,1,"a\nP,2.5,1,b"'),
    "padding byte": with_line("P,1.5,1,a\0"),
}


@pytest.fixture
def everything_is_large(monkeypatch):
    def switch():
        monkeypatch.setattr(text, "BULK_BYTES", 0)
        monkeypatch.setattr(source, "_MAPPED_BYTES", 1)
        monkeypatch.setattr(plan, "_STRETCHES", 1)
        monkeypatch.setattr(census, "_BLOCK_BYTES", 61)

    return switch


@pytest.mark.parametrize("name", [*REGULAR, *IRREGULAR])
def test_same_table_and_notes(read_text, everything_is_large, monkeypatch, name):
    content = (REGULAR | IRREGULAR)[name]
    expected = read_text(content)
    everything_is_large()
    if name in REGULAR:
        monkeypatch.delattr(text, "cut_table")
    frame = read_text(content)
    pd.testing.assert_frame_equal(frame, expected, rtol=1e-15)
    assert frame.attrs == expected.attrs


@pytest.mark.parametrize(
    "options",
    [
        {"nrows": 350},
        {"skipfooter": 2},
        {"na_values": ["a", 2, "P350"]},
        {"na_values": VALUES[350], "dtype": {"y": float}},
        {"dtype": str},
        {"usecols": ["y", "g"]},
    ],
)
def test_same_options(read_text, everything_is_large, monkeypatch, options):
    expected = read_text(with_line(""), **options)
    everything_is_large()
    monkeypatch.delattr(text, "cut_table")
    pd.testing.assert_frame_equal(read_text(with_line(""), **options), expected, rtol=1e-15)


@pytest.mark.parametrize(("cell", "value"), [("lost", "lost"), ('"1,234.5"', 1234.5)])
def test_a_stray_cell_in_one_of_pandas_stretches(read_text, monkeypatch, cell, value):
    # With this many columns pandas types 4,096 rows at a time.
    values = np.random.default_rng(0).normal(50, 10, 13_000).round(2).tolist()
    cells = list(map(str, values))
    cells[9001], values[9001] = cell, value
    cells[5], values[5] = "NA", np.nan
    header = ",".join(f"x{position}" for position in range(130))
    monkeypatch.delattr(text, "cut_table")
    frame = read_text(header + "".join(f"\n{cell}{',1' * 129}" for cell in cells))
    pd.testing.assert_series_equal(frame.x0, pd.Series(values, name="x0"), rtol=1e-15)


@pytest.mark.parametrize("sep", [",", " "])
@pytest.mark.parametrize("line", ["P,1.5,1", "P,1.5,1,a,b", 'P,1.5,1,"a', "P,1\0.5,1,a"])
def test_names_a_bad_line(read_text, everything_is_large, line, sep):
    everything_is_large()
    with pytest.raises(DataError, match="Line 302"):
        read_text(with_line(line).replace(",", sep))
