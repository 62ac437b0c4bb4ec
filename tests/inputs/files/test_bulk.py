"""The short cut for large files gives what reading cell by cell gives."""

import re

import numpy as np
import pandas as pd
import pytest

from linmeans import DataError
from linmeans.inputs.files import source, text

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
}
IRREGULAR = {
    "stray word": with_line("P,abc,1,a"),
    "thousands": with_line('P,"1,234.5",1,a'),
    "repeated header": with_line("id,y,dose,g"),
    "cell over two lines": with_line('P,1.5,1,"a\nP,2.5,1,b"'),
    "padding byte": with_line("P,1.5,1,a\0"),
}


@pytest.fixture
def everything_is_large(monkeypatch):
    def switch():
        monkeypatch.setattr(text, "BULK_BYTES", 0)
        monkeypatch.setattr(source, "_MAPPED_BYTES", 1)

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
    [{"nrows": 350}, {"na_values": ["a", 2]}, {"dtype": {"dose": str}}, {"usecols": ["y", "g"]}],
)
def test_same_options(read_text, everything_is_large, options):
    expected = read_text(with_line(""), **options)
    everything_is_large()
    pd.testing.assert_frame_equal(read_text(with_line(""), **options), expected, rtol=1e-15)


@pytest.mark.parametrize("sep", [",", " "])
@pytest.mark.parametrize("line", ["P,1.5,1", "P,1.5,1,a,b", 'P,1.5,1,"a', "P,1\0.5,1,a"])
def test_names_a_bad_line(read_text, everything_is_large, line, sep):
    everything_is_large()
    with pytest.raises(DataError, match="Line 302"):
        read_text(with_line(line).replace(",", sep))
