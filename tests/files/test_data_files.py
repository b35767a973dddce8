"""Data files, as people really save them. All data here is synthetic."""

import logging

import pandas as pd
import pytest

import remanatlas as ra
from remanatlas.model.samples import load_samples
from support import CORE

VALUES = [12.5, 980, 1250.75]
CLEAN = "week,Größe\nw1,12.5\nw2,980\nw3,1250.75\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        if text is not None:
            (tmp_path / "data").write_bytes(text.encode(encoding))
        given = {f"demand_{key}": value for key, value in (options | dict(data=tmp_path / "data")).items()}
        return load_samples("demand", given)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    assert read(CLEAN.replace("\n", newline), encoding, column="GRÖSSE").values.tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        "week;units\nw1;12,5\nw2;980\nw3;1.250,75\n",
        "sep=;\nweek;units\nw1;12,5\nw2;980\nw3;1\u202f250,75\n",
        'week,units\nw1,12.5\nw2,980\nw3,"1,250.75"\n',
        "units\n12.5\n980\n1'250.75\n",
        "units\n12,5\n980,0\n1250,75\n",
        "12,5\n980\n1250,75\n",
        "12.5\n9.8e2\n1250.75",
        f"Sales, 2024 to 2025\n\n{CLEAN}\nSource: our shop; all figures made up\n",
        f"{CLEAN}Total,2243.25\n",
        f"{CLEAN}Total 2024,2243.25\nMax,1250.75\nSource: ERP export, 2024\n",
        f"{CLEAN}\n,2243.25\n",
        "kind,units\ntotal,12.5\ntotal,980\ntotal,1250.75\n",
        "week   units\n  w1    12.5\n  w2     980\n  w3 1250.75\n",
        "units\n12,5\n980\n1 250,75\n",
        "week,units,,\n\nw1, 12.5 ,,\n,,,\nw2,980,,\nw3,1250.75,,\n",
        'note,units\n"two\nlines",12.5\n24" screen,980\n"a, b",1250.75\n',
    ],
)
def test_layouts(read, text):
    assert read(text).values.tolist() == VALUES


def test_what_was_read_and_left_out_is_said(read, caplog):
    with caplog.at_level(logging.INFO, "remanatlas"):
        read("My sales\nunits\n1\n\n2\n6\nthe end\n")
    for words in ("Read 3 values", "mean is 3.", "line 1 ('My sales')", "line 7 ('the end')", "empty lines"):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n3,4\n", {}, "several numeric columns: a, b.*demand_column"),
        ("1,5\n2,5\n", {}, "demand_decimal"),
        ("Sales\n1,12\n2,15\n3,11\n", {}, "several numeric columns"),
        ("week units\n1 120\n2 135\n3 101\n", {}, "several numeric columns: week, units"),
        ("id,wear\n1,10%\n2,35%\n", {}, "several numeric columns: id, wear"),
        ("m,units\nJan,987\nFeb,1,200\n", dict(column="units"), "line 3 .* more cells than line 1"),
        ("m,units\nJan,1\nFeb,2\nSubtotal,3\nMar,4\n", {}, "total among its numbers, on line 4"),
        ("m,units\nJan,closed\nFeb,2\n", {}, r"line 2 \('closed'\)"),
        ("m,2024\nJan,10\nFeb,12\n", {}, "2024 on line 1 could be a heading"),
        ("week,1,2\na,5,6\n", dict(column="2"), "a heading and a position"),
        ("units\n1.200\n987\n", {}, "'1.200' on line 2"),
        ("units\tprice\n1.200\t9,50\n", dict(column="units"), "'1.200' on line 2"),
        ('units\n"1,234"\n980\n', {}, "'1,234' on line 2.*demand_decimal"),
        ("w;units\nw1;1.234\nw2;980\n", {}, "'1.234' on line 2"),
        ("w;units\nw1;1.5\nw2;2,5\n", {}, "mixes decimal marks"),
        ("units\n1\n\nclosed\n3\n", {}, r"line 4 \('closed'\)"),
        ("units\nn/a\n1\n3\n", {}, "line 2"),
        ("units\nabout 12\n1\n3\n", {}, "line 2"),
        ("units\n1\n3\n4 boxes\n", {}, "line 4"),
        ("units\n1\n3\n4o\n", {}, "line 4"),
        ("w,units\nw1,1\nw2,\nw3,3\n", {}, r"line 3 \(blank\)"),
        ('w,units\n"a\nb",1\nw2,-2\n', {}, "-2 on line 4"),
        (CLEAN, dict(column="Grosse"), "Did you mean Größe"),
        ("x,x\n1,2\n", dict(column="x"), "as a position"),
        (CLEAN, dict(sheet="one"), "not a workbook"),
        ("", {}, "is empty"),
        ("units\n", {}, "no column of plain numbers"),
        ("PK\x03\x04junk", {}, "not a readable xlsx"),
        ("\x89PNG\0\0\0" + "x" * 99, {}, "not a text file"),
        (None, {}, "Cannot read"),
    ],
)
def test_doubt_is_named(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_options_settle_doubt(read):
    assert read('units\n"1,234"\n', decimal=".").values.tolist() == [1234]
    assert read('units\n"1,234"\n', decimal=",").values.tolist() == [1.234]
    assert read("1,5\n2,5\n", decimal=",").values.tolist() == [1.5, 2.5]
    assert read("m,2024\nJan,10\n", column="2024").values.tolist() == [10]
    assert read("1,5\n2,6\n", column=2).values.tolist() == [5, 6]
    assert read("units,weeks\n5,2\n7,1\n", weights="Weeks").weights.tolist() == [2, 1]


def test_workbooks(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"day": pd.date_range("2024-01-01", periods=3), "units": VALUES}).to_excel(
            book, sheet_name="Sales", startrow=2, index=False
        )
        pd.DataFrame({"units": [1, "#DIV/0!", 3]}).to_excel(book, sheet_name="Broken", index=False)
        pd.DataFrame({"units": [1, "=1+1", 3]}).to_excel(book, sheet_name="Formula", index=False)
    (tmp_path / "book.xlsx").rename(tmp_path / "data")
    assert read(None, sheet="sales").values.tolist() == VALUES
    with pytest.raises(ValueError, match="Sales, Broken"):
        read(None)
    for sheet in ("Broken", "Formula"):
        with pytest.raises(ValueError, match="line 3"):
            read(None, sheet=sheet)


def test_another_scale_of_wear():
    case = CORE | dict(demand_size=9, quality="empirical")
    health = ra.solve(**case, quality_data=[100, 90, 60], quality_best=100, quality_worst=60)
    assert health == ra.solve(**case, quality_data=[0, 0.25, 1])
