"""The rules by which every kind of table is read. All data here is synthetic."""

import datetime
import io
import logging
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.files.cells import sources
from remanatlas.schema.keys import RESERVED, SINCE_FORMAT_3
from remanatlas.spec.parsing import parse_problem
from support import CORE, FIXED, flags

WEEKLY = dict(demand_date="date", demand_period="week", demand_column="qty")
DAYS = pd.date_range("2025-01-06", periods=56)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "remanatlas")


def file(rows):
    """From rows that are parted by ' / '."""
    if not isinstance(rows, str) or rows.endswith(".xlsx"):
        return rows
    Path("f.csv").write_text(rows.replace(" / ", "\n") + "\n", "utf-8")
    return "f.csv"


def members(rows, key="supply", kind="sites", **more):
    problem = parse_problem(FIXED | {kind: file(rows)} | more)
    return {name: float(ResolvedCase.of(problem.member(name)).numbers[key]) for name in problem.members}


def periods(rows, key="demand_size", **more):
    return ResolvedCase.of(parse_problem(FIXED | dict(periods=file(rows)) | more)).numbers[key].tolist()


def history(rows, kind="demand", **more):
    firm = CORE if kind == "demand" else FIXED
    found = parse_problem(firm | {kind: "empirical", f"{kind}_data": file(rows)} | more).samples[kind]
    return np.repeat(found.values, found.weights.astype(int)).tolist()


def warnings(caplog):
    return "\n".join(record.getMessage() for record in caplog.records if record.levelno > logging.INFO)


SITES = dict(Leeds=100, York=30, Bath=40, Kent=50)
FOUR = "Leeds,100 / York,30 / Bath,40 / Kent,50"
TOTALS = ["Total", "All", "Total général", "All sites", "Итого", "合計", "Yhteensä", "Razem", "TOTAL UK", ""]


@pytest.mark.parametrize("name", TOTALS)
@pytest.mark.parametrize("layout", ["{rows} / {name},220", "{name},220 / {rows}"])
def test_a_total_at_either_end_is_left_out_in_any_language(name, layout, caplog):
    assert members("site,supply / " + layout.format(rows=FOUR, name=name)) == SITES
    assert "as a total" in warnings(caplog)


@pytest.mark.parametrize(
    "rows",
    [
        "Leeds,100 / York,30 / North Total,130 / Bath,40 / Kent,50 / South Total,90 / Grand Total,220",
        "Leeds,100 / York,30 / North,130 / Bath,40 / Kent,50 / South,90 / England,220",
        "North,130 / Leeds,100 / York,30 / South,90 / Bath,40 / Kent,50",
        "England,220 / North,130 / Leeds,100 / York,30 / South,90 / Bath,40 / Kent,50",
        "Leeds,100 / York,30 / Nord Ergebnis,130 / Bath,40 / Kent,50",
        "Leeds,100 / York,30 / ,130 / Bath,40 / Kent,50 / ,90",
        f"{FOUR} / Cyfanswm,220",
        f"{FOUR} / Average,55",
    ],
)
def test_a_total_in_doubt_is_refused_and_a_key_settles_it(rows):
    with pytest.raises(ValueError, match="Set sites_totals to skip"):
        members(f"site,supply / {rows}")
    assert members(f"site,supply / {rows}", sites_totals="skip") == SITES


def test_a_sum_that_may_well_be_chance_is_kept_with_a_warning(caplog):
    assert members("site,supply / Leeds,100 / York,30 / Hull,130") == dict(Leeds=100, York=30, Hull=130)
    assert "may be a total" in warnings(caplog)
    caplog.clear()
    assert len(members(f"site,supply / {FOUR} / Hull,220", sites_totals="keep")) == 5
    assert len(members("site,supply,D / a,10,7 / b,20,9 / c,30,11 / Total Care,5,5")) == 4
    assert periods("month,demand_size / Jan,10 / Feb,20 / Mar,30") == [10, 20, 30]
    assert "may be a total" not in warnings(caplog)


