"""Each warning about the inputs reaches `explain()` and the pages. All records are synthetic."""

import html
from pathlib import Path

import pytest

import remanatlas as ra

FIRM = "price = 10\nreman_cost = 5\nsupply = 300\neffort_scale = 5\n"
RISING = 'demand = "empirical"\ndemand_data = "rising.csv"\n'
STEADY = 'demand = "empirical"\ndemand_data = "steady.csv"\n'
TRIED = "demand_size = 50\noffers_tried = [4, 5]\n"
OTHER = "[products.dryer]\ndemand_size = 20\n[products.washer]\n"
CASES = {
    "a trend": (RISING, "trend"),
    "a row left out": (STEADY, "steady.csv: left out line 6"),
    "an offer": (TRIED, "outside"),
    "a member's trend": (OTHER + RISING, "The product 'washer': rising.csv"),
    "a member's row": (OTHER + STEADY, "The product 'washer': steady.csv: left out line 6"),
    "a member's offer": (OTHER + TRIED, "The product 'washer': "),
    "a row of the members": ('demand_size = 20\nsites = "sites.csv"', "sites.csv: left out line 4"),
    "a row of the periods": ('periods = "periods.csv"', "periods.csv: left out line 4"),
}


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rising.csv").write_text(
        "sold\n" + "".join(f"{20 + 3 * week + 5 * (week % 2)}\n" for week in range(30))
    )
    Path("steady.csv").write_text("week,sold\na,31\nb,47\nc,29\nd,40\nTotal,147\n")
    Path("sites.csv").write_text("site,supply\nLeeds,31\nYork,47\nTotal,78\n")
    Path("periods.csv").write_text("month,demand_size\nJan,31\nFeb,47\nTotal,78\n")


@pytest.mark.parametrize(("keys", "words"), CASES.values(), ids=CASES)
def test_a_warning_is_explained_and_reported(cli, keys, words):
    Path("firm.toml").write_text(FIRM + keys)
    status, out, err = cli("solve", "firm.toml", "--explain", "--report", "plan.html")
    assert status == 0, err
    assert words in out.split("Warnings about the inputs:")[1]
    assert words in html.unescape(Path("plan.html").read_text()).split("Warnings about the inputs")[1]


def test_a_second_plan_is_warned_of_too_and_without_the_folder(tmp_path):
    keys = dict(price=10, reman_cost=5, supply=300, effort_scale=5, demand="empirical")
    for _ in range(2):
        words = ra.solve(**keys, demand_data=tmp_path / "steady.csv").explain()
        assert "  - steady.csv: left out line 6" in words


@pytest.mark.parametrize(("heading", "is_a_trend"), [("week", True), ("rank", False)])
def test_values_that_only_rise_are_a_trend_if_their_rows_are_periods(heading, is_a_trend):
    Path("h.csv").write_text(f"{heading},sold\n" + "".join(f"{k},{20 + 3 * k}\n" for k in range(1, 31)))
    keys = dict(price=10, reman_cost=5, supply=300, effort_scale=5, demand="empirical")
    plan = ra.solve(**keys, demand_data="h.csv", demand_column="sold")
    assert ("trend" in plan.explain()) == is_a_trend


def test_sound_inputs_get_no_warning():
    plan = ra.solve(price=10, reman_cost=5, supply=300, effort_scale=5, demand_size=50, offers_tried=[0, 5])
    assert "Warnings" not in plan.explain()


def test_a_rule_that_leaves_the_offers_at_some_stock():
    firm = dict(price=10, reman_cost=5, supply=30, effort_scale=5, holding_cost=0.5)
    firm |= dict(demand="uniform", demand_low=0, demand_high=20)
    usual = float(ra.solve(**firm).effort)
    assert ra.solve(**firm, opening_stock=0).effort > 1.01 * usual
    words = ra.solve(**firm, offers_tried=[0.99 * usual, 1.01 * usual]).explain()
    assert "At some levels of stock the rule's offer" in words


def test_the_atlas_shows_a_warning_as_text(cli):
    Path("steady.csv").write_text("week,sold\na,31\nb,47\nc,29\n<b>Total</b>,107\n")
    Path("firm.toml").write_text(FIRM + STEADY)
    assert cli("atlas", "firm.toml", "--price", "8,10", "--supply", "100,300", "-o", "atlas")[0] == 0
    page = Path("atlas/index.html").read_text()
    assert "steady.csv: left out line 5" in page
    assert "<b>Total" not in page


@pytest.mark.parametrize(("keys", "who"), [("", ""), (OTHER, "The product 'washer': ")])
def test_the_atlas_counts_the_offers_outside_those_tried(cli, keys, who):
    """All cores are taken, so 50 of them cost an offer of 5 * 50 / supply."""
    Path("firm.toml").write_text(FIRM + keys + "demand_size = 50\noffers_tried = [0.5, 1]\n")
    flags = "--reman-cost", "0,0.001", "--supply", "100,300,400"
    assert cli("atlas", "firm.toml", *flags, "-o", "atlas")[0] == 0
    page = html.unescape(Path("atlas/index.html").read_text())
    assert f">{who}At 2 of 6 points the offer lies outside those that were tried, 0.5 to 1." in page
