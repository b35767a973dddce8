"""The keys of the supply side on round numbers and zeros, with each family and feature in turn.

The judges are the audit, which counts real cores, and the same points solved alone.
REMANATLAS_ROUNDS=100 runs a hundred times as many grids.
"""

import os

import numpy as np
import pytest

from kernels.test_round_numbers import DEMANDS, MONEY, QUALITIES, UNITS, VALUES
from remanatlas.engine.audit.one_period import TOLERANCE
from remanatlas.engine.audit.problems import audit_problem
from remanatlas.engine.evaluation import contradictions
from remanatlas.engine.solving import solve
from remanatlas.schema.families import FAMILIES
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels import driver
from remanatlas_kernels.names import INVALID, UNSOLVED

OFFERS = [0, 0.5, 1, 2, 5, 10]
ROUND = VALUES | dict(core_price=MONEY[:8], effort_low=OFFERS[:-1], effort_high=OFFERS)
ROUND |= dict(repair_yield=[0.25, 0.5, 0.8, 1], grading_accuracy=[0, 0.25, 0.5, 0.8, 1])
ROUND |= dict(given_threshold=[0, 0.25, 0.5, 1, 2], demand_scale=[0, 0.5, 1, 2])
WEARS = [0, 0.25, 0.5, 0.75, 1, 2]
ROUNDS = int(os.environ.get("REMANATLAS_ROUNDS", 1))
AUDITED, ALONE = 600, 3


def a_desk(random, seed):
    """Its choices and data, and the names of its numbers."""
    demand = DEMANDS[seed % len(DEMANDS)]
    case = dict(demand=demand)
    keys = ["price", *(FAMILIES["demand"][demand].parameters if demand in FAMILIES["demand"] else ())]
    optional = ["shortage_penalty", "capacity", "risk_level", *["salvage_value"] * (demand != "fixed")]
    keys += [key for key in optional if random.random() < 0.3] + ["demand_scale"] * (random.random() < 0.1)
    if demand == "empirical":
        case["demand_data"] = random.choice(UNITS[:-2], random.choice([1, 2, 5, 10]))
    return case, [key for key in keys if key in ROUND]


def a_workshop(random):
    quality = random.choice([*QUALITIES, "empirical", "empirical"])
    curve = random.choice([*FAMILIES["acquisition"], "fixed", "fixed"])
    case = dict(quality=str(quality), acquisition=str(curve))
    keys = ["reman_cost", *FAMILIES["acquisition"][curve].parameters]
    keys += FAMILIES["quality"][quality].parameters if quality in FAMILIES["quality"] else ()
    optional = ["base_cost", "grading_cost", "scrap_value", "repair_yield", "grading_accuracy"]
    if curve != "fixed":
        keys += ["effort_scale"]
        optional += ["effort_low", "effort_high"]
    keys += [key for key in optional if random.random() < 0.4]
    if random.random() < 0.2:
        keys += [
            "given_effort",
            *(key for key in ("given_threshold", "given_offered") if random.random() < 0.6),
        ]
    if curve != "fixed" or "given_effort" in keys or random.random() < 0.5:
        keys.append("supply")
    if quality == "empirical" and random.random() < 0.5:
        grades = [*"ABCD"][: random.integers(1, 5)]
        case |= dict(quality_data=grades, quality_weights=random.choice([1, 2, 5], len(grades)).tolist())
        case["quality_grades"] = {grade: random.choice(WEARS) for grade in grades}
        case["repair_yield"] = {grade: random.choice(ROUND["repair_yield"]) for grade in grades}
        return case, [key for key in keys if key in ROUND and key not in case]
    if quality == "empirical":
        case["quality_data"] = random.choice(WEARS, random.choice([1, 2, 4, 10]))
    for outlet in "reuse", "refurbish":
        keys += [f"{outlet}_price", f"{outlet}_cost"] * (random.random() < 0.25)
    return case, [key for key in keys if key in ROUND]


