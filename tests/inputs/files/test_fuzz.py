"""Any file gives a table or a LinmeansError, and any table comes back as it was written."""

import csv
import io
from contextlib import suppress
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linmeans import LinmeansError, read
from linmeans.inputs.files import text

CELLS = st.sampled_from(
    [
        *["", " ", "y", "g", "a", "a", "é", "kg", "Total", "SD", "Note: x", "# x", "sep=;", "true"],
        *["1", "2", "3", "01", "1.1", "1.10", "4,5", "1,234", "1.234", "1e400", "inf", "9" * 30],
        *["NA", "None", ".", "#REF!", '"', '"a"', '"a\nb"', "false", "\0"],
    ]
)
TABLES = st.builds(
    lambda rows, sep, end: end.join(sep.join(row) for row in rows).encode(),
    st.integers(1, 3).flatmap(
        lambda width: st.lists(
            st.lists(CELLS, min_size=width, max_size=width) | st.lists(CELLS, max_size=1),
            max_size=9,
        )
    ),
    st.sampled_from(",;\t |"),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
MAGIC = st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"PAR1\x15", b"<stata_dta>", b"\x1f\x8b"])
OPTIONS = st.lists(
    st.sampled_from(
        [
            *[("sep", ","), ("sep", " "), ("decimal", ","), ("thousands", " "), ("fill", True)],
            *[("header", None), ("header", 1), ("names", ["y", "g"]), ("skiprows", 1)],
            *[("skipfooter", 2), ("nrows", 2), ("usecols", [0]), ("index_col", 0)],
            *[("dtype", float), ("dtype", int), ("dtype", "category"), ("na_values", 1)],
            *[("comment", "#"), ("quotechar", "'"), ("encoding", "utf-16")],
        ]
    ),
    max_size=2,
).map(dict)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "data.csv"


@settings(max_examples=300)
@given(
    content=TABLES | st.builds(bytes.__add__, MAGIC, st.binary(max_size=60)),
    options=OPTIONS,
    bulk_bytes=st.sampled_from([0, text.BULK_BYTES]),
)
def test_a_table_or_our_error(path, content, options, bulk_bytes):
    path.write_bytes(content)
    with mock.patch.object(text, "BULK_BYTES", bulk_bytes), suppress(LinmeansError):
        frame = read(path, **options)
        assert len(frame) > 0
        assert frame.columns.is_unique


@settings(max_examples=150)
@given(
    labels=st.lists(
        st.from_regex(r'[a-cé][a-c ,;|"]{0,4}[a-c]', fullmatch=True), min_size=1, max_size=3
    ),
    values=st.lists(st.floats(-1e9, 1e9), min_size=6, max_size=12),
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    title=st.sampled_from(["", "A title\n", "Trial, 2024; spring\n\n"]),
    step=st.sampled_from([1, -1]),
)
def test_what_is_written_comes_back(path, labels, values, sep, decimal, title, step):
    values = [0.5, *values]
    groups = [labels[row % len(labels)] for row in range(len(values))]
    rows = [[repr(y).replace(".", decimal), g] for y, g in zip(values, groups, strict=True)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=sep).writerows(row[::step] for row in [["y", "g"], *rows])
    path.write_bytes((title + stream.getvalue()).encode())
    assert read(path).to_dict("list") == {"y": values, "g": groups}
