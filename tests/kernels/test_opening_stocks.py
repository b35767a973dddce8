"""One steady state serves all opening stocks."""

import numpy as np
import pytest
from scipy import signal, stats

import remanatlas as ra
from remanatlas.cli import main
from remanatlas_kernels.links import uncertain

FIRM = dict(price=10, reman_cost=8, supply=30, effort_scale=3, holding_cost=0.5)
DEMANDS = {
    "gamma": dict(demand="gamma", demand_mean=12, demand_sd=4),
    "poisson": dict(demand="poisson", demand_mean=12),
    "history": dict(demand="empirical", demand_data=[4.3, 9.1, 12.7, 13, 21.4]),
}
STOCKS = [600, 0, 20, 5, 20, 3.7, 1e9, 100]
RESULTS = ["profit", "offered", "carried", "salvaged", "unit_value", "service_level"]


@pytest.mark.parametrize("demand", DEMANDS)
def test_a_stock_has_the_same_answer_alone_as_among_others(demand):
    case = FIRM | DEMANDS[demand] | dict(variables=RESULTS)
    together = ra.solve(**case | dict(reman_cost=[3, 8, 3]), opening_stock=np.c_[STOCKS])
    for row, stock in enumerate(STOCKS):
        for column, cost in enumerate([3, 8, 3]):
            alone = ra.solve(**case | dict(reman_cost=cost), opening_stock=stock)
            assert {name: together[name][row, column] for name in alone} == dict(alone)


def test_an_axis_of_stocks_solves_each_firm_once(monkeypatch):
    firms = []
    run = uncertain.run

    def counted(solver, prepare, periods, threads):
        firms.append(len(periods))
        run(solver, prepare, periods, threads)

    monkeypatch.setattr(uncertain, "run", counted)
    case = FIRM | DEMANDS["gamma"] | dict(demand_sd=[3, 4, 5], variables="profit")
    ra.solve(**case, opening_stock=np.c_[0:200])
    assert firms == [3]


def test_an_offer_stops_exactly_at_a_value_of_demand():
    history = [4.31234, 9.14567, 12.77891, 13.00012, 21.43456]
    case = FIRM | dict(demand="empirical", demand_data=history, holding_cost=3, effort_scale=2)
    plan = ra.solve(**case, opening_stock=[3, 3.25, 3.5], variables=["stock", "offered", "service_level"])
    np.testing.assert_allclose(plan.stock + plan.offered, 12.77891, atol=2e-5)
    np.testing.assert_allclose(plan.service_level, 0.6)


def test_the_rule_keeps_its_usual_rows_beside_a_large_stock(capsys):
    flags = [f"--{key}={value}" for key, value in (FIRM | DEMANDS["gamma"]).items()]
    assert main(["solve", *flags, "--opening-stock", "1000"]) == 0
    table = capsys.readouterr().out.partition("At a stock of")[2].partition("\n\n")[0]
    stocks = [float(row.split()[0]) for row in table.splitlines()[1:]]
    assert stocks == [0, 10, 20, 30, 40, 50, 70, 100, 1000]


def test_a_limit_that_always_binds_does_not_flicker():
    case = FIRM | dict(
        demand="gamma", demand_mean=10, demand_sd=5, reman_cost=4, effort_scale=5, given_effort=2
    )
    plan = ra.solve(**case | dict(supply=np.arange(8, 22, 0.05)))
    assert np.count_nonzero(np.diff(plan.scenario)) == 1
    assert (plan.shadow_acquired[plan.scenario == 2] > 4).all()


@pytest.mark.parametrize(
    "demand",
    [dict(demand="poisson", demand_mean=10), dict(demand="empirical", demand_data=[7, 9, 10, 14])],
)
def test_no_stock_just_above_a_distant_ceiling_is_kept_whole(demand):
    case = dict(price=10, reman_cost=5, supply=30, effort_scale=5, holding_cost=0.01, variables="carried")
    case |= demand | dict(quality="empirical", quality_data=[0.2, 0.5, 0.9], quality_weights=[3, 4, 3])
    ceiling = ra.solve(**case, opening_stock=1e6).carried
    carried = ra.solve(**case, opening_stock=round(ceiling) + np.arange(30, 120)).carried
    np.testing.assert_allclose(carried, ceiling, rtol=2e-4)


