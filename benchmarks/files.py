"""A history of a million distinct values, and logs of orders, from the file to a plan."""

import logging
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import remanatlas as ra
from measure import race, report, report_pair, run_command

ROWS = 1_000_000
FIRM = dict(price=10, reman_cost=5, supply=30, effort_scale=5, demand="empirical")
LOG = dict(demand_date="ordered", demand_period="week", demand_column="units", demand_where="product=washer")


def main(path):
    units = np.random.default_rng(0).gamma(4, 4, ROWS)
    for title, table, options in (
        ("one column", pd.DataFrame({"units": units}), {}),
        (
            "three columns, decimal commas",
            pd.DataFrame({"row": range(ROWS), "site": "north", "units": units}),
            dict(sep=";", decimal=","),
        ),
    ):
        table.to_csv(path, index=False, **options)
        source = dict(demand_data=path, demand_column="units")
        ours = partial(ra.solve, **FIRM, **source)
        assert ours().profit == ra.solve(**FIRM, demand_data=units).profit
        contestants = {"only pandas.read_csv": partial(pd.read_csv, path, **options)}
        contestants |= {
            "read, checked and sorted": partial(ra.Sweep, **FIRM | source | dict(price=[9, 10])),
            "on to a plan": ours,
        }
        report(f"A million values, {title}", race(contestants, 5), "s")


def messy(path):
    """A title, blank lines, quoted thousands, remarks that mention a total, and a total."""
    logging.getLogger("remanatlas").setLevel(logging.ERROR)
    random = np.random.default_rng(0)
    units = random.gamma(4, 400, ROWS).round(2)
    remarks = random.choice(["", "total loss", '"late, by van"', "\n"], ROWS, p=[0.9, 0.04, 0.05, 0.01])
    rows = (
        f'w{k % 52},"{value:,.2f}",{remark}\n'
        for k, (value, remark) in enumerate(zip(units, remarks, strict=True))
    )
    path.write_text(f'Sales\n\nweek,units,remark\n{"".join(rows)}Total,"{units.sum():,.2f}",\n')
    ours = partial(ra.solve, **FIRM, demand_data=path, demand_column="units")
    assert ours().profit == ra.solve(**FIRM, demand_data=units).profit
    contestants = {"only pandas.read_csv": partial(pd.read_csv, path, skiprows=2, thousands=",")}
    report("A million messy rows", race(contestants | {"to a plan": ours}, 5), "s")


def write_log(path, rows, form):
    random = np.random.default_rng(0)
    with path.open("w") as file:
        print("ordered,product,units", file=file)
        times = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 5 * 365 * 86400, ROWS), "s")
        log = pd.DataFrame(
            {"ordered": times.strftime(form), "product": random.choice(["washer", "dryer"], ROWS)}
        )
        file.write(
            log.assign(units=random.integers(1, 9, ROWS)).to_csv(index=False, header=False) * (rows // ROWS)
        )


def orders(path):
    logging.getLogger("remanatlas").setLevel(logging.ERROR)
    keys = LOG | dict(demand_data=path)
    for form in "%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y":
        write_log(path, ROWS, form)
        contestants = {
            "only pandas.read_csv": partial(pd.read_csv, path, parse_dates=["ordered"], date_format=form)
        }
        report(
            f"A million orders, {form}",
            race(contestants | {"to a plan": partial(ra.solve, **FIRM, **keys)}, 3),
            "s",
        )
    print("\nOrders to a plan, as a whole process")
    for rows in ROWS, 10 * ROWS:
        write_log(path, rows, "%Y-%m-%d %H:%M:%S")
        seconds, peak, _ = run_command("solve", *(f"--{key}={value}" for key, value in (FIRM | keys).items()))
        print(f"  {rows:<38,}{seconds:14.2f} s{peak / 1e6:10,.0f} MB", flush=True)


def against_pandas():
    logging.getLogger("remanatlas").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        write_log(path := Path(scratch, "orders.csv"), ROWS, form := "%Y-%m-%d")
        theirs = partial(pd.read_csv, path, parse_dates=["ordered"], date_format=form)
        times = race(dict(ours=partial(ra.solve, **FIRM, **LOG, demand_data=path), theirs=theirs), 5)
    report_pair(
        "a million orders in a CSV file, to a plan", times["ours"], "pandas.read_csv", times["theirs"]
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "history.csv"))
        messy(Path(scratch, "messy.csv"))
        orders(Path(scratch, "orders.csv"))
