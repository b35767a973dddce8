"""Records with each other feature. They must give the plan of the numbers that they were made from."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from books import MOVES, WEEKS, demand, offers
from test_pairs import FEATURES

# At an offer of e come 12·e² cores, and demand grows to 10.
RECORDS = offers(offer=MOVES * 0.85, cores=12 * (MOVES * 0.85) ** 2)
RECORDS |= demand(10 + 0.1 * (np.arange(WEEKS) - WEEKS)) | dict(demand_forecast=True)
NUMBERS = dict(supply=1200, effort_scale=10, acquisition="power", acquisition_exponent=2)
NUMBERS |= dict(effort_low=0.9 * 0.85, effort_high=1.1 * 0.85, demand="empirical", demand_data=[10])
MEMBERS = dict(north={}, south=dict(base_cost=1))
OF_THE_RECORDS = {"fixed demand", "a fixed price", "a workshop over time"}
OF_THE_RECORDS.add("uncertain")  # That is of the supply.
WITHOUT_A_RULE = {"periods", "sites", "states"}


@pytest.mark.slow
@pytest.mark.parametrize("feature", [name for name in FEATURES if name not in OF_THE_RECORDS])
def test_records_go_with(cli, feature):
    keys = dict(price=10, reman_cost=5) | FEATURES[feature]
    keys |= dict.fromkeys(keys.keys() & {"sites", "products", "states"}, MEMBERS)
    if "quality_data" in keys:  # Shares are not resampled, as three cores would be.
        keys["quality_weights"] = [1, 1, 1]
    plan = ra.solve(**RECORDS, **keys)
    scale = dict(demand_scale="0.99 + 0.01 * period") if feature == "periods" else {}
    expected = ra.solve(**NUMBERS | keys | scale)
    for name in "effort", "offered", "profit":
        assert_allclose(plan[name], expected[name], 2e-3, 2e-3)

    ra.Sweep(**RECORDS, **keys | dict(reman_cost=[5, 9])).to_zarr("cube")
    assert_allclose(ra.open_atlas("cube").sel(reman_cost=5).profit, plan.profit, 2e-3)
    assert cli("verify", "cube").status == 0

    today = ra.solve(**RECORDS, **dict(given_effort=0.8) | keys)
    today.report("plan.html")
    words = re.sub(r"(?s)<style.*</style>|<.*?>", " ", Path("plan.html").read_text("utf-8"))
    assert not re.search(r"\b(nan|inf|None)\b", words)
    assert "nan" not in today.explain()
    assert ("The backtest" in words) == (feature not in WITHOUT_A_RULE)
    if feature in WITHOUT_A_RULE:
        return
    # Records without scatter leave the solver's own gain. That of a steady state is the long run's.
    if "holding_cost" in keys:
        keys.pop("opening_stock", None)
    given = dict(given_effort=0.8) | {key: keys[key] for key in keys if key != "choose"}
    best = {key: keys[key] for key in keys if not key.startswith("given_")}
    profits = [
        np.ravel(ra.solve(**NUMBERS | x, variables="total_profit").total_profit)[0] for x in (best, given)
    ]
    assert_allclose(today.gain(), profits[0] - profits[1], 0.01, 2e-3 * abs(profits[0]))
