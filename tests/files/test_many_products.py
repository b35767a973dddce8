"""One reading of a log of orders serves every product, and gives each what it would get alone."""

import logging

import numpy as np
import pandas as pd
import pytest

import remanatlas as ra
from remanatlas.files.readers import histories

FIRM = dict(price=10, reman_cost=5, supply=30, effort_scale=5, demand="empirical")
LOG = dict(demand_date="ordered", demand_period="week", demand_column="units")
NAMES = ["washer", "Dryer", "oven", "all"]


@pytest.fixture
def orders():
    random = np.random.default_rng(0)
    days = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.sort(random.integers(0, 200, 600)), "D")
    columns = dict(product=random.choice(NAMES, 600), units=random.integers(1, 9, 600))
    return pd.DataFrame(dict(ordered=days.strftime("%d.%m.%Y")) | columns)


@pytest.mark.parametrize("as_a_file", [True, False])
def test_each_product_gets_its_own_history_from_one_reading(orders, as_a_file, tmp_path, monkeypatch):
    readings = []
    read_dates = histories.read_dates
    monkeypatch.setattr(histories, "read_dates", lambda *given: readings.append(1) or read_dates(*given))
    orders.to_csv(tmp_path / "orders.csv", index=False)
    case = FIRM | LOG | dict(demand_data=tmp_path / "orders.csv" if as_a_file else orders)
    products = {name: dict(demand_where=dict(product=name.upper())) for name in NAMES[:3]}
    products["late"] = dict(demand_where=dict(product=["oven", "washer"]), demand_since="2025-03-03")
    plan = ra.solve(**case, products=products)
    assert len(readings) == 2

    dated = orders.set_index(pd.to_datetime(orders.ordered, format="%d.%m.%Y"))
    for k, (names, since) in enumerate(
        [*(([x], "2025-01-06") for x in NAMES[:3]), (["oven", "washer"], "2025-03-03")]
    ):
        weekly = (dated.units * dated["product"].isin(names)).resample("W-SUN").sum()[since:"2025-07-13"]
        assert plan.profit[k] == ra.solve(**FIRM, demand_data=weekly.to_numpy()).profit


def test_each_product_is_told_what_was_left_out_for_it(orders, tmp_path, caplog):
    (tmp_path / "orders.csv").write_text(orders.to_csv(index=False) + "Source: the shop\n")
    case = FIRM | LOG | dict(demand_data=tmp_path / "orders.csv")
    caplog.set_level(logging.INFO, "remanatlas")
    ra.solve(**case, products={name: dict(demand_where=dict(product=name)) for name in NAMES})
    together = {record.message for record in caplog.records if record.levelno == logging.INFO}
    warnings = [record.message for record in caplog.records if "below the table" in record.message]
    assert warnings[-1].startswith("The products 'washer', 'Dryer', 'oven'")
    caplog.clear()
    for name in NAMES:
        ra.solve(**case, demand_where=dict(product=name))
    assert together == {record.message for record in caplog.records if record.levelno == logging.INFO}


def test_a_product_without_orders_is_named(orders):
    products = {name: dict(demand_where=dict(product=name)) for name in ("oven", "fridge")}
    with pytest.raises(ra.InputError, match=r"no row with product = 'fridge'\. It has Dryer, all, oven"):
        ra.solve(**FIRM | LOG, demand_data=orders, products=products)
