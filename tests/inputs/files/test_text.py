"""A text file, however it was saved, gives the clean file's table or a refusal that helps."""

import codecs
import gzip
import re

import numpy as np
import pandas as pd
import pytest

from linmeans import DataError, LinmeansError, OneWayModel, read

CLEAN = "y,g\n4.5,a\n1206.25,a\n-5,a\n8,é b\n9.75,é b\n7,é b\n"
TABLE = pd.DataFrame({"y": [4.5, 1206.25, -5, 8, 9.75, 7], "g": ["a"] * 3 + ["é b"] * 3})
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.removeprefix("y,g\n")
R_TABLE = '"y" "g"\n' + "".join(f'"{i + 1}" {y} "{g}"\n' for i, y, g in TABLE.itertuples())


def notes(frame):
    return " ".join(frame.attrs["linmeans_notes"])


def assert_clean(frame):
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), TABLE, check_exact=True)


SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "padded cells": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "commas and tabs": CLEAN.replace(",", ",\t"),
    "all quoted": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "spaces round quotes": re.sub(r"([^,\n]+)", r' "\1" ', CLEAN),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands commas": CLEAN.replace("1206.25", '"1,206.25"'),
    "thousands points": EUROPEAN.replace("1206", "1.206"),
    "thousands spaces": EUROPEAN.replace("1206", "1\u202f206"),
    "thousands apostrophes": CLEAN.replace("1206", "1'206"),
    "typographic digits": CLEAN.replace("-5", "−５"),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "sep line": "sep=;\n" + EUROPEAN,
    "odd sep line": "sep=^\r\n" + CLEAN.replace(",", "^"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "empty rows": "\n" + CLEAN.replace("a\n", "a\n\n,\n  \n") + ",\n,\n",
    "empty columns": re.sub(r"(.+)", r",\1,,", CLEAN),
    "separator ends the data lines": "y,g\n" + BODY.replace("\n", ",\n"),
    "separator ends the header": "y,g,\n" + BODY,
    "padding bytes": CLEAN.replace("a\n", "a\0\n") + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    "utf-16-be": codecs.BOM_UTF16_BE + ("sep=;\n" + EUROPEAN).encode("utf-16-be"),
}
NOTED = {
    "title": ("Trial of 2024\n\n" + CLEAN, "Skipped line 1 above"),
    "title with a separator": ("Trial, spring\n\n" + CLEAN, "Trial, spring"),
    "title over semicolons": ("Trial, 2024\n" + EUROPEAN, "Trial, 2024"),
    "title over tabs": ("My trial\nBy me\n" + CLEAN.replace(",", "\t"), "lines 1, 2"),
    "title as wide as the table": ("Our trial, last spring\n" + CLEAN, "line 1"),
    "title in quotes": ('"Big" trial\n' + CLEAN, "Big"),
    "title over a padded header": ("Trial, spring\n y , g \n" + BODY, "line 1"),
    "comment among the rows": (CLEAN.replace("8,", "# next day\n8,"), "line 5 as comment"),
    "rule": ("y,g\n---,---\n" + BODY, "line 2"),
    "padded title": ("Trial,\n,\n" + CLEAN, "line 1"),
    "export details": ("Exported by,Ann\nRows,6\nDate,2024-01-02\n\n" + CLEAN, "lines 1, 2, 3"),
    "details with no gap": ("Author:,Ann\n" + CLEAN, "line 1"),
    "comments": ("# one, two\n# three\n" + CLEAN, "lines 1, 2"),
    "headings": ("Outcome,\n" + CLEAN, "line 1"),
    "units": ("y,g\n(kg),\n" + BODY, "line 2, which gives units"),
    "title and units": ("Trial\n\ny,g\nkg,-\n" + BODY, "line 4, which gives units"),
    "footnote": (CLEAN + "\nSource: our lab, 2024\nWeighed wet\n", "lines 9, 10 below"),
    "code fence": ("```csv\n" + CLEAN + "```\n", "line 9 below"),
    "total": (CLEAN + "1230.5,Total\n", "line 8 ('Total')"),
    "mean and sd": (CLEAN + "\n205.08,Mean\n490.5,SD\n", "lines 9, 10 ('Mean')"),
    "subtotals": (
        CLEAN.replace("8,", "1205.75,a Total\n8,") + "24.75,é b Total\n1230.5,Grand Total\n",
        "lines 5, 9, 10",
    ),
    "repeated header": (CLEAN.replace("8,", "y,g\n8,"), "line 5, where the header is repeated"),
    "windows-1252": (CLEAN.encode("cp1252"), "Windows-1252"),
    "write.table": (R_TABLE, "names of the rows"),
    "write.table with commas": (R_TABLE.replace(".", ","), "names of the rows"),
    "write.table with tabs": (re.sub(r" (?!b)", "\t", R_TABLE), "names of the rows"),
    "write.csv": ('"",' + re.sub(r" (?!b)", ",", R_TABLE), "names of the rows"),
}


