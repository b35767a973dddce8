"""Tables in which two of the reader's rules meet. All are synthetic, and a slash stands for a new line."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from remanatlas.engine.resolving import ResolvedCase
from remanatlas.spec.parsing import parse_problem
from support import CORE, FIXED

HISTORY = CORE | dict(demand="empirical")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    Path("f.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return "f.csv"


def of_members(key, table, **more):
    problem = parse_problem(FIXED | dict(products=table) | more)
    return {name: float(member.problem.numbers[key]) for name, member in problem.members.items()}


def demands(table, **more):
    return ResolvedCase.of(parse_problem(CORE | dict(periods=table) | more)).numbers["demand_size"].tolist()


@pytest.mark.parametrize("word", ["Razem", "Yhteensä", "Cyfanswm"])
def test_dated_subtotals_in_a_log(word):
    days = {"2025-01-01": (11, 23), "2025-01-02": (7, 19), "2025-01-03": (13, 17)}
    rows = (f"{day},a,{a} / {day},b,{b} / {day},{word},{a + b}" for day, (a, b) in days.items())
    keys = HISTORY | dict(demand_date="date", demand_period="day", demand_column="qty")
    keys["demand_data"] = saved(" / ".join(["date,item,qty", *rows]))
    with pytest.raises(ValueError, match="demand_totals"):
        parse_problem(keys)
    assert parse_problem(keys | dict(demand_totals="skip")).samples["demand"].mean == 30


@pytest.mark.parametrize("shape", [pd.Series, pd.DataFrame])
def test_a_lone_column_of_pandas_follows_the_rules(shape):
    in_thousands = pd.Series([0.012, 0.017, 0.025], name="units (000s)")
    with_a_total = pd.Series([12, 17, 25, 54], ["Jan", "Feb", "Mar", "Total"])
    for column in in_thousands, with_a_total:
        samples = parse_problem(HISTORY | dict(demand_data=shape(column))).samples["demand"]
        assert samples.values == pytest.approx([12, 17, 25])


@pytest.mark.parametrize("more", ["", " / Average,66.7"])
def test_a_row_that_the_total_counts_is_no_total(more):
    table = saved(f"product,supply / A,50 / B,50 / C,100 / Total,200{more}")
    assert of_members("supply", table, products_totals="skip") == dict(A=50, B=50, C=100)


def test_a_count_of_the_rows_is_no_member():
    assert of_members("price", saved("product,price / A,11 / B,15 / Rows:,2")) == dict(A=11, B=15)


def test_a_second_table_is_refused():
    with pytest.raises(ValueError, match="header of a second table on line 5"):
        of_members("price", saved("product,price / A,11 / B,15 /  / product,reman_cost / C,2 / D,3"))


@pytest.mark.parametrize(
    ("columns", "heading", "first"),
    [("Cores (000s)=supply", "Cores", 100), ("Cores=supply", "Cores", 100), ("supply=supply", "supply", 0.1)],
)
def test_a_column_that_is_renamed_keeps_its_unit(columns, heading, first):
    table = saved(f"product,{heading} (000s) / A,0.1 / B,0.25")
    assert of_members("supply", table, products_columns=columns)["A"] == first


@pytest.mark.parametrize(
    ("unit", "cell"),
    [("mm:ss", "30:00"), ("min", "30:00"), ("min", "0:30:00"), ("min", "30"), ("h:mm", "0:30")],
)
def test_half_an_hour(unit, cell):
    table = saved(f"product,base_hours ({unit}) / A,{cell}")
    assert of_members("base_hours", table, workshop_hours=20) == dict(A=0.5)


@pytest.mark.parametrize("is_turned", [False, True])
def test_a_workbook_that_only_shows_thousands(is_turned):
    book, rows = openpyxl.Workbook(), [("product", "supply (000s)"), ("A", 12000), ("B", 25000)]
    for row in zip(*rows, strict=True) if is_turned else rows:
        book.active.append(row)
    for place in "B2", "C2" if is_turned else "B3":
        book.active[place].number_format = "#,##0,"
    book.save("f.xlsx")
    assert of_members("supply", "f.xlsx") == dict(A=12000, B=25000)


@pytest.mark.parametrize(
    "table",
    [
        ",2027,2026,2025 / demand_size,20,35,190",
        ",demand_size / 2027,20 / 2026,35 / 2025,190",
        "week,demand_size / 0,20 / -1,35 / -2,190",
        pd.DataFrame(dict(demand_size=[20, 35, 190]), [2027, 2026, 2025]),
    ],
)
def test_periods_that_run_backwards(table):
    table = saved(table) if isinstance(table, str) else table
    with pytest.raises(ValueError, match="backwards"):
        demands(table)
    assert demands(table, periods_order="reversed") == [190, 35, 20]


@pytest.mark.parametrize(
    ("text", "is_in_doubt"),
    [
        ("week,demand_size / -2,20 / -1,35 / 0,190", False),
        ("year,month,demand_size / 2025,Nov,20 / ,Dec,35 / 2026,Jan,190", False),
        ("week,demand_size / T-3,20 / T-2,35 / T-1,190", True),
        ("week,demand_size / T-1,20 / T-2,35 / T-3,190", True),
    ],
)
def test_periods_that_are_taken_as_they_stand(text, is_in_doubt, caplog):
    assert demands(saved(text)) == [20, 35, 190]
    assert ("cannot be told" in caplog.text) == is_in_doubt


def test_a_dash_in_a_row_of_units_is_no_unit():
    assert of_members("price", saved("product,supply,price / ,-,$ / A,30,11")) == dict(A=11)


@pytest.mark.parametrize(("price", "is_in_doubt"), [(250, False), (200, True), (410, True), ("", True)])
def test_a_price_of_its_own_shows_that_a_sum_is_chance(price, is_in_doubt, caplog):
    table = saved(f"product,supply,price / A,160,{price} / B,90,190 / C,70,220")
    assert of_members("supply", table) == dict(A=160, B=90, C=70)
    assert ("may be a total" in caplog.text) == is_in_doubt


def test_a_last_subtotal_with_a_colon_is_no_footer():
    table = saved("product,supply / A,274 / B,179 / First:,453 / C,185 / D,270 / Second:,455 / ,908")
    with pytest.raises(ValueError, match="products_totals"):
        of_members("supply", table)
    assert [*of_members("supply", table, products_totals="skip")] == [*"ABCD"]
