"""The table of periods, and what does not go with stock."""

import logging

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import remanatlas as ra
from support import BASE, CORE

FIRM = CORE | dict(holding_cost=0.5)
TABLE = dict(demand_size=[2, 6.5, 14], supply=[60, 1200, 10])
FILES = {
    "plain": "demand_size,supply\n2,60\n6.5,1200\n14,10\n",
    "symbols and periods": "period\tD\tN\r\n1\t2\t60\r\n2\t6.5\t1200\r\n3\t14\t10\r\n",
    "a German sheet": "\ufeffPlan 2026;;\n\nMonat;Demand size (units);Supply\n"
    "01.01.2026;2;60\n01.02.2026;6,5;1200\n01.03.2026;14;10\nTotal;22,5;1270\n",
    "months over New Year": 'Month,demand_size,supply,Note\nNov,2,60,\nDec,6.5,"1,200",peak\nJan,14,10,\n',
    "years, double spaced": "Year,demand_size,supply\n\n2026,2,60\n\n2027,6.5,1200\n\n2028,14,10\n",
    "double spaced": "demand_size,supply\n\n2,60\n\n6.5,1200\n\n14,10\n",
    "German months": "Monat;demand_size;supply\nJanuar;2;60\nFebruar;6,5;1200\nMärz;14;10\n",
    "weeks over New Year": "week,demand_size,supply\n51,2,60\n52,6.5,1200\n1,14,10\n\n\n",
}


def offered(periods, **more):
    return ra.solve(**FIRM | more, periods=periods).offered


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_as_its_numbers(tmp_path, name):
    (tmp_path / "plan.csv").write_bytes(FILES[name].encode())
    assert_array_equal(offered(tmp_path / "plan.csv"), offered(TABLE))


def test_a_frame_a_workbook_and_a_spec(tmp_path):
    frame = pd.DataFrame(TABLE, pd.period_range("2026-01", periods=3, freq="M").astype(str))
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Forecast", startrow=2, index_label="month")
    spec = "".join(f"{key} = {value}\n" for key, value in FIRM.items())
    (tmp_path / "plan.toml").write_text(f'{spec}periods = "plan.xlsx"')
    counted = pd.DataFrame({"period": [1, 2, 3]} | TABLE)
    for found in (
        offered(frame),
        offered(counted),
        ra.Sweep.from_file(tmp_path / "plan.toml").to_xarray().offered,
    ):
        assert_array_equal(found, offered(TABLE))


def test_a_column_may_feed_a_formula_and_an_idle_one_gets_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        found = offered(
            dict(sold=[4, 13, 28], supply=TABLE["supply"], staff=[1, 2, 3]), demand_size="sold / 2"
        )
    assert_array_equal(found, offered(TABLE))
    assert "'staff'" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("demand_size,supply\n2,60\n,50\n14,10\n", "gap.*line 3|line 3.*gap"),
        ("demand_size,supply\n2,60\n3,60\n,\n14,10\n", "gap.*line 4"),
        ("period,demand_size\n1,2\n2,6\n4,14\n", "gap.*line 4|line 4.*gap"),
        ("month,demand_size\n2026-01-01,2\n2026-02-01,6\n2026-04-01,14\n", "gap"),
        ("month,demand_size\nMar,2\nFeb,6\nJan,14\n", "out of order"),
        ("month,demand_size\nJan,2\nFeb,6\nMar,16\nAverage,8\n", "summary.*line 5"),
        ("phase,demand_size\nLaunch,2\nPeak,6\nSubtotal,8\nEnd,1\n", "summary.*line 4"),
        ("month,demand_size\nJan,2\nFeb,6\nMar,14\n,23\n", "no period on line 5"),
        ("Mois,demand_size\nJan,1\nFeb,2\nMar,3\nQ1,6\nApr,4\n", "no period on line 5"),
        ("period,demand_size\n1,1\n2,2\n3,3\nQ4,6\n", "no period on line 5"),
        ("date,demand_size\n2026-01-01,1\n2026-02-01,2\nWinter,3\n", "no period on line 4"),
        ("month,demand_size\nJan,2\nFeb,6\nMar,\n", "gap on line 4"),
        ("demand_size\n2\n\n14\n", "gap on line 3"),
        ("demand_size,supply\n2,3\n,\n14,4\n", "gap on line 3"),
        ("year,demand_size\n2025,2\n2026,6\n2028,14\n", "gap.*line 4"),
        ("year,demand_size\n2025,2\n2027,6\n2029,14\n", "gap.*line 3"),
        ("demand_size,Jan,Feb\nsupply,5,5\n", "no plain number on line 2"),
        ("demand_size,demand_scale\n80%,2\n", "a percentage on line 2"),
        ("demand_size\n2\nsoon\n14\n", "line 3"),
        ("demand_size,D\n2,2\n", "two columns for demand_size"),
        ("demand,supply\n2,60\n", "Call it demand_size"),
        ("demand_size\n" + "2\n" * 2001, "2,001 periods"),
        ("demand_size\n2\n-1\n", "period 2"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, words):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        offered(tmp_path / "plan.csv")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (dict(holding_cost=0), "no steady state"),
        (dict(holding_cost=-1), "holding_cost = -1"),
        (dict(holding_cost=1, discount=1.1), "discount = 1.1"),
        (dict(discount=0.9), "needs holding_cost or periods"),
        (dict(holding_cost=1, risk_level=0.5), "risk_level does not go with holding_cost"),
        (dict(periods=3, risk_level=0.5), "risk_level does not go with periods"),
        *((dict(periods=count), "from 1 to 2,000") for count in (0, 2.5, 2001, [2, 3], "1:4:1")),
        (dict(periods=dict(price=[10, None, 8])), "gap in row 2"),
        (dict(periods=dict(price=[10, 9], supply=[5])), "one length"),
        (dict(periods=dict(prise=[10, 9])), "Did you mean price"),
        (dict(periods=dict(price=[10, 9]), price=[1, 2]), "several values"),
        (dict(periods=3, opening_stock="period"), "opening_stock"),
        (dict(periods=3, price="10 - 4 * period"), "in period 3"),
        (dict(periods=3, periods_sheet="a"), "only when periods names a file"),
        (dict(periods=3, define=dict(period=2)), "cannot add period"),
        (dict(holding_cost=1, define=dict(stock=2)), "cannot add stock"),
        (dict(price="period"), "Give periods"),
    ],
)
def test_bad_keys_are_refused(more, words):
    with pytest.raises(ValueError, match=words):
        ra.solve(**BASE | more)
