"""Grids of round numbers and zeros, where curves jump and limits tie. Random floats never land there.

The judges are the same points solved in a shuffled order, the audit, and a slightly dearer unit.
REMANATLAS_ROUNDS=100 runs a hundred times as many grids.
"""

import os

import numpy as np
import pytest

from remanatlas.engine.audit.one_period import TOLERANCE, kkt_residuals
from remanatlas.engine.evaluation import contradictions
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.engine.solving import solve
from remanatlas.schema.families import FAMILIES
from remanatlas.spec.parsing import parse_problem
from remanatlas_kernels import driver
from remanatlas_kernels.names import CATEGORIES, INVALID, UNSOLVED
from support import CURVES

DEMANDS = [
    *FAMILIES["demand"],
    *("rv_histogram([1, 1, 0, 2], [0, 5, 10, 15, 20])", "weibull_min(0.8, scale=10)", "norm(5, 10)"),
    *("uniform(5, 10)", "binom(20, 0.5)", "geom(0.25, -1)"),
]
QUALITIES = [
    *FAMILIES["quality"],
    *("gamma(2, scale=0.2)", "triang(0.3, 0.2, 0.6)", "lognorm(0.7, scale=0.4)", "randint(0, 3)"),
    "rv_histogram([1, 0, 2, 1], [0, 0.25, 0.5, 0.75, 1])",
]
MONEY, UNITS = [0, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 20], [0, 1, 2, 4, 5, 8, 10, 12, 15, 20, 30, 40, 50, 100]
VALUES = dict(
    **dict.fromkeys(["price", "reman_cost", "base_cost", "salvage_value", "shortage_penalty"], MONEY),
    **dict.fromkeys(["reuse_price", "reuse_cost", "refurbish_price", "refurbish_cost"], MONEY),
    **dict.fromkeys(["supply", "demand_size", "demand_low", "demand_high", "demand_mean"], UNITS),
    **dict.fromkeys(["capacity", "given_offered"], UNITS),
    **dict.fromkeys(["quality_alpha", "quality_beta"], (0.5, 1, 2, 5)),
    effort_scale=[0.25, 0.5, 1, 2, 5, 10],
    grading_cost=[0, 0.5, 1, 2],
    scrap_value=[-2, -1, 0, 0.5, 1, 2, 4],
    demand_sd=[0, 1, 2, 5, 15],
    acquisition_exponent=[0.25, 0.5, 1, 2],
    risk_level=[0.1, 0.25, 0.5, 0.75, 1],
    given_effort=[0, 0.5, 1, 2, 5, 10],
)
PARTS = [
    *(["reuse_price", "reuse_cost"], ["refurbish_price", "refurbish_cost"], ["capacity"], ["risk_level"]),
    *(["given_effort"], ["given_effort", "given_offered"]),
]
AUDITED, ALONE = 1000, 4  # Points of each grid.
BOUNDED = ("fixed", "uniform", "empirical", "rv_histogram", "binom")
SEEDS = range(3 * len(DEMANDS) * int(os.environ.get("REMANATLAS_ROUNDS", 1)))