@pytest.mark.parametrize("name", SAME)
def test_gives_the_clean_table_with_nothing_to_note(read_text, name):
    frame = read_text(SAME[name])
    assert_clean(frame)
    assert notes(frame) == ""


@pytest.mark.parametrize("name", NOTED)
def test_gives_the_clean_table_and_says_what_it_did(read_text, name):
    content, note = NOTED[name]
    frame = read_text(content)
    assert_clean(frame)
    assert note in notes(frame)


REFUSED = {
    "no header": (BODY, "no header: line 1", {"names": ["y", "g"]}),
    "two headers": ("y,g\nweight,arm\n" + BODY, r"skiprows=\[1\]", {"skiprows": [1]}),
    "second table": (CLEAN + "\nx,h\n1,c\n2,c\n", "line 9.*nrows=6", {"nrows": 6}),
    "unproven total": (CLEAN + "77,Total\n", "Line 8.*skipfooter=1", {"skipfooter": 1}),
    "equal names": ("y,y\n" + BODY, "2 columns are named 'y'", {"header": 0, "names": ["y", "g"]}),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_is_settled_by_an_option(read_text, name):
    content, message, options = REFUSED[name]
    with pytest.raises(DataError, match=message):
        read_text(content)
    assert_clean(read_text(content, **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("8,", "8,1,"), "Line 5 .* has 3 fields, but the header has 2"),
        (CLEAN.replace("8,é b", "8"), "Line 5 .* has 1 of the header's 2 fields"),
        ("y,g\n4,17,a\n5,58,a\n6,11,b\n", "Line 2 .* has 3 fields"),
        ("y g\n4 low dose\n5 low dose\n6 none\n", "Line 2 .* has 3 fields"),
        (CLEAN.replace("8,", '8,"'), "Line 5 .* quote"),
        (CLEAN.replace("1206", "12\0\0" + "06"), "Line 3 holds a zero byte"),
        (CLEAN.encode() + "3,é b\n".encode("cp1252"), "Line 8 is not valid utf-8"),
        ("y,g\n1,контроль\n".encode("cp1251"), "encoding="),
        ("a,b\n1,5\n2,7\n4,9\n3,1\n10,22\n", "Line 6 equals the sum of each column"),
        ("y,g\n", "no rows of data"),
        ("", "is empty"),
        ("\n,\n", "holds no table"),
        (bytes(range(256)) * 4, "binary data"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        ("<!DOCTYPE html><html>", "a web page"),
        ('[{"y": 1}]', "JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_refuses(read_text, content, message):
    with pytest.raises(DataError, match=message):
        read_text(content)


@pytest.mark.parametrize(
    "content", ['y,g\n"1,234",a\n987,b\n', "y;g\n1,234;a\n987;b\n", "y\tg\n1,234\ta\n987\tb\n"]
)
def test_a_thousand_or_one(read_text, content):
    with pytest.raises(DataError, match=r"'1,234' on line 2.*decimal=','.*thousands=','"):
        read_text(content)
    assert read_text(content, decimal=",").y.tolist() == [1.234, 987]
    assert read_text(content, thousands=",").y.tolist() == [1234, 987]


def test_a_point_among_semicolons_may_mark_thousands(read_text):
    with pytest.raises(DataError, match=r"thousands='\.'"):
        read_text("y;g\n1.234;a\n987;b\n")
    assert "thousands='.'" in notes(read_text("y;g\n1.234;a\n9.870;b\n"))
    assert read_text("y,g\n1.234,a\n987,b\n").y.tolist() == [1.234, 987]
    assert read_text("y;g\n4.171;a\n5;b\n").y.tolist() == [4.171, 5]
    with pytest.raises(DataError, match=r"thousands='\.'"):
        read_text("y\tg\n1.234\ta\n987\tb\n")


@pytest.mark.parametrize(("other", "expected"), [("2,5", 1.234), ("2.5", 1234)])
def test_another_column_shows_the_decimal_mark(read_text, other, expected):
    frame = read_text(f"y;x\n1,234;{other}\n5;3\n")
    assert frame.y[0] == expected
    assert f"read as {expected}" in notes(frame)


def test_numbers_keep_every_digit(read_text):
    frame = read_text('y,id\n0.00000000000000000123,9007199254740993\n"12,34,567",\n')
    assert frame.y.tolist() == [1.23e-18, 1234567]
    assert frame.id[0] == 9007199254740993


@pytest.mark.parametrize(
    "marker", ["", ".", ".a", "NA", "#N/A", "n/a", "NaN", "NULL", "None", "#DIV/0!"]
)
def test_a_missing_number(read_text, marker):
    frame = read_text(CLEAN.replace("4.5", marker))
    np.testing.assert_array_equal(frame.y, [np.nan, *TABLE.y[1:]])


@pytest.mark.parametrize(
    "labels",
    [
        ("NA", "EU"),
        ("None", "Low"),
        ("NA", "nan", "None"),
        ("None", "10", "20"),
        ("01", "02", "1"),
        ("1.1", "1.10", "1.2"),
    ],
)
def test_labels_stay_labels_with_a_note(read_text, labels):
    column = [label for label in labels for _ in range(2)]
    frame = read_text("y,g\n" + "".join(f"{y},{g}\n" for y, g in enumerate(column)))
    assert frame.g.tolist() == column
    assert repr(labels[0]) in notes(frame)


@pytest.mark.parametrize("label", ["Total", "All", "Mean", "N", "average"])
def test_a_group_may_be_named_like_a_summary(read_text, label):
    assert read_text(CLEAN.replace("é b", label)).g.tolist() == ["a"] * 3 + [label] * 3
    alternating = "y,g\n" + "".join(
        f"{y},{'abc'[y % 4] if y % 4 < 3 else label}\n" for y in range(12)
    )
    assert len(read_text(alternating)) == 12


def test_a_last_row_that_happens_to_be_the_mean(read_text):
    assert len(read_text("y,g\n1,E\n3,E\n5,S\n7,S\n4,N\n")) == 5


def test_r_quotes_every_label_but_a_missing_one(read_text):
    assert read_text('"y","g"\n1,"EU"\n2,NA\n').g.isna().tolist() == [False, True]
    assert read_text('"y","g"\n1,"EU"\n2,"NA"\n').g.tolist() == ["EU", "NA"]
    assert read_text('"y" "g"\n1 "a \\"b\\""\n2 "c"\n').g.tolist() == ['a "b"', "c"]


@pytest.mark.parametrize("word", ["abc", "<0.5", "(4.5)"])
@pytest.mark.parametrize("content", [CLEAN, EUROPEAN])
def test_the_model_points_at_a_stray_word(read_text, content, word):
    content = re.sub("4[.,]5", word, content)
    frame = read_text(content)
    assert f"{word!r} on line 2" in notes(frame)
    with pytest.raises(DataError, match=re.escape(f"row 0 holds {word!r}")):
        OneWayModel("y ~ g", frame)
    assert read_text(content, na_values=word).y.isna().sum() == 1


def test_samples_side_by_side(read_text):
    frame = read_text("0,10,20\n4,8,5\n6,9,7\n5,7\n7\n")
    assert frame.count().to_dict() == {"0": 4, "10": 3, "20": 2}
    assert "name the columns" in notes(frame)
    assert "lines 4, 5" in notes(frame)


@pytest.mark.parametrize("names", ["100,50,0", "0.5,1,2", "2020,2019,2021", "None,Low,High"])
@pytest.mark.parametrize("title", ["", "Trial, spring\n"])
def test_levels_name_samples(read_text, title, names):
    frame = read_text(f"{title}{names}\n4.2,5.5,6.2\n7.1,8.3,9.4\n1.5,2.5,3.1\n")
    assert list(frame.columns) == names.split(",")
    assert len(frame) == 3


@pytest.mark.parametrize(
    "content", ["4.2,5.5,6.2\n7.1,8.3,9.4\n1.5,2.5,3.1\n", "1,4.5\n1,5.5\n2,8\n"]
)
def test_rising_data_is_no_header(read_text, content):
    with pytest.raises(DataError, match="no header"):
        read_text(content)


def test_a_last_row_like_the_others_is_no_footnote(read_text):
    assert len(read_text("name,g,y\nAnn,a,1\nBo,a,2\nCy,b,3\nNote taker,b,5\n")) == 4
    assert len(read_text("name,y\nAnn Lee,1\nBo Ek,2\nCy Ng,\n")) == 3


def test_windows_1252_that_is_partly_utf8_by_chance(read_text):
    assert read_text("y,g\n1,Spaß…\n2,é\n".encode("cp1252")).g.tolist() == ["Spaß…", "é"]


def test_one_column(read_text):
    assert read_text('"y"\n"1" 4.5\n"2" 6.25\n').y.tolist() == [4.5, 6.25]
    assert read_text("y\n4,5\n6,25\n").y.tolist() == [4.5, 6.25]
    assert read_text("full name\nAnn Lee\nBo Ek\n")["full name"].tolist() == ["Ann Lee", "Bo Ek"]


def test_options(read_text):
    assert read_text(CLEAN, usecols=["g"], nrows=2).to_dict("list") == {"g": ["a", "a"]}
    assert read_text(CLEAN, dtype={"y": str}).y[2] == "-5"
    assert read_text("y,g\n01,a\n02,a\n", dtype={"y": float}).y.tolist() == [1, 2]
    assert read_text(CLEAN, na_values={"y": [-5.0]}).y.isna().sum() == 1
    assert read_text(CLEAN, index_col="g").index.tolist() == TABLE.g.tolist()
    assert read_text("y,g\n1,a\n2\n3,b\n", fill=True).g.isna().tolist() == [False, True, False]
    assert read_text("y,g\n1,a\nNA,a\n2,a\n", keep_default_na=False).y[1] == "NA"
    assert read_text(CLEAN, index_col=["g", "y"]).index[0] == ("a", 4.5)
    assert read_text(R_TABLE, index_col=False).shape == (6, 3)
    assert list(read_text(CLEAN, usecols=lambda name: name != "y")) == ["g"]
    assert_clean(read_text(BODY.replace("\n", ",x\n"), names=["y", "g"], usecols=[0, 1]))
    assert len(read_text(CLEAN + "1230.5,Total\n", skipfooter=0)) == 7
    assert_clean(read_text(CLEAN.replace("a\n", "a % checked\n"), comment="%"))
    assert_clean(read_text(CLEAN.replace("é b", "'é b'"), quotechar="'"))
    assert_clean(read_text("x,h\n\n" + CLEAN, header=1))
    assert_clean(read_text(CLEAN.encode("mac_roman"), encoding="mac_roman"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimals": ","}, "Did you mean 'decimal'"),
        ({"sheet_name": 0}, "does not apply to a text file"),
        ({"sep": "::"}, "single character"),
        ({"decimal": ",", "thousands": ","}, "must differ"),
        ({"encoding": "hex"}, "Unknown encoding"),
        ({"usecols": ["yy"]}, "no column 'yy'"),
        ({"dtype": {"y": int}}, "'y' cannot be read as int"),
        ({"names": ["y"]}, "1 names were given for 2 columns"),
        ({"header": 40}, "past the last row"),
    ],
)
def test_bad_options(read_text, options, message):
    with pytest.raises(LinmeansError, match=message):
        read_text(CLEAN, **options)


def test_bad_paths(tmp_path):
    (tmp_path / "plants.csv").write_text("y,g\n1,a\n")
    for path, message in [
        (tmp_path, "^'.*' is a folder"),
        (tmp_path / "plant.csv", "Did you mean .*plants.csv"),
        (tmp_path / "other" / "plants.csv", "does not exist"),
        ("https://example.invalid/plants.csv", "is a URL"),
        (CLEAN, "got the text"),
        (3, "Expected the path"),
    ]:
        with pytest.raises(DataError, match=message):
            read(path)


def test_a_model_takes_a_path_and_shows_the_notes(tmp_path, base):
    path = tmp_path / "base.csv"
    path.write_text("Our trial\n" + base.replace({"g": {"a": "NA"}}).to_csv(index=False, sep=";"))
    for data in (path, str(path), read(path)):
        test = OneWayModel("y ~ g", data).omnibus()
        assert test.statistic == pytest.approx(4.36, rel=1e-12)
        assert "Our trial" in test.notes[0]
        assert "'NA' among its labels" in test.notes[1]
