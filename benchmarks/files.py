"""A history of a million distinct values, from its file to a plan."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import remanatlas as ra
from measure import race, report

ROWS = 1_000_000
FIRM = dict(price=10, reman_cost=5, supply=30, effort_scale=5, demand="empirical")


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "history.csv"))