def round_grid(seed, sources, points=driver.GRID_POINTS, more=None, linked=None):
    """A source's numbers are defined names, so that they can be axes too."""
    random = np.random.default_rng([seed, sources])
    case, names = a_desk(random, seed)
    values = {name: ROUND[name] for name in names} | (more or {})
    if more:
        values.pop("risk_level", None)
    if linked:
        values.pop("shortage_penalty", None)
    for j in range(sources or 1):
        own, keys = a_workshop(random)
        if sources:
            case.setdefault("sources", {})[f"s{j}"] = own | {key: f"{key}_{j}" for key in keys}
        else:
            case |= own
        keys = [key for key in keys if key != "given_offered" or "sites" not in (linked or {})]
        values |= {f"{key}_{j}" if sources else key: ROUND[key] for key in keys}
    numbers, axes, size = {}, {}, 1
    for name in random.permutation([*values]).tolist():
        if size >= points:
            numbers[name] = random.choice(values[name])
        else:
            most = min(random.choice([3, 6, 14]), -(-points // size), len(values[name]))
            axes[name] = np.sort(random.choice(values[name], most, replace=False))
            size *= most
    numbers |= dict(zip(axes, np.ix_(*axes.values()), strict=True))
    defined = {name: numbers.pop(name) for name in [*numbers] if name[-1].isdigit()}
    return parse_problem(case | (linked or {}) | numbers | ({"define": defined} if defined else {})), random


def some_points(problem, places):
    shape = np.broadcast_shapes(*(values.shape for values in problem.estimates.values()))
    numbers = {
        name: np.broadcast_to(x, shape).ravel()[places] if x.ndim else x
        for name, x in problem.estimates.items()
    }
    return problem.at(numbers).with_linked_last()


def check_grid(problem, random, audited):
    names = problem.select(["all", "unit_value", "failed", "scrapped", "tail_profit"])
    whole = problem.with_linked_last()
    per_case = [len(positions) for positions in problem.linked.values()]
    plans = {name: values.reshape(-1, *per_case) for name, values in solve(whole, names).items()}
    scenario = plans["scenario"].reshape(len(plans["scenario"]), -1)[:, 0]
    assert not (scenario == UNSOLVED).any()
    if all("supply" in firm.keys for firm in problem.firms.values()):
        assert np.array_equal(plans["scenario"] == INVALID, contradictions_of(whole, plans["scenario"].shape))

    places = np.sort(random.permutation(scenario.size)[:audited])
    stored = {name: values[places] for name, values in plans.items()}
    assert audit_problem(some_points(problem, places), stored)[0] < TOLERANCE["float64"]
    return plans, places


def contradictions_of(problem, shape):
    return np.broadcast_to(contradictions(problem), problem.shape).reshape(shape)


@pytest.mark.parametrize("sources", [0, 2, 3])
@pytest.mark.parametrize("seed", range(2 * len(DEMANDS) * ROUNDS))
def test_one_period(seed, sources):
    problem, random = round_grid(seed, sources)
    plans, places = check_grid(problem, random, AUDITED)
    alone = solve(some_points(problem, places[:ALONE]), ["profit", "offered"])
    assert np.array_equal(alone["scenario"], plans["scenario"][places[:ALONE]])
    for name in "profit", "offered":
        np.testing.assert_allclose(alone[name], plans[name][places[:ALONE]], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("sources", [0, 2])
@pytest.mark.parametrize("seed", range(len(DEMANDS) * ROUNDS))
def test_with_stock(seed, sources):
    more = dict(holding_cost=[0.5, 1, 2]) | (dict(opening_stock=[0, 5, 20]) if seed % 2 else {})
    check_grid(*round_grid(seed, sources, 40, more), 12)


HOURS = dict(workshop_hours=[0, 4, 10], base_hours=[0.5, 1], reman_hours=[0, 2])
TWO = dict(north={}, south=dict(shortage_penalty=4))
SEASON = dict(periods=dict(shortage_penalty=[0, 6, 2]))
COUPLED = {
    "hours": (HOURS, {}),
    "products": (HOURS, dict(products=TWO)),
    "periods": (dict(holding_cost=[0, 1]), SEASON),
    "hours over periods": (HOURS | dict(holding_cost=[0.5]), SEASON),
    "sites": (dict(shipping_cost=[0, 0.5]), dict(sites=TWO)),
}


def coupled_grid(seed, coupling):
    sources = 0 if coupling == "sites" else 2 * (seed % 2)
    # The search over periods is exact only with fixed demand, which every so many seeds have.
    seed *= len(DEMANDS) if coupling == "hours over periods" else 1
    return round_grid(seed, sources, 8 if "periods" in coupling else 60, *COUPLED[coupling])


@pytest.mark.parametrize("coupling", COUPLED)
@pytest.mark.parametrize("seed", range(6 * ROUNDS))
def test_with_other_couplings(seed, coupling):
    check_grid(*coupled_grid(seed, coupling), 8)