def test_totals_in_other_kinds_of_table():
    weeks = "w1,12 / w2,18 / w3,25 / w4,31"
    for total in "Итого", "All weeks", "":
        assert history(f"week,units / {weeks} / {total},86") == [12, 18, 25, 31]
        assert history(f"week,units / {total},86 / {weeks}") == [12, 18, 25, 31]
        assert periods(f"week,demand_size / {total},86 / {weeks}") == [12, 18, 25, 31]
    with pytest.raises(ValueError, match="demand_totals"):
        history(f"week,units / {weeks} / Cyfanswm,86")
    with pytest.raises(ValueError, match="demand_totals"):
        history("units / 12 / 18 / 25 / 31 / 7 / 9 / 102")
    grades = dict(quality_grades="A=0.1,B=0.4", quality_weights="cores")
    assert history("grade,cores / A,2 / B,1 / Razem,3", "quality", **grades) == [0.1, 0.1, 0.4]


@pytest.mark.parametrize(
    "rows",
    [
        f"{FOUR} / Prices in EUR",
        f"{FOUR} / (2 rows affected)",
        f"{FOUR} / Source: ERP,",
        f"Northern England, / {FOUR}",
        "North, / Leeds,100 / York,30 / South, / Bath,40 / Kent,50",
        "Leeds,100 / York,30 / SOUTH, / Bath,40 / Kent,50",
        "Leeds,100 / York,30 / South:, / Bath,40 / Kent,50",
    ],
)
def test_a_row_without_a_value_is_a_note(rows, caplog):
    assert members(f"product,supply / {rows}", kind="products") == SITES
    assert "as a note" in warnings(caplog)


def test_a_bare_name_like_the_others_is_a_member_and_a_key_settles_it(caplog):
    assert members(f"site,supply / {FOUR} / Hull,") == SITES | dict(Hull=30)
    assert "sites_notes" in warnings(caplog)
    assert members(f"site,supply / {FOUR} / Hull,", sites_notes="skip") == SITES
    assert "Milton Keynes" in members(f"site,supply / {FOUR} / Milton Keynes,", sites_notes="keep")


def test_notes_in_other_kinds_of_table():
    assert history("month,units / Spring, / Mar,1 / Apr,5 / May,2 / Summer, / Jun,9") == [1, 2, 5, 9]
    assert periods("month,demand_size / Spring, / Apr,5 / May,2 / Summer, / Jun,9 / Jul,1") == [5, 2, 9, 1]
    lines = [f"{day:%F},3" for day in DAYS]
    orders = " / ".join(["date,qty", *lines[:26], "February 2025,", *lines[26:], "Printed 2025-03-03,"])
    assert history(orders, **WEEKLY) == [21] * 8


def labelled(heading, labels):
    return " / ".join([f"{heading},demand_size", *(f"{x},{11 + k * k}" for k, x in enumerate(labels))])


def dates(days, form="%F"):
    return [*pd.DatetimeIndex(days).strftime(form)]