@pytest.mark.slow
def test_a_stock_for_hundreds_of_periods_verifies(cli):
    case = FIRM | dict(holding_cost=0.01, demand="normal", demand_mean=10, demand_sd=3)
    ra.Sweep(**case, opening_stock=[6000]).to_zarr("cube.zarr", "all")
    assert cli("verify", "cube.zarr").status == 0


def ceiling_by_marching(holding, salvage, step=0.002):
    """The most that is kept, for a demand of 20, 20 or 22. Stock only falls, so one pass upwards does."""
    stocks = np.arange(0, 2520, step)
    worth = np.full(stocks.size, 10.0)
    stride = round(15 / step)
    for first in range(stride, stocks.size - 2 * stride, stride):
        nodes = np.arange(first, first + stride + round(1 / step))
        left = nodes - np.c_[[round(demand / step) for demand in (20, 20, 22)]]
        on_offer = np.where(left < 0, 10, np.maximum(worth[left] - holding, salvage)).mean(axis=0)
        made = np.maximum(on_offer, 0) ** 3 / 10_000
        part = slice(first, first + stride)
        worth[part] = np.interp(stocks[part], stocks[nodes] - made, on_offer)
    return stocks[np.argmax(worth - holding <= salvage)]


@pytest.mark.slow
def test_a_ceiling_on_which_coarse_lattices_agree_wrongly_is_not_returned():
    case = dict(price=10, reman_cost=25, supply=5, effort_scale=20, holding_cost=0.1, salvage_value=-2)
    study = ra.Sweep(**case, demand="empirical", demand_data=[20, 20, 22], opening_stock=[5000])
    carried = study.to_xarray(variables=["carried"]).carried.values[0]
    assert np.isnan(carried) or carried == pytest.approx(ceiling_by_marching(0.1, -2), abs=5e-3 * 20)


def by_value_iteration(holding, discount, width, step=0.05):
    """The paper's workshop under gamma demand: the best quantity at any stock, and the most that is kept."""
    stocks = np.arange(0, width, step)
    chances = np.diff(stats.gamma(9, scale=4 / 3).cdf(np.arange(-step / 2, 60, step)))
    tails = np.append(1 - np.cumsum(chances) + chances / 2, np.zeros(stocks.size))[: stocks.size]
    prices = np.linspace(0, 10, 20001)
    share = np.minimum(prices / 8, 1)
    supplied = 30 * np.minimum(share * (prices - 4 * share) / 6, 1) * share
    worth = np.zeros(stocks.size)
    for _ in range(5000):
        keep = np.maximum(discount * worth - holding, 0)
        on_offer = 10 * tails + signal.fftconvolve(keep, chances)[: stocks.size]
        on_offer[: chances.size] -= keep[0] * chances / 2
        earlier, worth = worth, np.interp(stocks, stocks - np.interp(on_offer, prices, supplied), on_offer)
        if np.abs(worth - earlier).max() < 1e-9:
            ceiling = np.interp(-holding, -discount * worth, stocks)
            assert ceiling < width - 60
            return lambda stock: (np.interp(np.interp(stock, stocks, worth), prices, supplied), ceiling)
    raise AssertionError("The reference did not settle.")


@pytest.mark.parametrize("holding, discount, width", [(0.5, 1, 200), (0.05, 1, 1800), (0.2, 0.95, 300)])
def test_small_and_large_stocks_agree_with_value_iteration(holding, discount, width):
    stocks = np.array([0, 3, 8, 15, 40, 90, 250, 600, 5000.0])
    case = FIRM | DEMANDS["gamma"] | dict(holding_cost=holding, discount=discount)
    plan = ra.solve(**case, opening_stock=stocks, variables=RESULTS)
    offered, ceiling = by_value_iteration(holding, discount, width)(stocks)
    demands = stats.gamma(9, scale=4 / 3).ppf((np.arange(20000) + 0.5) / 20000)
    carried = np.clip((stocks + offered)[:, None] - demands, 0, ceiling).mean(axis=1)
    np.testing.assert_allclose(plan.offered, offered, atol=5e-4 * 12)
    np.testing.assert_allclose(plan.carried, carried, atol=5e-3 * 12)
