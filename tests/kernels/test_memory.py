"""No stage's last reading reaches another point, and no plan that breaks a balance is returned."""

import itertools

import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remanatlas as ra
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.schema.families import FAMILIES
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels import driver
from remanatlas_kernels.catalogue import family
from remanatlas_kernels.desk.demand import Extent, Offer, Sales, Trial, normal
from remanatlas_kernels.machine.lanes import WIDTH, Given, Scratch, allocate, rows_of
from remanatlas_kernels.machine.stages import arguments_of, run_stage
from remanatlas_kernels.tables import lookup
from remanatlas_kernels.tables.choice import furnish
from remanatlas_kernels.workshop.quality import Wear
from support import CORE, OUTLETS

LEVELS = dict(demand=[0, 0.5, 1, 3, 8, 8.5, 40], quality=[0, 0.25, 0.5, 0.6, 1, 3])
OWN = dict(demand_size=8, demand_low=2, demand_high=8, demand_mean=[0, 0.5, 8, 300], demand_sd=[0, 0.2, 4, 0])
OWN |= dict(
    demand_data=[0, 1, 3, 3, 8], quality_alpha=2, quality_beta=[0.5, 1, 2, 5], quality_data=[0, 0.5, 1]
)
# What a caller may rely on. A stage may leave the other fields as they are, or blur them.
FACTS = ("wanted", "head", "tail", "sold", "unsold", "short", "share", "wear_sum", "worst", "rejected")


def prepared(kind, option):
    own = {key: OWN[key] for key in FAMILIES[kind].get(option, FAMILIES["quality"]["uniform"]).parameters}
    case = CORE | ({} if kind == "demand" else dict(D=5)) | {kind: option} | own
    choice = ResolvedCase.of(parse_problem(case)).for_kernels()[1][kind]
    room, module = allocate(Scratch), family(kind, choice.name)
    furnish(room, module.record, choice)
    for row, values in zip(rows_of(room), choice.parameters, strict=False):
        row[:] = np.resize(values, WIDTH)
    run_stage(module.prepare, room, allocate(Extent if kind == "demand" else Wear), WIDTH)
    return module, (room, choice)  # The room holds only the address of a table.


def reading(stage, room, kind, seed):
    """Of one stage at random round questions, into a record full of NaN."""
    random, (_, question, *_, answer, _) = np.random.default_rng(seed), arguments_of(stage)
    asked, levels = allocate(Scratch if question is Given else question), random.choice(LEVELS[kind], WIDTH)
    if question is Trial:
        asked["tail"] = random.choice([0, 1e-9, 0.125, 0.5, 0.875, 1], WIDTH)
        asked["head"], asked["active"] = 1 - asked["tail"], 1
    elif question is Offer:
        asked["quantity"], asked["head"], asked["tail"] = levels, np.nan, np.nan
    found = allocate(answer)
    rows_of(found)[:] = np.nan
    rest = [np.ones(WIDTH)] * (kind == "quality")
    run_stage(stage, room[0], levels if question is Given else asked, *rest, found, WIDTH)
    return {name: found[name][0].copy() for name in FACTS if name in found.dtype.names}


@pytest.mark.parametrize(
    ("kind", "option"),
    [(kind, option) for kind in LEVELS for option in (*FAMILIES[kind], "gamma(2, scale=0.4)")],
)
def test_a_reading_does_not_depend_on_those_before(kind, option):
    module, used = prepared(kind, option)
    stages = [module.wanted, module.sell, module.cover] if kind == "demand" else [module.grade]
    for seed, k in enumerate(np.random.default_rng(0).integers(len(stages), size=40)):
        fresh = reading(stages[k], prepared(kind, option)[1], kind, seed)
        for name, values in reading(stages[k], used, kind, seed).items():
            assert not np.isnan(values).any(), (stages[k], name)
            assert_allclose(values, fresh[name], rtol=1e-11, atol=1e-14, err_msg=f"{stages[k]}: {name}")