MONTHS = pd.date_range("2026-10-01", periods=7, freq="MS")
FORMS = [
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%y-%b",
    "%b-%y",
    "%b %Y",
    "%m/%y",
    "%Y-%m",
    "%Y%m",
    "%B",
    "%Y,%m",
]
CALENDARS = {
    **{form: ("year,month" if "," in form else "month", dates(MONTHS, form)) for form in FORMS},
    "fiscal quarters": ("", ["Q3 FY26", "Q4 FY26", "Q1 FY27", "Q2 FY27", "Q3 FY27"]),
    "years before quarters": ("when", ["FY26 Q3", "FY26 Q4", "FY27 Q1", "FY27 Q2", "FY27 Q3"]),
    "three columns": ("Year,Quarter,Month", [f"{x.year},Q{x.quarter},{x:%b}" for x in MONTHS]),
    "a pivot": ("Year,Month", ["2026,Nov", ",Dec", "2027,Jan", ",Feb", ",Mar"]),
    "German": ("Monat", ["Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt"]),
    "French": ("Mois", ["déc. 2026", "janv. 2027", "févr. 2027", "mars 2027", "avr. 2027"]),
    "Polish": ("x", ["listopad", "grudzień", "styczeń", "luty", "marzec"]),
    "Japanese": ("x", ["2026年11月", "2026年12月", "2027年1月", "2027年2月", "2027年3月"]),
    "weeks": ("", ["KW 51", "KW 52", "KW 53", "KW 1", "KW 2", "KW 3"]),
    "thirteen periods": ("period", ["P11", "P12", "P13", "P1", "P2", "P3"]),
    "days without a year": ("w/c", dates(pd.date_range("2026-12-07", periods=7, freq="7D"), "%-d-%b")),
    "4-4-5": (
        "month",
        dates(pd.Timestamp("2026-01-05") + pd.to_timedelta([0, 28, 56, 91, 119, 147, 182], "D")),
    ),
}
MISTAKES = {
    "backwards": lambda labels: labels[::-1],
    "one missing": lambda labels: labels[:-2] + labels[-1:],
    "two swapped": lambda labels: [*labels[:-2], labels[-1], labels[-2]],
    "one twice": lambda labels: [*labels, labels[-1]],
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_sound_calendar_is_read_without_a_warning(name, caplog):
    heading, labels = CALENDARS[name]
    assert periods(labelled(heading, labels)) == [11 + k * k for k in range(len(labels))]
    assert not warnings(caplog) and "cannot" not in caplog.text and "no column" not in caplog.text


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_calendar_out_of_order_is_refused_and_a_key_settles_it(name, mistake):
    heading, labels = CALENDARS[name]
    rows = labelled(heading, labels := MISTAKES[mistake](labels))
    with pytest.raises(ValueError, match="periods_order"):
        periods(rows)
    assert len(periods(rows, periods_order="rows")) == len(labels)


def test_a_table_that_runs_backwards():
    firm = dict(price=250, reman_cost=90, supply=400, effort_scale=30, holding_cost=2)
    rows = file("date,demand_size / 01.03.2026,500 / 01.02.2026,100 / 01.01.2026,100")
    with pytest.raises(ValueError, match="run backwards"):
        ra.solve(**firm, periods=rows)
    assert_allclose(
        ra.solve(**firm, periods=rows, periods_order="reversed").total_profit, 130_780.8, atol=0.05
    )
    with pytest.raises(ValueError, match="run backwards"):
        ra.solve(**firm, periods=dict(month=["Mar", "Feb", "Jan"], demand_size=[500, 100, 100]))


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("date", ["01.01.2026", "01.02.2026", "01.04.2026"]),
        ("year,month", ["2027,11", "2027,12", "2026,1", "2026,2"]),
        ("year,month", ["2026,11", "2026,12", "2028,1"]),
        ("year,month", ["2026,10", "2026,11", "2027,1"]),
        ("month", ["27-Nov", "27-Dec", "26-Jan", "26-Feb"]),
        ("site,year,month", [f"{name},2026,{month}" for name in "xy" for month in range(1, 13)]),
        ("site,month", [f"{name},{x:%b}" for name in "xy" for x in pd.date_range("2026", None, 12, "MS")]),
        ("site,month", [f"{name},{month}" for month in range(1, 13) for name in "xy"]),
    ],
)
def test_years_out_of_order_and_several_series_are_refused(heading, labels):
    with pytest.raises(ValueError, match="periods_order"):
        periods(labelled(heading, labels))


@pytest.mark.parametrize(
    ("heading", "labels", "warning"),
    [
        ("date", dates(pd.bdate_range("2026-03-02", periods=20, freq="C", weekmask="1111110")), ""),
        ("date", dates(pd.bdate_range("2026-03-01", periods=20, freq="C", weekmask="1111001")), ""),
        ("date", dates(pd.bdate_range("2026-03-30", periods=12).delete([4, 5])), "count as holidays"),
        ("week", ["2026-03-23", "2026-03-30", "2026-04-07", "2026-04-13"], ""),
        ("day", ["Thu", "Fri", "Sat", "Mon", "Tue", "Wed", "Thu"], ""),
        ("month", ["Jan", "Apr", "Jul", "Oct"], ""),
        ("month", [f"{x:%b}" for x in pd.date_range("2026", None, 24, "MS")], ""),
        ("FY,month", ["2026,Feb", "2026,Mar", "2027,Apr", "2027,May"], ""),
        ("year,month", ["2026,Feb", "2026,Mar", "2027,Apr", "2027,May"], "fiscal"),
        ("year,month,day", ["2026,2,26", "2026,2,27", "2026,3,2", "2026,3,3"], ""),
        ("Sales last month,month", ["7,Jan", "3,Feb", "9,Mar"], "no formula uses it"),
        ("Sales last month", ["7", "3", "9"], "no formula uses it"),
        ("phase", ["Launch", "Peak", "End"], "order of the periods cannot be told from phase"),
    ],
)
def test_calendars_as_firms_keep_them(heading, labels, warning, caplog):
    assert len(periods(labelled(heading, labels))) == len(labels)
    assert warning in warnings(caplog) and bool(warning) == bool(warnings(caplog))


