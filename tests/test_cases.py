"""Tables of cases. All data here is synthetic."""

import os
import subprocess
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import remanatlas as ra
from support import COMMAND, CORE, flags


def test_a_table_of_cases(cli, tmp_path):
    (tmp_path / "cases.csv").write_text(
        "Plans\nid;scenario;Reman cost (EUR);demand;D;demand_mean;demand_sd\n"
        "007;=1+1;5,5;fixed;20;;\n-5;@Müller;10;normal;;10;4\nx;-a;12;fixed;3;;\n"
        "made up\nTotal;;27,5;;23;10;4\n",
        "cp1252",
    )
    done = cli("solve", *flags(CORE), "--table", "cases.csv", "-o", "plans.csv")
    plans = pd.read_csv("plans.csv", dtype={"id": str})
    assert done.status == 0
    assert "line 6 ('made up')" in done.err
    assert plans["id"].tolist() == ["007", "-5", "x"]
    assert plans["scenario_input"].tolist() == ["'=1+1", "'@Müller", "'-a"]
    rows = [
        dict(reman_cost=5.5, D=20),
        dict(reman_cost=10, demand="normal", demand_mean=10, demand_sd=4),
        dict(reman_cost=12, D=3),
    ]
    assert plans["profit"].tolist() == pytest.approx(
        [ra.solve(**CORE | row).profit for row in rows], rel=1e-14
    )


def test_bad_rows_are_named_and_nothing_is_written(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("price,D,grading_cots\n10,5,1\n-1,5,1\n\n10,five,1\n10,,1\n10,6,1\n")
    done = cli("solve", *flags(CORE), "--table", "cases.csv", "-o", "plans.csv")
    assert done.status == 2
    for words in (
        "line 3: price = -1",
        "line 5: demand_size = 'five'",
        "line 6: Missing",
        "mean grading_cost",
    ):
        assert words in done.err
    assert "line 2" not in done.err
    assert not (tmp_path / "plans.csv").exists()


def test_a_table_with_shifted_cells_or_clashing_headings(cli, tmp_path):
    arguments = "solve", *flags(CORE), "--D", 20, "--variables", "profit", "--table", "cases.csv"
    (tmp_path / "cases.csv").write_text("site,price,supply\nSouth,7,5,80\n")
    assert "line 2 ('South 7 5 80') has more cells" in cli(*arguments).err
    (tmp_path / "cases.csv").write_text("profit,profit_input,price,C\na,b,7,1\n")
    done = cli(*arguments)
    assert done.out.startswith("profit_input_input,profit_input,price,C,profit\na,b,")
    assert "Did you mean c?" in done.err


def test_a_table_in_another_code_page(cli, tmp_path):
    (tmp_path / "cases.csv").write_text("site;price\nМосква;$10,00\n", "cp1251")
    arguments = "solve", *flags(CORE), "--D", 20, "--variables", "profit", "--table", "cases.csv"
    assert "--encoding" in cli(*arguments).err
    assert cli(*arguments, "--encoding", "cp1251").out.startswith("site,price,profit\nМосква,10.0,")


def test_letters_that_standard_output_lacks(tmp_path):
    (tmp_path / "cases.csv").write_text("site,price\nŁódź,10\n", "utf-8")
    command = [*COMMAND, "solve", *flags(CORE), "--D", "20", "--table", tmp_path / "cases.csv"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Łódź" in done.stdout.decode("utf-8")


def test_a_workbook_of_cases_with_notes_and_a_stray_cell(cli):
    book = openpyxl.Workbook()
    book.active["A1"], sheet = "price", book.create_sheet("Cases")
    sheet["A1"], sheet["A2"], sheet["XFD1048576"] = "price", 12, "x"
    book.save("cases.xlsx")
    assert cli("solve", *flags(CORE), "--D", 20, "--table", "cases.xlsx").out.count("\n") == 2


def solved(cli, text, *more):
    Path("cases.csv").write_text(text)
    return cli("solve", *flags(CORE), "--D", 20, "--variables", "offered", "--table", "cases.csv", *more)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("risk_level", "high"), ("risk_level", "3"), ("refurbish_cost", "12"), ("given_offered", "2")),
        *(("demand_date", "2025-01-06"), ("quality_grades", "A to C"), ("offers_tried", "3")),
        *(("demand_since", "2019"), ("Capacity (t)", "n/a")),
    ],
)
def test_a_column_that_was_once_carried_through_still_is(cli, heading, cell):
    done = solved(cli, f"price,{heading},reuse_price\n10,{cell},0\n")
    assert done.out == f"price,{heading},reuse_price,offered\n10.0,{cell},0.0,20.0\n"
    assert "read as parameters: price, reuse_price." in done.err
    assert repr(heading) in done.err
    assert solved(cli, f"price,{heading}\n10,{cell}\n", "--read-columns", heading).status == 2


def test_a_column_of_capacities_is_read_and_named(cli):
    done = solved(cli, "site,capacity\na,6\n")
    assert done.out.endswith("a,6.0,6.0\n")
    assert "read as parameters: capacity." in done.err


@pytest.mark.parametrize(
    ("header", "row", "status"),
    [
        ("price (EUR),reman_cost (USD)", "10,5", 2),
        ("price [€],reman_cost", "10,$5", 2),
        ("price (kEUR),reman_cost (EUR/unit)", "10,5", 2),
        ("price (EUR),reman_cost (€ per unit),supply (pcs)", "10,5,30", 0),
    ],
)
def test_currencies_in_headings(cli, header, row, status):
    done = solved(cli, f"{header}\n{row}\n")
    assert (done.status, "mixes currencies" in done.err) == (status, bool(status))


def test_lines_end_once_where_the_system_ends_them_with_two_letters(cli, monkeypatch):
    monkeypatch.setattr(os, "linesep", "\r\n")
    assert "\r" not in solved(cli, "price\n10\n").out


def test_one_slip_in_a_column_of_capacities_is_named(cli):
    done = solved(cli, "site,capacity\na,2\nb,3\nc,3O\n")
    assert (done.status, "line 4: capacity = '3O'" in done.err) == (2, True)