def sell_too_much(demand: normal.Normal, offer: Offer, sales: Sales, count: int) -> None:
    for i in range(count):
        sales.sold[i], sales.unsold[i], sales.short[i] = offer.quantity[i], 0.0, demand.mean[i]


def sell_nothing(demand: normal.Normal, offer: Offer, sales: Sales, count: int) -> None:
    for i in range(count):
        sales.sold[i], sales.unsold[i], sales.short[i] = 0.0, offer.quantity[i], demand.mean[i]


def stay_silent(demand: normal.Normal, offer: Offer, sales: Sales, count: int) -> None:
    pass


@pytest.mark.slow
@pytest.mark.parametrize("broken", [sell_too_much, sell_nothing, stay_silent])
def test_the_plan_of_a_broken_stage_is_never_returned(broken, monkeypatch):
    monkeypatch.setattr(normal, "FAMILY", normal.FAMILY._replace(sell=broken))
    with pytest.raises(RuntimeError, match="could not prove"):
        ra.solve(
            **CORE, demand="normal", demand_mean=[10], demand_sd=1
        )  # A lone case may find its lanes wired.


FIRM = dict(price=10, effort_scale=5)


def test_poisson_demand_whose_mean_starts_at_zero():
    case = FIRM | dict(demand="poisson", salvage_value=3)
    sweep = ra.Sweep(reman_cost="1:20:0.5", supply="5:100:1", demand_mean="0:20:1", **case)
    profit = sweep.to_xarray().profit.compute().sel(demand_mean=0)
    # Without demand every unit is salvaged, which is the paper's case at a price of 3.
    c, n = profit.reman_cost.values[:, None], profit.supply.values
    assert_allclose(profit, np.where(c < 3, 3 - c / 2, 9 / (2 * c)) ** 2 * n / 20, rtol=1e-12)


@pytest.mark.parametrize("quality", ["gamma(2, scale=0.2)", "lognorm(0.7, scale=0.4)", "pareto(3, -1)"])
def test_wear_without_an_end_at_no_cost(quality):
    case = FIRM | dict(N=50, D=15, base_cost=2, quality=quality, reuse_price=6, reuse_cost=8)
    plan = ra.solve(**case, reman_cost=[0, 1e-12])
    assert_allclose(plan.profit[0], plan.profit[1], rtol=1e-10)
    assert not quality.startswith("gamma") or abs(plan.profit[0] - 105.90863) < 1e-5


def test_an_order_too_small_for_a_float_leaves_all_demand_short():
    costs = dict(c=5, N=50, scrap_value=1, base_cost=9.95, shortage_penalty=1)
    plan = ra.solve(**FIRM | costs, demand="gamma", demand_mean=1, demand_sd=15)
    assert_allclose([plan.shortage, plan.profit], [1, 1.5], rtol=1e-12)


@pytest.mark.parametrize(("mean", "sd"), [(0.7, 0.3), (0.3, 0.1), (0.1, 0.7), (0.9, 0.07)])
def test_a_normal_cut_to_the_unit_interval(mean, sd):
    wear = stats.truncnorm(-mean / sd, (1 - mean) / sd, mean, sd)
    for quality in wear, f"truncnorm(-{mean}/{sd}, (1 - {mean})/{sd}, {mean}, {sd})":
        plan = ra.solve(**CORE | dict(reman_cost=1), D=10, quality=quality)
        assert_allclose(plan.reman_spend, 10 * wear.mean(), rtol=1e-9)


def test_a_workshop_without_capacity_has_the_shadow_price_of_a_tiny_one():
    case = dict(p=5, c=5, N=10, m=5, acquisition="sqrt", grading_cost=0.5, salvage_value=2)
    case |= dict(reuse_price=8, reuse_cost=20, quality="triang(0.3, 0.2, 0.6)")
    plan = ra.solve(**case, demand="empirical", demand_data=[5, 10, 20, 20], capacity=[0, 1e-20, 1e-9])
    assert_allclose(plan.shadow_capacity, plan.shadow_capacity[2], rtol=1e-8)