def test_a_table_without_labels_says_that_its_order_is_unchecked(caplog):
    periods("demand_size / 5 / 3")
    assert "no column tells their order" in caplog.text


@pytest.mark.parametrize("heading", ["week", "date", "qty", "csv"])
def test_only_a_formula_makes_a_column_a_name(heading):
    Path("orders.csv").write_text("\n".join(["date,qty", *(f"{day:%F},3" for day in DAYS)]))
    orders = dict(demand="empirical", demand_size=None, demand_data="orders.csv", **WEEKLY)
    rows = f"{heading},demand_scale / 2026-01-05,1 / 2026-01-12,2"
    assert periods(rows, "demand_scale", **orders) == [1, 2]


@pytest.mark.parametrize("heading", ["Units Sold", "units-sold", "UNITS_SOLD", "Units sold (pcs)"])
def test_a_column_for_a_formula_in_any_spelling(heading):
    formula = dict(demand_size="2 * units_sold")
    assert members(f"site,{heading} / x,3 / y,4", "demand_size", **formula) == dict(x=6, y=8)
    assert periods(f"week,{heading} / 1,3 / 2,4", **formula) == [6, 8]


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("demand_scale (%)", "120", "demand_scale", 1.2),
        ("demand_scale (%)", "120%", "demand_scale", 1.2),
        ("demand_scale (%)", "1.2", "demand_scale", 1.2),
        ("demand_scale", "50 %", "demand_scale", 0.5),
        *(
            (f"demand_size ({unit})", "1.5", "demand_size", 1500)
            for unit in ("000s", "'000", "k", "in Tsd.", "x1000")
        ),
        ("D [mn units]", "2", "demand_size", 2e6),
        ("Supply (dozen)", "2", "supply", 24),
        ("Price (kEUR)", "0.25", "price", 250),
        ("Price (TEUR)", "0.25", "price", 250),
        ("Price ($000)", "0.25", "price", 250),
        ("Price (cents)", "950", "price", 9.5),
        ("Price (EUR/unit)", "12", "price", 12),
        ("Supply (washers per week)", "12", "supply", 12),
        ("base_cost", " $-   ", "base_cost", 0),
        ("scrap_value", " $(2.00)", "scrap_value", -2),
        ("scrap_value", "(2.00) €", "scrap_value", -2),
        ("price", " $  12.50 ", "price", 12.5),
        ("price", "12.-", "price", 12),
    ],
)
def test_units_and_notation(heading, cell, key, value):
    assert members(f"site,{heading} / x,{cell}", key) == dict(x=pytest.approx(value))
    assert periods(f"period,{heading} / 1,{cell}", key) == [pytest.approx(value)]


