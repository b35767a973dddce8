"""States, distributions and variants on a plane, on one core; and the extensive form in CVXPY."""

import shutil
import tempfile
from pathlib import Path

import cvxpy as cp
import numpy as np

import remanatlas as ra
from grids import COSTS, DEMANDS, PLANE, SUPPLIES, SUPPLY, points_of, sweep
from measure import agree, race, report, run_command

HEADLINE = "scenario", "effort", "offered", "profit"
STATES = 4
GRID = PLANE | dict(supply=SUPPLY[::STATES])  # With its states, as many points as the plane.
FEW = PLANE | dict(reman_cost=COSTS[::8], supply=SUPPLY[::64])
FACTORS = np.array([0.5, 0.8, 1.2, 1.5])


def with_states(grid, key="supply"):
    shared = {name: values for name, values in grid.items() if name != "supply"}
    usual = dict(supply="size", effort_scale=PLANE["effort_scale"])
    states = {k: usual | {key: f"{factor} * {usual[key]}"} for k, factor in enumerate(FACTORS)}
    return shared | dict(states=states, define=dict(size=grid["supply"]))


def with_a_distribution(grid):
    shared = {name: values for name, values in grid.items() if name != "supply"}
    return shared | dict(uncertain=dict(supply="lognorm(0.4, scale=size)"), define=dict(size=grid["supply"]))


def against_a_lone_case():
    """Each count is of the lone cases that one state, cell or variant stands for."""
    names = "state, supply", "state, scale", "cell", "variant"
    print("\nTimes a lone case. The states differ in their supply, or in the curve's scale")
    print(f"  {'':<20}", *(f"{name:>14}" for name in ("ns a point", *names)))
    for demand in "fixed", "uniform", "normal", "Poisson":
        for family in "paper's", "Beta", "graded":
            model = DEMANDS[demand], SUPPLIES[family]
            compared = PLANE | model[0] | model[1] | dict(variants=dict(other=dict(price=11)))
            compared = ra.Sweep(**compared, define=dict(gain="profit - other.profit"))
            contestants = {
                "plain": sweep(PLANE, *model),
                names[0]: sweep(with_states(GRID), *model),
                names[1]: sweep(with_states(GRID, "effort_scale"), *model),
                names[2]: sweep(with_a_distribution(FEW), *model),
                names[3]: lambda own=compared: own.to_xarray([*HEADLINE, "gain"]).compute(scheduler="sync"),
            }
            times = race(contestants, 3, lambda: None)
            plain = times.pop("plain") / points_of(PLANE)
            counts = (
                STATES * points_of(GRID),
                STATES * points_of(GRID),
                512 * points_of(FEW),
                points_of(PLANE),
            )
            ratios = [seconds / count / plain for seconds, count in zip(times.values(), counts, strict=True)]
            ratios[-1] -= 1  # That is the study's own solve.
            print(
                f"  {demand + ', ' + family:<20}",
                f"{1e9 * plain:14.0f}",
                *(f"{x:14.2f}" for x in ratios),
                flush=True,
            )


def against_cvxpy():
    """With uniform demand and wear. The rival compiles once, and gets a few points."""
    rate, made, sold = (
        cp.Variable(nonneg=True),
        cp.Variable(STATES, nonneg=True),
        cp.Variable(STATES, nonneg=True),
    )
    size, wear_cost = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
    wear = sum(cp.quad_over_lin(made[k], rate) / FACTORS[k] for k in range(STATES))
    takings = PLANE["price"] * cp.sum(sold - cp.square(sold) / 40)
    paid = PLANE["effort_scale"] * FACTORS.sum() * size * cp.square(rate)
    profit = (takings - paid - wear_cost * wear) / STATES
    problem = cp.Problem(cp.Maximize(profit), [made <= size * rate * FACTORS, rate <= 1, sold <= made])
    few = GRID | dict(reman_cost=COSTS[::95], supply=SUPPLY[::475])

    def solve(reman_cost, supply):
        size.value, wear_cost.value = supply, reman_cost / (2 * supply)
        return problem.solve(cp.CLARABEL)

    def theirs():
        return np.vectorize(solve)(few["reman_cost"][:, None], few["supply"])

    ours = ra.Sweep(**with_states(few), **DEMANDS["uniform"]).to_xarray("total_profit").isel(state=0)
    agree("CVXPY", {"profit": theirs()}, {"profit": ours.total_profit.values}, 1e-6)
    times = race({"remanatlas": sweep(with_states(GRID), DEMANDS["uniform"], {}), "CVXPY": theirs}, 3)
    each = {name: times[name] / points_of(grid) * 1e6 for name, grid in zip(times, (GRID, few), strict=True)}
    report("Four states of supply", each, "µs")


def memory_by_the_number_of_states(folder):
    print("\nA sweep of two million states in all")
    for count in 4, 100, 1000:
        rows = "".join(f"s{k},{supply:.3f}\n" for k, supply in enumerate(np.linspace(10, 50, count)))
        (folder / "states.csv").write_text(f"state,supply\n{rows}")
        case = [
            "--p",
            10,
            "--m",
            5,
            "--D",
            20,
            "--c",
            f"1:21:{20 * count / 2e6}",
            "--states",
            folder / "states.csv",
        ]
        seconds, peak, _ = run_command("sweep", *case, "-o", folder / "cube.zarr")
        shutil.rmtree(folder / "cube.zarr")
        print(f"  {f'{count:,} states':<38}{seconds:14.2f} s{peak / 1e6:10,.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        memory_by_the_number_of_states(Path(scratch))
    against_a_lone_case()
    against_cvxpy()
