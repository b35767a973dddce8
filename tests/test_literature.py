"""The studies of docs/gallery.md, each against a formula of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq

import remanatlas as ra


def test_sorting_at_a_constant_price():
    cube = ra.Sweep.from_file("sorting").to_xarray("all")
    share = np.minimum(np.sqrt(2 * cube.core_price / cube.reman_cost), 1)
    assert_allclose(cube.threshold, share, 1e-9)
    assert_allclose(cube.acquired, 100 / share, 1e-9)
    unit_cost = cube.core_price / share + cube.reman_cost * share / 2
    assert_allclose(cube.saving, cube.core_price + cube.reman_cost / 2 - unit_cost, atol=1e-9)


@pytest.mark.parametrize(("market", "step"), [(20, 0), (20, 8), (150, 3), (300, 8)])
def test_a_price_for_each_grade(market, step):
    def offers(worth):
        return np.maximum(worth - (2 + step * np.arange(3)), 0) / 2

    worth = brentq(lambda w: 5 * offers(w).sum() - market * (1 - w / 30) / 2, 0, 30)
    plan = ra.solve("price-by-grade", define=dict(market=market, step=step))
    assert_allclose(plan.effort, offers(worth), atol=1e-6)
    assert_allclose(plan.price, (30 + worth) / 2, 1e-7)


@pytest.mark.parametrize(("spread", "cost"), [(0.1, 0.25), (0.4, 0.25), (0.4, 2), (0.2, 4)])
def test_random_yield(spread, cost):
    def mean(of_the_yield):
        return quad(of_the_yield, 0.6 - spread, 0.6 + spread, limit=200)[0] / (2 * spread)

    def earned(made):
        return 10 * (made - made**2 / 200) - 2 * made

    order = brentq(lambda n: mean(lambda y: y * max(10 * (1 - y * n / 100) - 2, 0)) - cost, 0, 1000)
    profit = mean(lambda y: earned(min(y * order, 80))) - cost * order
    plan = ra.solve("random-yield", core_price=cost, define=dict(spread=spread))
    assert (plan.acquired, plan.profit) == pytest.approx((order, profit), 1e-4)
    assert plan.loss == pytest.approx(1 - profit / (5 * (8 - cost / 0.6) ** 2), abs=1e-4)


@pytest.mark.parametrize(("cost", "wear"), [(0.2, 10), (1, 5), (4, 1), (3, 8)])
def test_remanufacturing_to_order(cost, wear):
    def slope(order):
        served = min(order, 100)
        return wear * served**3 / (600 * order**2) + (10 - wear / 2) * (1 - served / 100) - cost

    order = brentq(slope, 1e-6, 1000)
    served = min(order, 100)
    income = (
        10 * served**2 / 200 - wear * served**3 / (600 * order) + (10 - wear / 2) * order * (1 - served / 100)
    )
    plan = ra.solve("to-order", core_price=cost, reman_cost=wear)
    assert plan.acquired == pytest.approx(order, 5e-3)
    assert plan.profit == pytest.approx(income - cost * order, 1e-4)
    assert plan.gain > 0


def test_new_beside_remanufactured_units():
    cube = ra.Sweep.from_file("new-and-remanufactured").to_xarray(["offered", "gain"]).sel(source="new")
    new, wear = cube.new_cost, cube.reman_cost
    worth = (new - wear / 2).where(wear <= new, new**2 / (2 * wear))
    is_made = cube.offered > 0
    assert 0.3 < is_made.mean() < 0.9
    assert abs(cube.gain - 60 * worth**2 / 20).where(is_made).max() < 1e-9