@pytest.mark.parametrize(
    "demand",
    [
        dict(demand="rv_histogram([1, 1, 0, 2], [0, 5, 10, 15, 20])"),
        dict(demand="empirical", demand_data=[10, 15]),
    ],
)
def test_the_least_of_equally_good_quantities(demand):
    price = np.arange(1, 201)[:, None] / 10  # A unit costs half of it, and sells half of the time.
    costs = dict(c=0, m=0.01, base_cost=price / 2 - 0.03, scrap_value=0.03)
    plan = ra.solve(price=price, supply=np.arange(20, 140), **costs | demand)
    assert_allclose(plan.offered, 10, rtol=1e-12)


def test_running_sums_need_no_extended_precision():
    assert_array_equal(lookup.running_sum(np.full(10**6, 0.1)), np.arange(10**6 + 1) * 0.1)


@pytest.mark.parametrize(
    ("costs", "first"), [(dict(grading_cost=1), 10**0.5), (dict(scrap_value=-1), 10**0.5 - 1)]
)
@pytest.mark.parametrize("wider", [{}, dict(capacity=5)])
def test_without_demand_its_shadow_price_is_that_of_a_first_unit(cli, costs, first, wider):
    ra.Sweep(**CORE | costs | wider, D=[0, 1e-20]).to_zarr("cube", "all")
    assert_allclose(ra.open_atlas("cube").shadow_demand, 10 - first, rtol=1e-10)
    assert cli("verify", "cube").status == 0
    zarr.open_array("cube/shadow_demand")[0] = 9.99 - first
    assert cli("verify", "cube").status == 1


def test_a_fee_where_every_price_is_zero():
    plan = ra.solve(p=0, c=0, N=10, m=5, D=20, scrap_value=-1, reuse_price=0, reuse_cost=8, capacity=[0, 5])
    assert_array_equal(plan.profit, 0)


def test_a_step_of_the_order_right_at_a_pole_of_wear():
    case = dict(p=5, c=4, N=20, m=5, acquisition="sqrt", salvage_value=3, demand="empirical")
    case |= dict(demand_data=[1, 1, 5, 8], quality="kumaraswamy", quality_alpha=5, quality_beta=0.5)
    for search_only in False, True:
        model = ResolvedCase.of(parse_problem(case)).for_kernels()
        assert driver.solve(*model, ["reman_rate"], search_only=search_only)["reman_rate"] == 1


@pytest.mark.parametrize("price", [8, 8.5, 9])
def test_cores_bought_for_scrap_of_which_none_is_good_enough(price):
    case = dict(c=5, N=10, m=0.25, base_cost=5, scrap_value=1, quality="triang(0.3, 0.2, 0.6)")
    plan = ra.solve(price=price, **case, demand="empirical", demand_data=[0, 1, 2, 3])
    assert (plan.scenario, plan.offered, plan.acquired) == (0, 0, 10)


@pytest.mark.parametrize("wider", [{}, OUTLETS | dict(capacity=8, risk_level=0.5, shortage_penalty=1)])
@pytest.mark.parametrize("demand", [dict(demand="poisson"), dict(demand="gamma", demand_sd=3)])
def test_a_case_in_a_loop_owes_nothing_to_the_one_before(demand, wider):
    shared = demand | wider | dict(effort_scale=5, quality="beta", quality_alpha=2)
    ranges = dict(
        p=[0, 5, 10], c=[0, 5, 20], N=[0, 30], demand_mean=[1, 10], quality_beta=[1, 3], base_cost=[0, 1]
    )
    cases = [dict(zip(ranges, values, strict=True)) for values in itertools.product(*ranges.values())]
    forwards = [dict(ra.solve(**shared, **case)) for case in cases]
    for k in np.random.default_rng(0).permutation(len(cases)):
        assert dict(ra.solve(**shared, **cases[k])) == forwards[k]
        in_new_lanes = ra.solve(**shared, **{key: [value] for key, value in cases[k].items()})
        assert {name: values[0] for name, values in in_new_lanes.items()} == forwards[k]
