"""States: one offer, or one order, for all, and a quantity for each."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr
from numpy.testing import assert_allclose

import recourse
import remanatlas as ra
from support import BASE, FIXED, OUTLETS, flags

THREE = dict(poor=dict(supply=10), usual=dict(weight=2), rich=dict(supply=50))
AT_A_PRICE = {key: BASE[key] for key in BASE if key not in ("supply", "effort_scale")}
AT_A_PRICE |= dict(acquisition="fixed", core_price=1)
GRADED = dict(quality="empirical", quality_data=[0.2, 0.5, 0.9])
MIXES = dict(good=dict(quality_weights=[6, 3, 1]), bad=dict(quality_weights=[1, 3, 6]))
ROUNDS = int(os.environ.get("REMANATLAS_ROUNDS", "1"))


def test_reference_values():
    plan = ra.solve(**BASE, states=THREE, variables=["all", "foresight_value"])
    assert_allclose([plan.total_profit[0], plan.foresight_value[0]], [30.2681240, 1.365992], atol=1e-6)
    assert_allclose(
        [*plan.effort, *plan.offered], [1.419554] * 3 + [2.839108, 8.517323, 11.734013], atol=1e-6
    )
    assert_allclose(plan.reman_all_chance, 0.75)
    plan = ra.solve(**BASE, states=dict(easy=dict(effort_scale=1), hard=dict(effort_scale=9)))
    assert_allclose([plan.total_profit[0], plan.effort[0]], [33.8353033, 0.743891], atol=1e-6)
    plan = ra.solve(**AT_A_PRICE, **GRADED, states=MIXES)
    assert_allclose(
        [plan.total_profit[0], *plan.acquired, *plan.offered],
        [42.0138889, 16.2963, 16.2963, 14.66667, 11],
        atol=1e-5,
    )


def round_case(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    curve = pick("linear", "sqrt", "power", "exponential", "fixed")
    values = dict(price=(0, 5, 10, 20), reman_cost=(0, 5, 10, 20), supply=(0, 5, 10, 30, 100))
    values |= dict(core_price=(0, 1, 2, 5)) if curve == "fixed" else dict(effort_scale=(0.5, 1, 2, 5, 10))
    values |= dict(acquisition_exponent=(0.25, 1, 2, 5)) if curve == "power" else {}
    values |= pick(dict(demand_size=(0, 5, 10, 20)), dict(demand_high=(5, 20, 40)))
    more = dict(base_cost=(0, 1, 5), grading_cost=(0, 1), scrap_value=(-1, 0, 1), shortage_penalty=(0, 5))
    more |= dict(capacity=(0, 5, 10), repair_yield=(0.5, 1))
    values |= {key: more[key] for key in more if random.random() < 0.3}
    shared = {key: pick(*options) for key, options in values.items()} | dict(acquisition=curve)
    shared |= dict(demand="uniform", demand_low=0) if "demand_high" in shared else {}
    shared |= pick({}, GRADED) | pick({}, {}, {}, dict(workshop_hours=8, base_hours=1))
    if curve != "fixed":
        shared |= pick({}, {}, dict(effort_low=1), dict(effort_high=2))
    varying = [key for key in values if random.random() < 0.4]
    states = {f"s{k}": {key: pick(*values[key]) for key in varying} for k in range(pick(2, 3, 5))}
    for own in [*states.values()][1:]:
        own["weight"] = pick(0, 1, 1, 3)
    return shared, states


@pytest.mark.parametrize("seed", range(120 * ROUNDS))
def test_round_numbers_against_a_direct_search(seed):
    shared, states = round_case(seed)
    plan = ra.solve(**shared, states=states)
    assert plan.total_profit[0] == pytest.approx(recourse.with_states(shared, states), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("seed", range(40 * ROUNDS))
def test_round_numbers_verify(seed, cli):
    shared, states = round_case(seed)
    axes = dict(define=dict(times=[0, 1, 2], cost=[0, 5, 10]), base_cost="times")
    states = {name: own | dict(reman_cost="cost") for name, own in states.items()}
    ra.Sweep(**shared | axes, states=states).to_zarr("cube", ["all", "foresight_value", "grading_value"])
    assert (ra.open_atlas("cube").scenario < 254).all()
    done = cli("verify", "cube")
    assert done.status == 0, done.out + done.err


def test_the_higher_of_two_peaks_wins():
    shared = BASE | dict(demand_high=200)
    for supply in 20, 25, 30, 35, 45, 60:
        states = dict(easy=dict(effort_scale=0.1, supply=20), hard=dict(effort_scale=8, supply=4 * supply))
        found = ra.solve(**shared, states=states).total_profit[0]
        assert found == pytest.approx(recourse.with_states(shared, states), 1e-9)


@pytest.mark.parametrize(
    "case",
    [
        BASE,
        FIXED,
        FIXED | dict(effort_scale=1),
        BASE | OUTLETS,
        AT_A_PRICE,
        AT_A_PRICE | dict(supply=8),
        BASE | dict(price=0),
    ],
)
def test_states_that_are_alike_give_the_plain_plan(case):
    names = ["all", "grading_value", "integration_value"]
    plain = ra.solve(**case, variables=names)
    plan = ra.solve(**case, states=dict(a={}, b=dict(weight=3)), variables=[*names, "foresight_value"])
    for name in plain:
        assert_allclose(plan[name], plain[name], 1e-9, 1e-9, err_msg=name)
    assert not plan.foresight_value.any()


@pytest.mark.parametrize(
    ("case", "key", "price"),
    [
        (BASE | dict(capacity=7), "capacity", "shadow_capacity"),
        (BASE | dict(workshop_hours=7, base_hours=1), "workshop_hours", "shadow_hours"),
        (FIXED | dict(demand_size=7), "demand_size", "shadow_demand"),
    ],
)
def test_a_limit_that_the_cores_just_meet_has_its_true_worth(case, key, price):
    states = dict(a=dict(reman_cost=1), b=dict(reman_cost=2, price=12))
    plan, more = (ra.solve(**case | {key: limit}, states=states) for limit in (7, 7 + 1e-6))
    assert_allclose(plan.acquired, 7)
    assert plan[price].mean() == pytest.approx((more.total_profit[0] - plan.total_profit[0]) / 1e-6, 1e-5)


def test_foresight_is_the_mean_of_each_states_best_less_the_profit():
    states = dict(a=dict(price=6, weight=1), b=dict(repair_yield=0.5, weight=3))
    alone = [ra.solve(**BASE | dict(price=6)).profit, ra.solve(**BASE, repair_yield=0.5).profit]
    plan = ra.solve(**BASE, states=states, variables=["total_profit", "foresight_value"])
    assert_allclose(plan.total_profit + plan.foresight_value, np.dot(alone, [0.25, 0.75]))


def test_a_given_plan_and_its_regret_go_by_the_mean():
    plan = ra.solve(**BASE, states=THREE, given_effort=1)
    profits = [recourse.after(BASE | own, np.float64(1)) for own in THREE.values()]
    assert_allclose(plan.profit, profits, 1e-9)
    assert_allclose(plan.regret, 30.2681240 - np.dot(profits, [0.25, 0.5, 0.25]), atol=1e-6)


@pytest.mark.parametrize("aim", ["profit - 0.5 * capacity", "total_profit - 0.5 * capacity"])
def test_a_name_is_chosen_for_the_weighted_mean(aim):
    plan = ra.solve(**BASE, states=THREE, choose=dict(capacity=(0, 20)), maximise=aim)
    capacities = np.linspace(5, 12, 1401)
    heights = ra.solve(**BASE, states=THREE, capacity=capacities).total_profit[:, 0] - 0.5 * capacities
    assert plan.capacity[0] == pytest.approx(capacities[heights.argmax()], abs=0.005)


def test_a_grid_agrees_with_its_points_and_a_weight_may_be_an_axis():
    states = dict(easy=dict(effort_scale=1, weight="w"), hard=dict(weight="1 - w"))
    cube = ra.Sweep(**BASE | dict(reman_cost="0:20:0.1"), define=dict(w="0:1:0.01"), states=states).to_xarray(
        "all"
    )
    for cost, w in (0, 0), (3.3, 0.37), (12.1, 0.9), (20, 1):
        point = ra.solve(**BASE | dict(reman_cost=cost), define=dict(w=w), states=states)
        assert_allclose(cube.profit.sel(reman_cost=cost, w=w, method="nearest"), point.profit, 1e-9)


def test_a_state_without_a_best_order_may_be_held_back_by_the_others():
    states = dict(boom=dict(scrap_value=1.5), bust=dict(scrap_value=0))
    plan = ra.solve(**AT_A_PRICE, states=states)
    assert plan.total_profit[0] == pytest.approx(recourse.with_states(AT_A_PRICE, states), 1e-9)
    with pytest.raises(ra.InputError, match="no best plan"):
        ra.solve(**AT_A_PRICE, states=dict(boom=dict(scrap_value=3), bust={}))


def test_states_from_a_table_and_on_the_command_line(cli):
    Path("states.csv").write_text("State;Weight;Supply\npoor;0,25;10\nusual;0,5;30\nrich;0,25;50\n")
    words = " ".join(cli("solve", *flags(BASE), "--states", "states.csv", "--explain").out.split())
    assert "offer 1.41955 a core" in words
    assert "every core is remanufactured is 75 %" in words
    assert "Expect a profit of 30.2681." in words
    assert "beforehand would add 1.36599." in words


def test_a_column_or_a_name_called_weight_is_the_users_own_without_states(cli):
    Path("lines.csv").write_text("product,price,weight\nwasher,10,70\ndryer,10,30\n")
    assert_allclose(ra.solve(**BASE, products="lines.csv").total_profit, 2 * 33.75)
    keys = BASE | dict(base_cost="weight - 3", define=dict(weight=3, state=1, best_variant="profit / 2"))
    assert ra.solve(**keys).best_variant == pytest.approx(33.75 / 2)
    assert ra.solve(**keys, uncertain=dict(price="uniform(10, 0)")).profit == pytest.approx(33.75)


@pytest.mark.parametrize("name", ["weight", "state", "states", "source", "best_variant", "reman_all_chance"])
def test_a_new_word_may_still_be_a_column_or_a_chosen_name(name):
    expected = ra.solve(**BASE, base_cost=[1, 2]).profit
    lines = pd.DataFrame({"product": ["a", "b"], name: [1, 2]})
    for keys in dict(products=lines), dict(periods={name: [1, 2]}):
        assert_allclose(ra.solve(**BASE, **keys, base_cost=name).profit, expected)
    assert ra.solve(**BASE, choose={name: (1, 2)}, base_cost=name).profit == pytest.approx(expected[0])


@pytest.mark.parametrize("name", ["effort", "profit", "total_profit", "reman_all_chance", "foresight_value"])
def test_verify_finds_a_changed_result(name, cli):
    ra.Sweep(**BASE | dict(reman_cost=[5, 9]), states=THREE).to_zarr("cube", ["all", "foresight_value"])
    zarr.open_group("cube")[name][0, 0] *= 1.00001
    assert cli("verify", "cube").status == 1


def test_verify_finds_a_solver_that_misses_the_best_offer(cli, monkeypatch):
    from remanatlas.engine.couplings import states

    real = states.best_decision
    monkeypatch.setattr(states, "best_decision", lambda *arguments: 1.001 * real(*arguments))
    ra.Sweep(**BASE | dict(reman_cost=[5, 9]), states=THREE).to_zarr("cube")
    assert cli("verify", "cube").status == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(states=dict(a=dict(weight=0))), "Every state has a weight of 0"),
        (dict(states=dict(a=dict(weight=-1))), "The state 'a': weight"),
        (dict(states=dict(a=dict(weight=0.3), b={})), "'b' has no weight"),
        (dict(states=dict(a=dict(given_effort=1), b=dict(given_effort=2))), "differs in its given_effort"),
        (
            dict(states=dict(a=dict(acquisition="fixed", core_price=1), b={})),
            "Some states have a fixed price",
        ),
        (dict(states=dict(a=dict(effort_low=2), b=dict(effort_high=1))), "within the bounds of all states"),
        (dict(states=dict(a=dict(holding_cost=1))), "states does not go with holding_cost"),
        (dict(states={f"s{k}": {} for k in range(1001)}), "1 to 1,000"),
        (dict(weight=2), "no parameter 'weight'"),
        (dict(states=dict(a=dict(sources=dict(x={})), b={})), "states does not go with sources"),
        (dict(variables="reman_all_chance"), "needs states or uncertain"),
        (dict(states=THREE, define=dict(weight=1)), "define cannot add weight"),
    ],
)
def test_bad_states_are_refused(keys, words):
    with pytest.raises(ra.InputError, match=words):
        ra.solve(**BASE, **keys)


@pytest.mark.parametrize("at, rows", [([], slice(None)), (["--at", "state=rich"], slice(3, 4))])
def test_an_exported_row_has_its_own_value_and_not_the_shared_one(at, rows, cli):
    states = dict(poor=dict(supply=10), usual={}, tied=dict(supply="2 * price"), rich=dict(supply=50))
    ra.Sweep(**BASE | dict(reman_cost=[5], states=states)).to_zarr("cube.zarr")
    assert cli("export", "cube.zarr", *at, "-o", "rows.csv").status == 0
    table = pd.read_csv("rows.csv")
    assert_allclose(table.supply, [10, 30, np.nan, 50][rows])
    assert (table.price == 10).all()


@pytest.mark.parametrize("sampling", [{}, dict(samples=8)])
def test_an_exported_axis_that_a_member_overrides_has_the_own_value_beside_it(sampling, cli):
    states = dict(usual={}, dear=dict(price=13, demand="poisson", demand_mean=9))
    ra.Sweep(**BASE | dict(price=[8, 12], states=states), **sampling).to_zarr("cube.zarr")
    assert cli("export", "cube.zarr", "-o", "rows.csv").status == 0
    table = pd.read_csv("rows.csv")
    is_dear = table.state == "dear"
    assert {*table.price} == {8, 12}
    assert_allclose(table.own_price, np.where(is_dear, 13, table.price))
    assert_allclose(table.demand_high, np.where(is_dear, np.nan, 20))


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_so_has_an_exported_axis_of_choices(ending, cli):
    states = dict(usual={}, slow=dict(acquisition="exponential"))
    ra.Sweep(**BASE | dict(acquisition=["linear", "sqrt"], states=states)).to_zarr("cube.zarr")
    assert cli("export", "cube.zarr", "-o", f"rows.{ending}").status == 0
    table = getattr(pd, f"read_{ending}")(f"rows.{ending}")
    assert [*table.own_acquisition] == ["linear", "exponential", "sqrt", "exponential"]