@pytest.mark.parametrize(
    "rows", ["site,base_hours / x,1:30", "site,base_hours (min) / x,90", "site,base_hours / ,min / x,90"]
)
def test_hours(rows):
    assert members(rows, "base_hours") == dict(x=1.5)


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "Capacity (GB)",
            "Capacity (kg)",
            "Capacity (hours)",
            "Supply (EUR)",
            "Supply (%)",
            "Price (per 100)",
        ),
        *("scrap_value (%)", "base_hours (days)", "supply (per week),demand_size (per month)"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_and_a_key_settles_it(heading):
    rows, last = f"site,base_cost,{heading} / x,1" + ",8" * (1 + heading.count(",")), heading.split(",")[-1]
    with pytest.raises(ValueError, match="sites_columns"):
        members(rows)
    key = last.partition(" (")[0].lower()
    assert members(rows, key, sites_columns={last: key}) == dict(x=8)
    assert members(rows, "base_cost", sites_columns=f"{last}=none") == dict(x=1)


def test_a_unit_in_a_row_of_its_own_and_in_a_history(caplog):
    assert periods("month,demand_size / ,000s / Jan,2 / Feb,3") == [2000, 3000]
    assert periods({"demand_size (000s)": [2, 3]}) == [2000, 3000]
    assert history("month,units (000s) / Jan,2 / Feb,3") == [2000, 3000]
    assert history("month,units / ,000s / Jan,2 / Feb,3") == [2000, 3000]
    assert history("id,health / a,85% / b,60%", "quality", quality_best=100, quality_worst=0) == [0.15, 0.4]
    with pytest.raises(ValueError, match="is for a year, but the rest is for a month"):
        periods("month,supply (per year) / Jan,2 / Feb,3")


def test_a_promotions_discount_gets_a_warning(caplog):
    assert periods("month,demand_size,Discount / Jan,2,0.1 / Feb,3,0.1", "discount") == [0.1, 0.1]
    assert "'Discount=none'" in warnings(caplog)


@pytest.mark.parametrize("form", ["%y/%m/%d", "%y.%m.%d"])
@pytest.mark.parametrize("days", [14, 56])
def test_a_short_year_first(form, days):
    rows = " / ".join(["date,qty", *(f"{day:{form}},3" for day in DAYS[:days])])
    with pytest.raises(ValueError, match=r"demand_date_order to .*ymd"):
        history(rows, **WEEKLY)
    assert history(rows, **WEEKLY, demand_date_order="ymd") == [21] * (days // 7)


def test_orders_with_foreign_months():
    names = {1: "Jän.", 2: "Feb.", 3: "März"}
    assert (
        history(" / ".join(["date,qty", *(f"{x.day}. {names[x.month]} 2025,3" for x in DAYS)]), **WEEKLY)
        == [21] * 8
    )


@pytest.mark.parametrize(
    "rows",
    [
        "site,Leeds,York,Bath,Kent / supply,100,30,40,50",
        "Our sites / ,Leeds,York,Bath,Kent,Total / Supply,100,30,40,50,220 / price,9,8,9,8, / Source: ERP",
        "supply,site / 100,Leeds / 30,York / 40,Bath / 50,Kent",
        "region,site,supply / N,Leeds,100 / N,York,30 / S,Bath,40 / S,Kent,50",
        "No,site,supply / 1,Leeds,100 / 2,York,30 / 3,Bath,40 / 4,Kent,50",
        ",town,supply / 0,Leeds,100 / 1,York,30 / 2,Bath,40 / 3,Kent,50",
        "Unnamed: 0,town,supply / 7,Leeds,100 / 2,York,30 / 5,Bath,40 / 3,Kent,50",
        '"","town","supply" / "1","Leeds",100 / "2","York",30 / "3","Bath",40 / "4","Kent",50',
        '"town","supply" / "1","Leeds",100 / "2","York",30 / "3","Bath",40 / "4","Kent",50',
        pd.DataFrame([SITES], index=["supply"]),
        pd.DataFrame(dict(supply=[*SITES.values()], site=[*SITES])),
    ],
)
def test_members_on_their_side_and_names_in_any_column(rows):
    assert members(rows) == SITES


def test_other_tables_on_their_side(cli):
    assert periods("month,Jan,Feb,Mar,Total / demand_size,2,6,14,22 / supply,5,5,5,15") == [2, 6, 14]
    assert periods("period,1,2,3 / demand_size,2,6,14") == periods("demand_size,2,6,14") == [2, 6, 14]
    with pytest.raises(ValueError, match="periods_order"):
        periods(",Mar,Feb,Jan / demand_size,2,6,14")
    assert history(",Jan,Feb,Mar / sold,2,6,14") == [2, 6, 14]
    wide = "product,2025-01,2025-02,2025-03 / washer,2,6,14 / dryer,1,1,3"
    assert history(wide, demand_column="dryer") == history(wide, demand_where="product=dryer") == [1, 1, 3]
    grades = dict(quality_grades="A=0.1,B=0.4", quality_weights="cores")
    assert history("grade,A,B / cores,2,1", "quality", **grades) == [0.1, 0.1, 0.4]
    done = cli("fit", file("offer,4,9,16,25 / cores,40,60,80,100"), "--supply", 200)
    assert "effort_scale = 100\n" in done.out
    done = cli(
        "solve", *flags(FIXED), "--table", file("case,low,high / price,8,12"), "--variables", "offered"
    )
    assert [line.split(",")[:2] for line in done.out.split()] == [
        ["case", "price"],
        ["low", "8.0"],
        ["high", "12.0"],
    ]


def test_an_index_column_is_no_series(caplog):
    assert history(",sold / 0,12 / 1,15") == [12, 15]
    assert periods(",demand_size / 0,12 / 1,15") == [12, 15]
    assert not warnings(caplog)


@pytest.mark.parametrize("spend", ["total_paid", "payout", "Spend (EUR)"])
def test_fit_does_not_take_the_spend_for_the_offer(cli, spend):
    records = [(4, 40), (9, 60), (16, 80), (25, 100)]
    rows = " / ".join([f"rebate,units,{spend}", *(f"{e},{q},{e * q}" for e, q in records)])
    assert "effort_scale = 100\n" in cli("fit", file(rows), "--supply", 200).out
    rows = " / ".join(["units,total_paid", *(f"{q},{e * q}" for e, q in records)])
    assert "--offers and --acquired" in cli("fit", file(rows), "--supply", 200, "-o", "b.png").err


@pytest.mark.parametrize(
    ("heading", "first"), [("IMEI", 352099001761481), ("device", 352099001761481), ("Serial number", 7001)]
)
def test_fit_does_not_take_a_serial_number_for_the_cores(cli, heading, first):
    rows = " / ".join([f"{heading},paid", *(f"{first + 7 * k},{10 + k}" for k in range(9))])
    assert "--offers and --acquired" in cli("fit", file(rows)).err


def test_grades_from_another_column_than_the_grade_get_a_warning(caplog):
    assert history("id,grade,bin / 1,Good,A / 2,Fair,B", "quality", quality_grades="A=0.1,B=0.4") == [
        0.1,
        0.4,
    ]
    assert re.search("read from bin, .* not from grade", warnings(caplog))


@pytest.mark.parametrize(
    ("heading", "mark", "more", "weekly"),
    [
        *(("refurbished", mark, {}, 7) for mark in ("x", "✓", "yes", "1", "refurbished")),
        ("paid", "x", {}, 7),
        ("paid", "x", dict(demand_fill="paid"), 42),
        ("status", "paid", {}, 42),
        ("status", "paid", dict(demand_fill="none"), 7),
    ],
)
def test_a_tick_belongs_to_its_line_and_a_status_to_the_order(heading, mark, more, weekly):
    lines = (f"{k},{day:%F},{mark},1 / {k},{day:%F},,5" for k, day in enumerate(DAYS))
    rows = " / ".join([f"order,date,{heading},qty", *lines])
    assert history(rows, **WEEKLY, demand_where={heading: mark}, **more) == [weekly] * 8


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save("f.xlsx")
    return "f.xlsx"


def rewrite(path, old, new):
    with zipfile.ZipFile(io.BytesIO(Path(path).read_bytes())) as before, zipfile.ZipFile(path, "w") as after:
        for name in before.namelist():
            after.writestr(name, re.sub(old, new, before.read(name)))
    return path


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm", "yyyy-mm-dd", "0%"])
def test_an_uncalculated_formula_is_refused_however_it_is_shown(shown):
    rows = [["start", "end", "hours"], [0.25, 0.5, "=B2-A2"], [0.25, 0.5, 1.5]]
    path = workbook(lambda book: setattr(book["a"]["C2"], "number_format", shown), a=rows)
    with pytest.raises(ValueError, match="never calculated"):
        history(rewrite(path, rb"<v ?/>|<v></v>", b"<v>0</v>"), "quality", quality_column="hours")


@pytest.mark.parametrize("as_serial", [True, False])
def test_a_workbook_that_counts_from_1904(as_serial):
    epoch = datetime.datetime(1904, 1, 1)
    rows = [["date", "qty"], *([(day - epoch).days if as_serial else day, 3] for day in DAYS)]
    path = workbook(lambda book: setattr(book, "epoch", epoch), a=rows)
    assert history(path, **WEEKLY, demand_since="2025-01-13") == [21] * 7


def test_hidden_sheets(caplog):
    def hide(state):
        return lambda book: setattr(book["old"], "sheet_state", state)

    old, new, notes = [["units"], [1], [2]], [["units"], [5], [6]], [["Read me"]]
    for state in "hidden", "veryHidden":
        assert history(workbook(hide(state), new=new, old=old)) == [5, 6]
        assert history("f.xlsx", demand_sheet="old") == [1, 2]
    with pytest.raises(ValueError, match="sheet notes"):
        history(workbook(hide("veryHidden"), notes=notes, old=old))
    assert history(workbook(hide("hidden"), notes=notes, old=old)) == [1, 2]
    assert "hidden sheet old" in warnings(caplog)


def test_an_escaped_line_end_and_a_strict_workbook():
    path = workbook(a=[["grade"], ["A"], ["B_x000D_"]])
    assert history(path, "quality", quality_grades="A=0.1,B=0.4") == [0.1, 0.4]
    rewrite(path, rb"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml")
    with pytest.raises(ValueError, match="Strict Open XML"):
        history(path)


def test_a_change_in_openpyxl_is_not_blamed_on_the_workbook(monkeypatch):
    path = workbook(a=[["units"], [1], [2]])
    monkeypatch.delattr(type(openpyxl.load_workbook(path, read_only=True).active), "reset_dimensions")
    with pytest.raises(RuntimeError, match="within a library"):
        history(path)


def cases(cli, rows, *more):
    done = cli("solve", *flags(FIXED), "--table", file(rows), "--variables", "profit", *more)
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


@pytest.mark.parametrize("heading", ["Discount (%)", "Discount", "DISCOUNT"])
def test_a_defined_name_is_read_from_its_very_heading_alone(cli, heading):
    own = "--define", "discount=0.1", "--base-cost", "10 * discount"
    plans = cases(cli, f"price,{heading} / 10,25", *own)
    assert plans.profit[0] == pytest.approx(ra.solve(**FIXED, base_cost=1).profit) and plans[heading][0] == 25


@pytest.mark.parametrize("name", sorted(SINCE_FORMAT_3 - RESERVED))
def test_a_defined_name_that_has_since_become_a_key_is_read_from_its_column(cli, name):
    plans = cases(cli, f"price,{name} / 10,2", "--define", f"{name}=1", "--base-cost", f"0.5 * {name}")
    assert plans.profit.tolist() == [pytest.approx(ra.solve(**FIXED, base_cost=1).profit)]


@pytest.mark.parametrize("heading", ["Discount", "Products", "Opening stock", "Capacity"])
def test_a_sheet_or_a_title_that_earlier_releases_passed_by_still_is(cli, heading):
    path = workbook(other=[["Customer", heading], ["x", 0.1]], cases=[[heading, 5], ["price"], [12]])
    assert cases(cli, path).price.tolist() == [12]


def test_cases_are_never_refused_for_a_sum_or_for_a_size(cli):
    plans = cases(cli, f"site,supply / {FOUR} / Hull,220")
    assert len(plans) == 5
    plans = cases(cli, "model,price,Capacity (GB),D (000s) / x,10,1,0.02")
    assert plans.iloc[0, 1:].tolist() == [10, 1, 0.02, pytest.approx(ra.solve(**FIXED).profit)]


def test_one_line_says_what_was_read_under_the_name_that_was_given(cli):
    Path("firm/data").mkdir(parents=True)
    Path("firm/data/lines.csv").write_text("product,price,demand_data\nx,10,sold.csv\ny,12,sold.csv\n")
    Path("firm/data/sold.csv").write_text("units\n4\n8\n")
    spec = "".join(f"{key} = {value!r}\n" for key, value in (CORE | dict(demand="empirical")).items())
    Path("firm/spec.toml").write_text(f'{spec}products = "data/lines.csv"')
    assert cli("solve", "firm/spec.toml", "--json").err.splitlines() == [
        "data/lines.csv: Read 2 products, named in column product, with price, demand_data.",
        "sold.csv: Read 2 values from column units; their mean is 6.",
    ]


def test_a_file_is_read_once_for_all_members(monkeypatch):
    reads, real = [], sources.read_bytes
    monkeypatch.setattr(sources, "read_bytes", lambda name: reads.append(str(name)) or real(name))
    rows = " / ".join(["date,kind,qty", *(f"{day:%F},{kind},3" for day in DAYS for kind in "xyz")])
    products = {kind: dict(demand_where=f"kind={kind}") for kind in "xyz"}
    parse_problem(CORE | WEEKLY | dict(demand="empirical", demand_data=file(rows), products=products))
    assert reads == ["f.csv"]
