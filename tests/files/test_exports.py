"""Shops' exports. All are synthetic: 3 units a day for eight whole weeks, unless stated."""

import csv
import datetime
import io
import logging
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import remanatlas as ra
from remanatlas.files.cells.delimited import TextSheet
from remanatlas.spec.distributions.samples import load_samples
from support import CORE

DAYS = pd.date_range("2025-01-06", periods=56)
WEEKLY = dict(date="date", period="week", column="units")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "remanatlas")


def read(data, kind="demand", **options):
    if isinstance(data, list):
        Path("f.csv").write_text("\n".join(data) + "\n")
    given = options | dict(data="f.csv" if isinstance(data, list) else data)
    samples = load_samples(
        kind, {f"{kind}_{key}": value for key, value in given.items() if value is not None}
    )
    return np.repeat(samples.values, samples.weights.astype(int)).tolist()


def daily(row="{day:%Y-%m-%d},3", days=DAYS):
    return [line for k, day in enumerate(days) for line in row.format(day=day, k=1000 + k).split("\n")]


def warnings(caplog):
    return "\n".join(record.getMessage() for record in caplog.records if record.levelno > logging.INFO)


@given(
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.lists(st.lists(st.text('ab é,;\t"\n', max_size=80), max_size=3), min_size=1, max_size=6),
)
def test_cells_against_the_csv_module(delimiter, quoting, rows):
    rows, text = [["x", *row] for row in rows], io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(rows)
    sheet = TextSheet(Path("f"), f"sep={delimiter}\n{text.getvalue()}", None)
    for position in range(1, 5):
        expected = [[*row, "", "", ""][position - 1].strip() for row in rows]
        assert sheet.column(position).texts().tolist() == expected
    spans = [1 + "".join(row).count("\n") for row in rows]
    assert sheet.lines.tolist() == np.cumsum([2, *spans[:-1]]).tolist()


@given(st.lists(st.floats(0, 1e30).filter(lambda x: x == 0 or x > 1e-30), min_size=1, max_size=20))
def test_numbers_keep_every_digit(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("digits") / "f.csv"
    path.write_text("units\n" + "".join(f"{value!r}\n" for value in values))
    assert read(path, decimal=".") == sorted(values)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Name,date,status,units", "#{k},{day:%F},paid,1\n#{k},{day:%F},,2"),
        ("Name,date,status,units", "#{k},{day:%F},paid,1\n#{k},,,2\n#9{k},{day:%F},void,5\n#9{k},,,5"),
        ("Order no,date,status,units", "{k},{day:%F},paid,1\n,,,1\n,,,1"),
        ("date,status,units", "{day:%F},paid,1\n,,2"),
        ("date,status,units", "{day:%F},paid,1\n,paid,2\n,void,7"),
    ],
)
def test_orders_of_several_lines(header, order):
    assert read([header, *daily(order)], **WEEKLY, where="status=paid") == [21] * 8


def test_blank_cells_that_no_order_explains(caplog):
    lines = ["order,date,status,units", *daily("{k},{day:%F},paid,1\n9{k},{day:%F},,2")]
    assert read(lines, **WEEKLY, where="status=paid") == [7] * 8
    assert re.search(r"line 3 .* and 53 more, with a blank status", warnings(caplog))
    with pytest.raises(ValueError, match=r"no date on line 3 \(blank\)"):
        read(["order,date,units", *daily("{k},{day:%F},1\n9{k},,2")], **WEEKLY)


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize("closing", ["Total,2025-03-02,168", "Grand total,2025-06-30,168", ",,168", "Sum,,1"])
def test_a_closing_total(closing, as_frame, caplog):
    lines = ["shop,date,units", *daily("a,{day:%F},3"), closing]
    data = pd.read_csv(io.StringIO("\n".join(lines))) if as_frame else lines
    assert read(data, **WEEKLY) == [21] * 8
    assert "line 58" in warnings(caplog)


