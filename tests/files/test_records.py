"""Order logs, stacked files, grades and DataFrames."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import remanatlas as ra
from support import CORE, FIXED, flags

RULES = dict(day="D", week="W-SUN", month="ME", quarter="QE", year="YE")


def read(data, kind="demand", **options):
    """The values that a cube would embed, in ascending order."""
    given = {kind: "empirical", f"{kind}_data": data} | {
        f"{kind}_{key}": value for key, value in options.items()
    }
    spec = json.loads(
        ra.Sweep(**(CORE if kind == "demand" else FIXED) | given | dict(price=[1, 2])).to_xarray().spec
    )
    return np.repeat(spec[f"{kind}_data"], np.array(spec[f"{kind}_weights"], int)).tolist()


def orders(rows=600, seed=0):
    random = np.random.default_rng(seed)
    seconds = np.append(random.integers(0, 1210 * 86400, rows - 2), [0, 1210 * 86400])
    log = pd.DataFrame({"when": pd.Timestamp("2022-11-16 09:30") + pd.to_timedelta(seconds, "s")})
    return log.assign(product=random.choice(["Washer", "dryer"], rows), units=random.integers(1, 9, rows))


def resampled(log, period, column="units"):
    totals = log.set_index("when")[column].resample(RULES[period]).sum()
    return sorted(totals if period == "day" else totals.iloc[1:-1])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text):
    Path("f.csv").write_text(text)
    return "f.csv"


@pytest.mark.slow
@pytest.mark.parametrize("rows", [600, 6000])
@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d", "%Y%m%d", "%G-W%V-%u"),
        *("%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %I:%M %p"),
        *("%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%a, %d %b %Y %H:%M:%S +0100"),
    ],
)
def test_each_spelling_against_resample(form, rows):
    log = orders(rows)
    log.assign(when=log.when.dt.strftime(form)).to_csv("f.csv", index=False)
    for period in RULES if rows < 1000 else ["week"]:
        assert read("f.csv", date="when", period=period, column="units") == resampled(log, period)


@pytest.mark.parametrize("shape", ["frame", "index", "zoned", "offsets", "xlsx", "serial", "semicolons"])
def test_other_ways_to_hold_dates(shape):
    data = log = orders()
    zoned = log.assign(
        when=log.when.dt.tz_localize("Pacific/Auckland", ambiguous=True, nonexistent="shift_forward")
    )
    if shape == "xlsx":
        log.to_excel(data := "f.xlsx", index=False)
    elif shape == "serial":
        log.assign(when=(log.when - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")).to_csv(
            data := "f.csv", index=False
        )
    elif shape == "offsets":
        zoned.to_csv(data := "f.csv", index=False)
    elif shape == "semicolons":
        data = write(f"Orders, all sites\n\n{log.to_csv(index=False, sep=';')}\nTotal;;{log.units.sum()}\n")
    else:
        data = dict(frame=log, index=log.set_index("when"), zoned=zoned)[shape]
    assert read(data, date="when", period="day", column="units") == resampled(log, "day")


@pytest.mark.parametrize("rows", [600, 6000])
def test_rows_are_counted_over_the_span_of_the_whole_file(rows, caplog):
    log = orders(rows)
    log.loc[log.when > "2025-01-01", "product"] = "dryer"
    log[["when", "product"]].to_csv("f.csv", index=False)
    expected = resampled(log.assign(units=(log["product"] == "Washer") * 1), "month")
    with caplog.at_level("INFO", "remanatlas"):
        assert read("f.csv", date="WHEN", period="month", where=dict(Product="washer")) == expected
    assert "left out the month 2022-11" in caplog.text
    assert f"Read {len(expected)} months" in caplog.text and f"mean is {np.mean(expected):.7g}" in caplog.text


@pytest.mark.parametrize(
    ("stamps", "period", "expected"),
    [
        (["2025 Jan", "2025 Feb", "2025 Apr"], "month", [0, 1, 2, 4]),
        (["2025-01-31", "2025-02-28", "2025-03-31"], "month", [1, 2, 4]),
        (["2025-01-01", "2025-02-01", "2025-03-01"], "quarter", [7]),
        (["Jan-25", "Feb-25", "Mar-25"], "month", [1, 2, 4]),
        (["2025-W07", "2025-W09", "2025-W08"], "week", [1, 2, 4]),
        (["2025-02-12", "2025-02-19", "2025-02-26"], "week", [1, 2, 4]),
        (["2024Q4", "Q1 2025", "2025-Q2"], "quarter", [1, 2, 4]),
        (["2023", "2024", "2025"], "year", [1, 2, 4]),
    ],
)
def test_data_stamped_once_a_period_is_whole(stamps, period, expected, caplog):
    path = write("d,n\n" + "".join(f"{stamp},{2**k}\n" for k, stamp in enumerate(stamps)))
    assert read(path, date="d", period=period, column="n") == expected
    assert "WARNING" not in caplog.text


def test_the_order_of_day_and_month():
    path = write("d,n\n01/01/2025,1\n01/02/2025,2\n01/03/2025,4\n")
    with pytest.raises(ValueError, match=r"in doubt\. Set demand_date_order to dmy or mdy"):
        read(path, date="d", period="month", column="n")
    assert read(path, date="d", period="month", column="n", date_order="dmy") == [1, 2, 4]
    assert read(path, date="d", period="day", column="n", date_order="MDY") == [1, 2, 4]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("13/01/2025,a,1\n01/14/2025,a,1", {}, "mixes orders of day and month"),
        ("25-01-13,a,1\n25-01-14,a,1", {}, "dmy or ymd"),
        ("2025-01-01,a,1\nsoon,a,1\n2025-01-02,a,1", {}, r"no date on line 3 \('soon'\)"),
        ("2025-01-01,a,1\n2025-02-30,a,1", {}, "no date on line 3"),
        ("2025-01-01,a,1\n,a,1", {}, r"no date on line 3 \(blank\)"),
        ("2025-01-01,a,1\n2025-01-02,a,NA\n2025-01-03,a,1", {}, "no value on line 3"),
        ("2025-01-01,a,1\n2025-01-02,a,1,200", {}, "more cells"),
        ("2025-01-01,a,1\n2025-01-02,b,1", dict(where=dict(p="c")), "no row with p = 'c'. It has a, b"),
        ("2025 Jan,a,1\n2025 Feb,a,1", {}, "cannot be summed by day"),
        ("2025-01-02,a,1\n2025-01-03,a,1", dict(period="year"), "no whole year"),
        ("2025-01-02,a,1", dict(period="weekly"), "Did you mean week"),
        ("2025-01-02,a,1", dict(period=None), "go together"),
    ],
)
def test_refusals(rows, options, words):
    with pytest.raises(ValueError, match=words):
        read(write(f"d,p,n\n{rows}\n"), **dict(date="d", period="day", column="n") | options)


def test_returns_net_out(caplog):
    path = write("d,n\n2025-01-01,5\n2025-01-02,(4)\n2025-01-01,2-\n2025-01-02,1\n2025-01-03,7\n")
    assert read(path, date="d", period="day", column="n") == [0, 3, 7]
    assert "returns exceed orders in 1 of the days" in caplog.text


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_stacked_file_with_series_that_start_late_and_end_early(as_frame, caplog):
    rows = zip(range(1, 6), ["", "NA", 5, 7, "NA"], [1, 2, 3, 4, 5], strict=True)
    path = write(
        "month,site,sold\n" + "".join(f"2025-0{k}-01,7,{a}\n2025-0{k}-01,8,{b}\n" for k, a, b in rows)
    )
    data = pd.read_csv(path) if as_frame else path
    assert read(data, where=dict(site=8)) == [1, 2, 3, 4, 5]
    assert "WARNING" not in caplog.text
    assert (
        read(data, where="site=7")
        == read(data, where=dict(site=7), date="month", period="month", column="sold")
        == [5, 7]
    )
    assert caplog.text.count("left out") >= 2


@pytest.mark.parametrize("as_frame", [False, True])
def test_repeated_dates_get_a_warning(as_frame, caplog):
    orders().to_csv("f.csv", index=False)
    assert len(read(orders() if as_frame else "f.csv")) == 600
    assert "demand_date and demand_period" in caplog.text


def test_grades():
    grades = dict(A=0.1, B=0.4, C=0.9)
    path = write("id,site,grade,cores\n1,n,a,2\n2,s,C,1\n3,n, B ,1\nTotal,,,4\n")
    assert read(path, "quality", grades=grades) == [0.1, 0.4, 0.9]
    assert read(path, "quality", grades="a=0.1,b=0.4,c=0.9", weights="cores", where=dict(site="N")) == [
        0.1,
        0.1,
        0.4,
    ]
    assert (
        read(write("grade\nA\nC\nA\n"), "quality", grades=grades)
        == read(write("A\nC\nA\n"), "quality", grades=grades)
        == [0.1, 0.1, 0.9]
    )
    for data in (
        ["A", "c"],
        pd.Series(["A", "c"], dtype="category"),
        pd.DataFrame(dict(n=[1, 2], g=["A", "c"])),
    ):
        assert read(data, "quality", grades=grades) == [0.1, 0.9]
    assert read([1, 2], "quality", grades={1: 100, 2: 80}, best=100, worst=60, weights=[2, 1]) == [0, 0, 0.5]
    with pytest.raises(ValueError, match=r"unknown grade on line 4 \('D'\)"):
        read(write("id,grade\n1,A\n2,B\n3,D\n"), "quality", grades=grades)


def test_the_plan_is_told_in_grades(cli):
    case = FIXED | dict(
        effort_scale=0.01, demand_size=16, quality="empirical", quality_data=write("grade\nA\nB\nC\n")
    )
    told = " ".join(cli("solve", *flags(case), "--quality-grades", "A=0.1,B=0.4,C=0.9").out.split())
    assert "Remanufacture all of A and 60 % of B; scrap 40 % of B and all of C." in told
