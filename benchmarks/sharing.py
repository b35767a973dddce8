"""Work that one solve or one reading serves many times over, on one core."""

import logging
import math
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import remanatlas as ra
from grids import DEMANDS, PLANE
from measure import race, report_pair
from remanatlas.engine import solving

FIRM = dict(price=10, supply=30, effort_scale=3)
STOCK = DEMANDS["gamma"] | dict(holding_cost=0.5)


def compare(work, beside, one, other, rounds=5):
    times = race(dict(one=one, other=other), rounds, lambda: None)
    report_pair(work, times["one"], beside, times["other"])


def opening_stocks():
    for name, words in ("gamma", "gamma demand"), ("history", "a history of demand"):
        firm = FIRM | DEMANDS[name] | dict(holding_cost=0.5)
        solve = partial(ra.solve, **firm, reman_cost=np.linspace(1, 20, 50)[:, None], variables="profit")
        small = partial(solve, opening_stock=20)
        many = partial(solve, opening_stock=np.linspace(0, 60, 100))
        compare(f"100 opening stocks for each of 50 firms, {words}", "a stock of 20", many, small)
        compare("a stock of 600 for the same", "a stock of 20", partial(solve, opening_stock=600), small)


def a_steady_state():
    plane = FIRM | dict(reman_cost=np.linspace(1, 20, 100)[:, None], supply=np.linspace(5, 100, 100))
    kept, one = (partial(ra.solve, **plane | keys, variables="profit") for keys in (STOCK, DEMANDS["gamma"]))
    compare("a steady state with gamma demand, on 100 × 100 points", "one period", kept, one, rounds=9)


def a_map_with_stock():
    sweep = ra.Sweep(**PLANE | STOCK | dict(reman_cost="1:20:0.02"))

    def draw():
        ra.strategy_map(sweep, "reman_cost", "supply", Figure().add_subplot(), variable="profit")

    with mock.patch.object(solving, "solve_chosen", wraps=solving.solve_chosen) as solve:
        draw()
    points = sum(math.prod(call.args[0].shape) for call in solve.call_args_list)
    axes = dict(reman_cost=np.linspace(1, 20, 500)[:, None], supply=np.linspace(5, 100, 500))
    dense = partial(ra.solve, **FIRM | STOCK | axes, variables="profit")
    work = f"a map of profit with stock, which solves {points:,} points"
    compare(work, "solving its 500 × 500 cells", draw, dense, rounds=3)


def many_products(count=300, orders_each=51):
    logging.getLogger("remanatlas").setLevel(logging.ERROR)
    random = np.random.default_rng(0)
    rows = count * orders_each
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(random.integers(0, 364, rows)), "D")
    names = [f"P{k}" for k in range(count)]
    log = dict(ordered=days, product=random.choice(names, rows), units=random.integers(1, 20, rows))
    with tempfile.TemporaryDirectory() as scratch:
        pd.DataFrame(log).to_csv(path := Path(scratch, "orders.csv"), index=False)
        keys = dict(demand_data=path, demand_date="ordered", demand_period="week", demand_column="units")
        solve = partial(ra.solve, **FIRM, reman_cost=5, demand="empirical", **keys)
        every = partial(solve, products={name: dict(demand_where=dict(product=name)) for name in names})
        one = partial(solve, demand_where=dict(product=names[0]))
        compare(f"{count} products from one file of {rows:,} orders", "one of them", every, one)


def main():
    a_steady_state()
    opening_stocks()
    a_map_with_stock()
    many_products()


if __name__ == "__main__":
    main()
