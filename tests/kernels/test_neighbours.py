"""The quick solver, started from neighbours or from nothing, against the search that it falls back on."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import remanatlas as ra
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.schema.families import FAMILIES
from remanatlas.schema.names import Names
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels import driver
from support import CORE, CURVES, GENERAL, log_uniform

RESULTS = Names().select("all")
COMBINATIONS = list(itertools.product(FAMILIES["demand"], FAMILIES["quality"]))
RANGES = dict(price=(2, 30), reman_cost=(0.5, 40), supply=(1, 300), effort_scale=(0.25, 10))
COSTS = dict(base_cost=(0.1, 4), grading_cost=(0.1, 3), scrap_value=(0.1, 3), shortage_penalty=(0.1, 5))
OWN = dict(
    demand_size=(2, 40), demand_low=(0.5, 8), demand_high=(8, 40), demand_mean=(2, 60), demand_sd=(0.5, 12)
)
OWN |= dict(quality_alpha=(0.3, 12), quality_beta=(0.3, 12), acquisition_exponent=(0.25, 1))


def random_grid(random, demand, quality):
    """Two or three axes. Round numbers make ties, and the costs make idle regions."""
    choices = dict(demand=demand, quality=quality, acquisition=random.choice(CURVES))
    own = {key for kind in choices for key in FAMILIES[kind][choices[kind]].parameters}
    ranges = RANGES | {key: OWN[key] for key in OWN if key in own}
    ranges |= {key: COSTS[key] for key in COSTS if random.random() < 0.4 or key == "base_cost"}
    if demand != "fixed" and random.random() < 0.4:
        ranges["salvage_value"] = 0.1, 2
    round_numbers, shape = random.random() < 0.5, [(160, 130), (12, 40, 42), (60, 70)][random.integers(3)]

    def rounded(values):
        return np.maximum(np.round(4 * values), 1) / 4 if round_numbers else values

    case = {key: rounded(log_uniform(random, *ends, 1)[0]) for key, ends in ranges.items()}
    for k, key in enumerate(random.choice(list(ranges), len(shape), replace=False)):
        axis = [np.linspace, np.geomspace][random.integers(2)](*ranges[key], shape[k])
        case[key] = rounded(axis[:: random.choice([1, -1])]).reshape(-1, *[1] * (len(shape) - k - 1))
    case["base_cost"] = case["base_cost"] * (random.random() < 0.6)
    if "scrap_value" in case:
        case["scrap_value"] = case["scrap_value"] * random.choice([-1, 1])
    samples = dict(demand_data=random.gamma(3, 5, random.choice([4, 100, 3000])))
    samples["quality_data"] = random.beta(2, 3, random.choice([2, 5, 40]))
    return case | choices | {key: rounded(values) for key, values in samples.items() if key in own}


def sizes(case, plan):
    """What each result's error is measured against: itself, or the terms that it is a difference of."""
    value = case["price"] + case.get("shortage_penalty", 0) + np.abs(case.get("scrap_value", 0))
    money = value * (plan["acquired"] + plan["shortage"]) + plan["reman_spend"]
    return {name: np.abs(plan[name]) for name in RESULTS} | dict(
        profit=money,
        revenue=money,
        shortage=plan["sales"] + plan["shortage"],
        shadow_supply=value * case["supply"],
        shadow_acquired=value,
        shadow_demand=value,
    )


def differences(case):
    numbers, choices = ResolvedCase.of(parse_problem(case)).for_kernels()
    shape = np.broadcast_shapes(*(np.shape(case[key]) for key in case if not key.endswith("_data")))
    numbers.setdefault("base_cost", 0.0)  # Which keeps the closed form out of it.
    quick, searched = (
        driver.solve(numbers, choices, RESULTS, shape, search_only=only) for only in (False, True)
    )
    assert_array_equal(quick["scenario"], searched["scenario"])
    size = sizes(case, searched)
    return {name: np.abs(quick[name] - searched[name]) / (size[name] + 1e-300) for name in RESULTS[1:]}


@pytest.mark.parametrize(("demand", "quality"), COMBINATIONS)
def test_any_start_gives_the_same_scenario_and_twelve_digits(demand, quality):
    random = np.random.default_rng(COMBINATIONS.index((demand, quality)))
    for _ in range(8):
        case = random_grid(random, demand, quality)
        for name, difference in differences(case).items():
            assert difference.max() <= 1e-12, (name, case)


@pytest.mark.parametrize(("demand", "quality"), COMBINATIONS)
def test_the_search_is_rarely_needed(demand, quality, monkeypatch):
    searched, search = [], driver._search
    monkeypatch.setattr(
        driver, "_search", lambda task, *model: (searched.extend(task.shape), search(task, *model))
    )
    own = dict(
        demand_size=12,
        demand_low=0,
        demand_high=20,
        demand_mean=12,
        demand_sd=4,
        quality_alpha=2,
        quality_beta=5,
    )
    own |= dict(demand_data=np.sqrt(np.arange(400)), quality_data=[0.11, 0.43, 0.87])
    choices = dict(demand=demand, quality=quality)
    case = {key: own[key] for kind in choices for key in FAMILIES[kind][choices[kind]].parameters}
    grid = dict(reman_cost=np.linspace(1, 40, 150)[:, None], supply=np.linspace(5, 100, 300), base_cost=2)
    plan = ra.solve(**CORE | choices | case | grid)
    assert sum(searched) < 0.04 * plan.profit.size


def test_a_tile_that_outruns_its_table_keeps_the_lanes_already_proved():
    case = dict(
        price=10.5,
        effort_scale=2.75,
        demand="gamma",
        demand_mean=5.75,
        demand_sd=2,
        acquisition="exponential",
    )
    case |= dict(quality="empirical", quality_data=[0.25, 0.25, 0.5, 0.5, 0.5])
    case |= dict(
        supply=np.geomspace(1, 300, 100)[:, None], reman_cost=np.random.default_rng(0).uniform(10, 50, 200)
    )
    assert differences(case)["offered"].max() <= 1e-12


def test_chunk_shapes_and_threads(monkeypatch):
    axes = dict(reman_cost=np.linspace(1, 20, 500), supply=np.linspace(5, 100, 900))
    sweep = ra.Sweep(**GENERAL | axes)
    whole, cut = (
        sweep.to_xarray(chunks=chunks).compute() for chunks in (None, dict(reman_cost=37, supply=211))
    )
    assert_array_equal(whole.scenario, cut.scenario)
    assert_allclose(whole.offered, cut.offered, rtol=1e-12)
    assert (whole.offered != cut.offered).any()  # So the neighbours are used.
    problem = ResolvedCase.of(
        parse_problem(GENERAL | axes | dict(reman_cost=axes["reman_cost"][:, None]))
    ).for_kernels()
    one, two = (driver.solve(*problem, ["profit"], threads=threads)["profit"] for threads in (1, 2))
    assert_array_equal(one, two)


@pytest.mark.parametrize("variables", [("profit", "scenario", "effort", "offered"), "all"])
def test_results_too_large_for_one_piece_of_memory_equal_those_of_each_row(variables):
    costs = np.linspace(0, 20, 3)
    case = dict(p=10, N=np.linspace(0, 100, 500_001), m=5, demand="uniform", a=0, b=20, variables=variables)
    whole = ra.solve(c=costs[:, None], **case)
    for k, cost in enumerate(costs):
        for name, values in ra.solve(c=cost, **case | {"N": case["N"][::50]}).items():
            assert_array_equal(whole[name][k, ::50], values, err_msg=name, strict=True)