def test_totals_within_a_log(caplog):
    lines = ["customer,date,units", *daily("a,{day:%F},3")]
    with pytest.raises(ValueError, match="total among its numbers, on line 9"):
        read([*lines[:8], "Subtotal,2025-01-12,21", *lines[8:]], **WEEKLY)
    assert read([*lines[:8], "Total,2025-01-12,4", *lines[8:]], **WEEKLY) == [21] * 7 + [25]
    assert "read as data" in warnings(caplog)


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("closer", ['24"', '24" screen', "none"])
def test_stray_quotes(delimiter, closer):
    lines = ["date,title,units", *daily("{day:%F},washer,3")]
    lines[9], lines[30] = lines[9].replace("washer", '"Like new'), lines[30].replace("washer", closer)
    assert read([line.replace(",", delimiter) for line in lines], **WEEKLY) == [21] * 8


def test_a_quoted_address_stays_one_cell(caplog):
    assert read(["date,to,units", *daily('{day:%F},"A, B\n12, High St, C\nD, E",3')], **WEEKLY) == [21] * 8
    assert not warnings(caplog)


def save(rows, merges=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for merge in merges:
        book.active.merge_cells(merge)
    book.save("f.xlsx")
    return "f.xlsx"


@pytest.mark.parametrize("order", [None, "dmy"])
def test_a_column_that_a_spreadsheet_half_converted(order):
    cells = [datetime.date(2025, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in DAYS]
    with pytest.raises(ValueError, match="mixes two forms"):
        read(save([["date", "units"], *([cell, 3] for cell in cells)]), **WEEKLY, date_order=order)
    cells = [day.date() if day.month == 1 else f"{day:%d/%m/%Y}" for day in DAYS]
    assert read(save([["date", "units"], *([cell, 3] for cell in cells)]), **WEEKLY) == [21] * 8


def test_merged_cells():
    rows = [row for day in DAYS for row in ([day, "paid", 1], [None, None, 2])]
    merges = [f"A{k}:A{k + 1}" for k in range(3, 115, 2)]
    path = save([["Orders"], ["date", "status", "units"], *rows], ["A1:C1", "B3:B114", *merges])
    assert read(path, **WEEKLY, where="status=paid") == [21] * 8


@pytest.mark.parametrize(
    "form",
    [
        *("%a %b %d 09:30:00 %Y", "%a %b %e 09:30:00 CET %Y", "%a %b %-d 9:30:00 +0100 %Y", "%b-%d-%y"),
        *("%a %b %d %Y 09:30:00 GMT+0100 (Central European Standard Time)", "%B %d %Y at 1:02 pm"),
        *("%Y%m%d143000", "%Y%m%d1430", "%Y%m%d_143000", "%d%b%Y", "%d%b%y", "%d%b%Y:14:30:00"),
        *("%d.%m.%Y - 14:30", "14:30 %d.%m.%Y", "%d/%m/%Y 2pm", "%m/%d/%Y 1:02\u202fPM", "%G%V", "%G-%V"),
    ],
)
def test_forms_of_dates(form):
    assert read(["date;units", *daily(f"{{day:{form}}};3")], **WEEKLY) == [21] * 8


def test_weeks_and_months_that_look_alike():
    months = ["date,units", *(f"{year}{month:02},1" for year in (2024, 2025) for month in range(1, 13))]
    assert read(months, **WEEKLY | dict(period="year")) == [12, 12]
    with pytest.raises(ValueError, match="cannot be summed by week"):
        read(months, **WEEKLY)
    weeks = ["date,units", *(f"2025{week:02},1" for week in range(1, 53))]
    assert len(read(weeks, **WEEKLY | dict(period="month"))) == 11


@pytest.mark.parametrize("days", [20, 56, 365])
@pytest.mark.parametrize("form", ["%b %d", "%a %b %d 09:30"])
def test_dates_without_a_year_are_refused(form, days):
    with pytest.raises(ValueError, match=r"without its year|no date"):
        lines = daily(f"{{day:{form}}},3", pd.date_range("2025-01-01", periods=days))
        read(["date,units", *lines], **WEEKLY | dict(period="month"))


@pytest.mark.parametrize(
    "kind", [pa.date32(), pa.date64(), pa.timestamp("ms"), pa.timestamp("s", "UTC"), "s"]
)
def test_arrow_columns(kind):
    stamps = DAYS.strftime("%F") if kind == "s" else DAYS
    dates = pa.array(stamps).cast(pa.string() if kind == "s" else kind)
    frame = pa.table(dict(date=dates, units=[3] * 56, p=["a"] * 56)).to_pandas(types_mapper=pd.ArrowDtype)
    assert read(frame, **WEEKLY, where="p=a") == read(frame.set_index("date"), **WEEKLY) == [21] * 8


@pytest.mark.parametrize("units", [",pcs", "yyyy-mm-dd,[pieces]", "Tag,Maschinen", "(date),units a day"])
def test_a_row_of_units(units, caplog):
    assert read(["date,units", units, *daily()], **WEEKLY) == [21] * 8
    assert "line 2" in warnings(caplog)


def test_a_row_of_units_above_plain_values():
    assert read(["week,sold", ",pcs", "w1,3", "w2,5"], column="sold") == [3, 5]
    assert read(["week,sold", ",pcs", "w1,3", "w2,5"]) == [3, 5]


@pytest.mark.parametrize("stray", ["2026-12-28", "2023-01-02", "2026-03-30"])
def test_a_mistyped_year(stray, caplog):
    lines = ["date,units", *daily(days=pd.date_range("2024-01-01", periods=728)), f"{stray},3"]
    read(lines, **WEEKLY)
    assert "has a gap" in warnings(caplog)
    caplog.clear()
    assert read(lines, **WEEKLY, since="2024", until=datetime.date(2025, 12, 28)) == [21] * 104
    assert not warnings(caplog)


@pytest.mark.parametrize("rate", [0.05, 0.3, 5])
def test_orders_that_come_at_random_get_no_warning(rate, caplog):
    for seed in range(15):
        days = pd.date_range("2024-01-01", periods=728)
        counts = np.random.default_rng(seed).poisson(rate, 728) + days.isin(days[[0, -1]])
        read(pd.DataFrame(dict(date=days.repeat(counts), units=1)), **WEEKLY)
    assert not warnings(caplog)


def test_since_and_until(caplog):
    lines = ["date,units", *(f"{day:%F},{k // 7}" for k, day in enumerate(DAYS))]
    assert read(lines, **WEEKLY, since="2025-01-20", until="2025-02-09") == [14, 21, 28]
    assert read(lines, **WEEKLY, since=pd.Timestamp("2025-01-21"), until="2025-02") == [21, 28, 35, 42]
    assert read(lines, **WEEKLY, since=2020, until="2030-Q1") == [0, 7, 14, 21, 28, 35, 42, 49]
    months = ["date,units", *(f"2025-0{k}-01,{k}" for k in range(1, 7))]
    assert read(months, **WEEKLY | dict(period="month"), since="2025-02-15", until="2025-05") == [3, 4, 5]
    for options, words in [
        (dict(since="01/02/2025"), "is not a date"),
        (dict(since="2025-02-30"), "is not a date"),
        (dict(since="2025-03", until="2025-02"), "is after"),
        (dict(since="2026"), "run from 2025-01-06 to 2025-03-02"),
        (dict(since="2025", date=None, period=None), "demand_since needs demand_date"),
    ]:
        with pytest.raises(ValueError, match=words):
            read(lines, **WEEKLY | options)


def test_a_defined_name_keeps_its_meaning_beside_a_newer_key(tmp_path):
    Path("f.csv").write_text("\n".join(["date,units", *daily()]))
    own = dict(define=dict(demand_since=[1, 2], gain="profit * demand_since"), demand="empirical")
    keys = {f"demand_{key}": value for key, value in WEEKLY.items()} | dict(demand_data="f.csv")
    plan = ra.solve(**CORE | own | keys, demand_since="2025-02")
    assert plan.gain.tolist() == (plan.profit * [1, 2]).tolist()
    ra.Sweep(**CORE | own | keys).to_zarr("cube", "all")
    assert ra.open_atlas("cube").gain.sel(demand_since=2) == plan.gain[1]


def test_every_row_is_accounted_for(caplog):
    rows = daily("{day:%F},washer,3\n{day:%F},dryer,1", pd.date_range("2025-01-01", periods=61))
    lines = [
        "Orders",
        "",
        "date,kind,units",
        ",,pcs",
        *rows[:9],
        "date,kind,units",
        *rows[9:],
        "Total,,244",
        "End",
    ]
    assert read(lines, **WEEKLY, where="kind=washer", since="2025-01-03") == [21] * 8
    assert (
        "f.csv: used 56 of 129 rows; left out 1 above the table, 1 as the header, 1 as a row of units, "
        "1 as a repeated header, 1 as a total, 1 below the table, 61 with another kind, "
        "2 before demand_since, 3 in a week that is not whole, 1 empty."
    ) in caplog.text
    assert len(lines) == 129


def test_numbers_that_go_unused(caplog):
    assert read(["date,machines,note", *daily("{day:%F},3,x")], **WEEKLY | dict(column=None)) == [7] * 8
    assert "the numbers in machines go unused" in warnings(caplog)


@pytest.mark.parametrize(
    ("wanted", "other"), [("Hub 3", "Hub 3.0"), ("v1.0", "v1"), ("a_b", "a b"), ("1.1", "1.10")]
)
def test_a_filter_merges_no_values(wanted, other):
    lines = ["date,sku,units", *daily(f"{{day:%F}},{wanted},3\n{{day:%F}},{other},1")]
    assert read(lines, **WEEKLY, where=dict(sku=wanted.upper())) == [21] * 8
    assert read(lines, **WEEKLY, where=dict(sku=other)) == [7] * 8


@pytest.mark.parametrize(
    "lines",
    [[*"DDABC"], [*"DABC"], [*"EDABC"], ["grade", *"DDAB"], ["1,D", "2,D", "3,A"], ["n,g", "1,D", "2,A"]],
)
def test_an_unknown_grade_is_no_header(lines):
    with pytest.raises(ValueError, match=r"unknown grade.*'D'|'D'.*unknown grade"):
        read(lines, "quality", grades="A=0.1,B=0.4,C=0.9")


def test_a_mistyped_column_and_a_bare_header():
    with pytest.raises(ValueError, match="Its headings are date, kind, units"):
        read(["Orders", "date,kind,units", *daily("{day:%F},a,3")], **WEEKLY | dict(date="when"))
    for options in WEEKLY, dict(column="units"), {}, dict(column=2):
        with pytest.raises(ValueError, match="no rows"):
            read(["date,units"], **options)


TIME = np.arange(104)


@pytest.mark.parametrize(
    ("level", "words"),
    [
        (20 + 60 * TIME / 103, "a trend"),
        (60 - 30 * (TIME > 70), "a trend"),
        (50 + 25 * np.sin(2 * np.pi * TIME / 52.18), "a season"),
        (50 + 60 * (TIME % 52 > 43), "a season"),
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_a_trend_or_a_season_gets_a_warning(level, words, dated, caplog):
    for seed in range(10):
        caplog.clear()
        units = np.random.default_rng(seed).poisson(level)
        frame = pd.DataFrame(dict(date=pd.date_range("2024-01-01", periods=104, freq="7D"), units=units))
        read(frame, **WEEKLY if dated else dict(column="units"))
        assert words in warnings(caplog)
        assert re.search(
            f"last 26 .* {units[-26:].mean():.3g}, .* all 104 .* {units.mean():.3g}", caplog.text
        )


@pytest.mark.parametrize("size", [12, 30, 104, 730])
def test_a_steady_history_gets_none(size, caplog):
    random = np.random.default_rng(size)
    for _ in range(60):
        for values in random.poisson(0.4, size), random.lognormal(2, 1.5, size), random.gamma(4, 5, size):
            load_samples("demand", dict(demand_data=values))
            load_samples("demand", dict(demand_data=np.sort(values)))
    assert not warnings(caplog)


OFFERS = [(4, 40), (9, 60), (16, 80), (25, 100)]  # 200·√(e / 100)


def fitted(cli, lines, *flags):
    Path("f.csv").write_text("\n".join(lines))
    return cli("fit", "f.csv", "--supply", 200, "--overwrite", *flags)


@pytest.mark.parametrize(
    "header", ["trade-in credit,offers accepted", "offers,acquired", "discount,cores", "Bid (EUR),responses"]
)
@pytest.mark.parametrize("step", [1, -1])
def test_fit_finds_its_columns(cli, header, step):
    done = fitted(cli, [",".join(map(str, row[::step])) for row in [header.split(","), *OFFERS]])
    assert "effort_scale = 100\n" in done.out


@pytest.mark.parametrize("header", ["amount,offers", "x,y", "price,bonus", "week,price,z"])
def test_fit_asks_where_headings_do_not_tell(cli, header):
    rows = [",".join(map(str, [k, *row][-1 - header.count(",") :])) for k, row in enumerate(OFFERS)]
    assert "--offers and --acquired" in fitted(cli, [header, *rows]).err


@pytest.mark.parametrize("week", ["2025-W0{}", "{}", "2025-0{}-06"])
def test_fit_on_two_regions(cli, week):
    rows = [f"{week.format(k)},{site},{e},{q / 2}" for k, (e, q) in enumerate(OFFERS, 1) for site in "ns"]
    lines = ["week,region,offer,cores", *rows]
    assert "--sum-by 'week'" in fitted(cli, lines).err
    for flags, scale in (["--sum-by", "week"], 100), (["--where", "region=N"], 400):
        done = fitted(cli, lines, *flags)
        assert (f"effort_scale = {scale}\n" in done.out, "repeat" in done.err) == (True, False)
    assert "another offer" in fitted(cli, lines, "--sum-by", "region").err


@pytest.mark.parametrize("step", [1, -1])
def test_what_belongs_to_an_order_and_what_to_a_line(step):
    lines = daily("#{k},{day:%F},paid,hub,3\n#{k},,,,1")[::step]
    assert read(["Name,date,status,sku,units", *lines], **WEEKLY, where="status=paid") == [28] * 8
    assert read(["Name,date,status,sku,units", *lines], **WEEKLY, where="sku=hub") == [21] * 8


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date,kind,units", "{day:%F},a,1\n{day:%F},b,2\n,,3"),
        ("date,order,units", "{day:%F},{k},1\n{day:%F},{k},2\n,,3"),
        ("date,Ref,units", "{day:%F},A{k},3\n,B{k},5"),
    ],
)
def test_rows_without_a_date_that_are_no_further_lines(header, rows):
    with pytest.raises(ValueError, match="no date"):
        read([header, *daily(rows)], **WEEKLY)


@pytest.mark.parametrize("converted", ["%-m/%-d/%Y", "%m/%d/%y", "%m-%d-%Y"])
def test_a_half_converted_column_as_text(converted):
    dates = (day.strftime(converted if day.day < 13 else "%d/%m/%Y") for day in DAYS)
    with pytest.raises(ValueError, match="mixes two forms"):
        read(["date,units", *(f"{date},3" for date in dates)], **WEEKLY)


def test_a_short_year_before_a_named_month():
    lines = ["date,units", *daily("{day:%y-%b-%d},3")]
    with pytest.raises(ValueError, match="dmy or ymd"):
        read(lines, **WEEKLY)
    assert read(lines, **WEEKLY, date_order="ymd") == [21] * 8


def test_cells_that_may_have_shifted(caplog):
    lines = ["date,sku,units,price", *daily("{day:%F},a,3,100")]
    with pytest.raises(ValueError, match="line 30"):
        read([*lines[:29], "date,sku,price,units", *lines[29:]], **WEEKLY)
    read([*lines[:29], "2025-01-26,3,100", *lines[29:]], **WEEKLY)
    assert "fewer cells than usual on line 30" in warnings(caplog)


def test_a_product_called_total_and_a_total_on_top(caplog):
    lines = ["item,date,units", *daily("Hub,{day:%F},3\nTotal Care Kit,{day:%F},3")]
    assert (read(lines, **WEEKLY), warnings(caplog)) == ([42] * 8, "")
    assert read(["item,date,units", "Total,2025-01-06,168", *daily("Hub,{day:%F},3")], **WEEKLY) == [21] * 8


def test_a_limit_cuts_off_a_stray_date_with_its_gap():
    assert read(["date,units", "1970-01-01,3", *daily()], **WEEKLY, since="2024") == [21] * 8


@pytest.mark.parametrize("months", [24, 36])
def test_a_peak_each_december(months, caplog):
    dates = pd.date_range("2023-01-01", periods=months, freq="MS")
    units = np.random.default_rng(0).normal(100, 3, months) + 200 * (dates.month == 12)
    read(pd.DataFrame(dict(date=dates, units=units)), **WEEKLY | dict(period="month"))
    assert "a season" in warnings(caplog)


def test_rows_with_dates_count_in_the_order_of_those(caplog):
    read(["month,units", *(f"2025-{k:02},{10 * k}" for k in range(12, 0, -1))])
    assert "last 3 rows is 110" in warnings(caplog)
