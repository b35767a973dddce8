"""Data files, as people really save them. All data here is synthetic."""

import datetime
import logging
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import remanatlas as ra
from remanatlas.spec.distributions.samples import load_samples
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

    read.path = tmp_path / "data"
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
        ("units\n1\nn/a\n3\n", {}, "line 3"),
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
        pd.DataFrame({"units": [1, "=A2+1", 3]}).to_excel(book, sheet_name="Formula", index=False)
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


@pytest.mark.parametrize(
    "text",
    [
        "job,repair time\n1001,0:30\n1002,1:15\n1003,2:00\n",
        "Auftrag,state\n17,good\n4,poor\n9,fair\n",
        "tag,state\n4711,good\n4790,poor\n5013,fair\n",
        "when,units\n20250101,few\n20241231,many\n",
        "year\n2021\n2020\n",
        "week,at\nw1,08:15\nw2,09:30\n",
    ],
)
def test_identifiers_and_dates_are_never_picked_unasked(read, text):
    with pytest.raises(ValueError, match="demand_column"):
        read(text)


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        ("job,repair time\n1001,0:30\n1002,1:15\n1003,26:00:00\n", "repair time", [0.5, 1.25, 26]),
        ("at,units\n08:00,1001\n09:00,1002\n10:00,1003\n", None, [1001, 1002, 1003]),
        (
            "sold,remark\n12,\n30,total loss of a van\n18,\n25,Total failure of the till\n",
            None,
            [12, 18, 25, 30],
        ),
        ("sold,remark\n12,\n18,\n30,total loss\n", None, [12, 18, 30]),
        ("remark,sold\nfine,12\n,18\n,7\nTotal loss,25\n", None, [7, 12, 18, 25]),
        ("site,sold\na,12\nb,18\nNorth total,30\n", None, [12, 18]),
        ("sold,remark\n12,\n18,\n30,Total\n", None, [12, 18]),
        ("cost\n€10.00\n€ 1,250.50\n3 EUR\n", None, [3, 10, 1250.5]),
        ("n;cost\na;10,00\u00a0€\nb;1.250,50 €\n", None, [10, 1250.5]),
    ],
)
def test_files_as_people_keep_them(read, text, column, values):
    assert read(text, **dict(column=column) if column else {}).values.tolist() == values


def test_mixed_currencies_are_refused(read):
    with pytest.raises(ValueError, match="mixes currencies"):
        read("cost\n€10\n$12\n")


@pytest.mark.parametrize("weights", [(1, 1e-200), (1e-200, 1e-320), (1e300, 1)])
def test_weights_of_any_size(read, weights):
    samples = read("units,p\n5,{}\n9,{}\n".format(*weights), weights="p")
    plan = ra.solve(**CORE, demand="empirical", demand_data=samples.values, demand_weights=weights)
    assert plan.profit == pytest.approx(ra.solve(**CORE, demand_size=5).profit)


def test_another_code_page(read, caplog):
    assert read("неделя,продано\na,3\n", "cp1251").values.tolist() == [3]
    assert "cp1252" in caplog.text
    assert "demand_encoding" in caplog.text
    options = dict(demand_data=read.path, demand_encoding="cp1251", demand_column="продано")
    assert load_samples("demand", options).values.tolist() == [3]


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for place, value in cells.items():
            sheet[place] = value
    book.save(path)
    return book


COLUMN = dict(A1="units", A2=5, A3=1.234, A4=987)


@pytest.mark.parametrize("stray", ["XFD1048576", "XFD2"])
def test_a_stray_cell_and_a_sheet_of_notes(read, stray):
    save_workbook(
        read.path, notes=dict(A1="Read me", A2="units", B2="sold a week"), data=COLUMN | {stray: "x"}
    )
    for options in {}, dict(column="units"):
        assert read(None, **options).values.tolist() == [1.234, 5, 987]


@pytest.mark.parametrize("cached", [b"<v></v>", b"<v>0</v>"])
def test_formulas_that_were_never_calculated(read, cached):
    for formula in "=10+20", "=A2*6":
        save_workbook(read.path, data=COLUMN | dict(A5=formula))
        with zipfile.ZipFile(read.path) as book:
            parts = {name: re.sub(rb"<v ?/>|<v></v>", cached, book.read(name)) for name in book.namelist()}
        with zipfile.ZipFile(read.path, "w") as book:
            for name, data in parts.items():
                book.writestr(name, data)
        if formula == "=10+20":
            assert read(None).values.tolist() == [1.234, 5, 30, 987]
        else:
            with pytest.raises(ValueError, match=r"line 5 .* never calculated"):
                read(None)


def test_hidden_rows_are_counted_and_times_are_hours(read, caplog):
    times = dict(A1="repair hours", A2=datetime.time(0, 30), A3=datetime.timedelta(hours=26.25), A4=2)
    book = save_workbook(read.path, data=times)
    book["data"].row_dimensions[2].hidden = book["data"].row_dimensions[3].hidden = True
    book.save(read.path)
    assert read(None).values.tolist() == [0.5, 2, 26.25]
    assert "2 hidden or filtered-out rows" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("oddity", [None, "", "x;1 250", '"two\nlines";7', "total loss of a van;8"])
def test_a_long_file_reads_like_a_short_one(read, decimal, oddity, monkeypatch):
    monkeypatch.setattr("remanatlas.files.cells.delimited.PIECE", 3001)
    values = np.random.default_rng(0).gamma(2, 20, 9000).tolist()
    rows = [f"w;{value}".replace(".", decimal) for value in values]
    rows[5000:5000] = [] if oddity is None else [oddity]
    values += [float(oddity.partition(";")[2].replace(" ", ""))] if oddity else []
    total = f"All shops total;{sum(values)}".replace(".", decimal)
    assert read("\n".join(["Title", "week;units", *rows, total])).values.tolist() == sorted(values)


@pytest.mark.parametrize(
    ("oddity", "message"),
    [("w,n/a", "line 5002"), ("w,", "line 5002"), ("w,-1", "line 5002"), ("w,1,200", "more cells"),
     ("Subtotal,3", "total among"), ("w,1.234", "could hold a decimal mark"), ("w,inf", "line 5002")],
)  # fmt: skip
def test_a_fault_in_the_middle_of_a_long_file_is_named(read, oddity, message):
    with pytest.raises(ValueError, match=message):
        read("\n".join(["week,units", *["w,987"] * 5000, oddity, *["w,5"] * 5000]))


def test_too_many_values_are_refused(read, monkeypatch):
    monkeypatch.setattr("remanatlas.spec.distributions.samples.MAX_VALUES", 10_000)
    assert read("units\n" + "5\n" * 10_000).weights.tolist() == [10_000]
    with pytest.raises(ValueError, match=r"10,001 values\. Give from 1 to 10,000"):
        read("units\n" + "5\n" * 10_001)