def round_grid(seed):
    """The families and the parts of the wider model take turns, and the rest is drawn."""
    random = np.random.default_rng(seed)
    turns = dict(demand=DEMANDS, quality=QUALITIES, acquisition=CURVES)
    case = {kind: options[seed % len(options)] for kind, options in turns.items()}
    own = [FAMILIES[kind][option].parameters for kind, option in case.items() if option in FAMILIES[kind]]
    keys = ["price", "reman_cost", "supply", "effort_scale", *(key for names in own for key in names)]
    costs = ["base_cost", "grading_cost", "scrap_value", "shortage_penalty"]
    keys += [key for key in costs + ["salvage_value"] * (case["demand"] != "fixed") if random.random() < 0.45]
    turn = seed // 5 % (len(PARTS) + 2)  # Two turns have the plain model.
    for k, part in enumerate(PARTS if turn < len(PARTS) else []):
        keys += part if k == turn or random.random() < (0.35 if k < 4 else 0.05) else []
    for key, values in ("demand_data", UNITS[:-2]), ("quality_data", [0, 0.25, 0.5, 0.75, 1, 2]):
        case |= {key: random.choice(values, random.choice([1, 2, 4, 5, 10]))} if key in keys else {}

    axes, size = {}, 1
    for key in random.permutation([key for key in dict.fromkeys(keys) if key in VALUES]).tolist():
        if size >= driver.GRID_POINTS:
            case[key] = random.choice(VALUES[key])
        else:
            most = min(random.choice([3, 14, 14]), -(-driver.GRID_POINTS // size), len(VALUES[key]))
            axes[key] = np.sort(random.choice(VALUES[key], most, replace=False))[:: random.choice([1, -1])]
            size *= len(axes[key])
    longest = next(iter(axes))  # Every value may come again, so that lines follow their equals too.
    axes[longest] = np.repeat(axes[longest], -(-driver.GRID_POINTS // size))
    case |= dict(zip(axes, np.ix_(*axes.values()), strict=True))
    return parse_problem(case)


def sizes(problem, plan):
    """What each result's error is measured against: the terms that it is a difference of."""
    numbers = problem.numbers
    value = sum(np.abs(numbers[key]) for key in numbers if VALUES[key] is MONEY or key == "scrap_value")
    units = plan["acquired"] + plan["sales"] + plan["shortage"]
    money = (value + plan["effort"]) * units + plan["reman_spend"]
    found = {name: np.abs(values) + 1e-3 for name, values in plan.items()}
    found |= dict.fromkeys(["shortage", "reused", "refurbished", "scrapped"], units)
    found |= dict.fromkeys(["profit", "revenue", "tail_profit", "reman_spend"], money)
    found |= dict.fromkeys(
        ["shadow_acquired", "shadow_demand", "shadow_capacity", "unit_value"], value + plan["effort"]
    )
    found["service_level"] = 1
    # An end of the band is a difference of prices over a difference of wear costs, which is 0.5 or more.
    found |= {name: found.get(name, 0) + 1 + value / 0.5 for name in ("threshold", "threshold_low")}
    return found | dict.fromkeys(["shadow_supply", "regret"], money + value * numbers["supply"])


def case_at(problem, index):
    numbers = {key: float(np.broadcast_to(x, problem.shape)[index]) for key, x in problem.numbers.items()}
    samples = {kind: (data.values.tolist(), data.weights.tolist()) for kind, data in problem.samples.items()}
    return problem.choices | numbers, samples


def differences(problem, plan, others):
    size = sizes(problem, plan)
    allowed = {name: 0 if name in CATEGORIES else 2e-12 * size[name] + 1e-200 for name in plan}
    return {name: ~np.isclose(others[name], plan[name], 0, allowed[name]) for name in plan}


def is_not_the_least(problem, plan):
    """Of several best quantities, the least is the one that stays best when a unit costs a little more."""
    dearer = solve(
        problem.at(dict(base_cost=problem.numbers.get("base_cost", 0) + 1e-9)), ["offered", "shortage"]
    )
    hedges = (problem.numbers.get("risk_level", 1) < 1) & (problem.numbers.get("shortage_penalty", 0) > 0)
    is_endless = ((dearer["shortage"] < 1e-5) | hedges) & (not problem.choices["demand"].startswith(BOUNDED))
    return (plan["offered"] - dearer["offered"] > 0.01 * plan["offered"] + 0.2) & ~is_endless


def judge(seed):
    """The valid points in a shuffled order, their answers on the grid, and where each judge objects."""
    grid = round_grid(seed)
    names, valid = (
        grid.select("all,unit_value"),
        np.flatnonzero(~np.broadcast_to(contradictions(grid), grid.shape)),
    )
    order = np.random.default_rng(seed).permutation(valid)

    def points(which):
        index = np.unravel_index(order[which], grid.shape)
        numbers = {key: np.broadcast_to(x, grid.shape)[index] for key, x in grid.numbers.items()}
        return grid.at(numbers), {name: values[index] for name, values in whole.items()}

    whole = solve(grid, names)
    assert (whole["scenario"] != INVALID).sum() == valid.size
    problem, plan = points(slice(None))
    wrong = differences(problem, plan, solve(problem, names)) | dict(unsolved=plan["scenario"] == UNSOLVED)
    for k in range(min(ALONE, valid.size)):
        for name, differs in differences(*points(k), solve(points(k)[0], names)).items():
            wrong[name][k] |= differs
    sample, answers = points(slice(AUDITED))
    if valid.size:
        wrong["audit"] = kkt_residuals(*ResolvedCase.of(sample).for_kernels(), answers) > TOLERANCE["float64"]
    return problem, plan, wrong | dict(least=is_not_the_least(problem, plan))


@pytest.mark.parametrize("seed", SEEDS)
def test_round_numbers(seed):
    problem, _, wrong = judge(seed)
    assert {name: case_at(problem, found.argmax()) for name, found in wrong.items() if found.any()} == {}


def test_the_grids_cover_the_model():
    problems = [round_grid(seed) for seed in SEEDS[: 3 * len(DEMANDS)]]
    assert {key for problem in problems for key, x in problem.numbers.items() if x.ndim} == VALUES.keys()
    assert min(np.prod(problem.shape) for problem in problems) >= driver.GRID_POINTS
