"""The wider model on the paper's plane, on one core, beside the same families without it."""

from functools import partial

import numpy as np

import remanatlas as ra
import rivals
from grids import DEMANDS, PLANE, SUPPLIES, sweep
from measure import agree, race, report

WIDER = dict(reuse_price=8, reuse_cost=30, refurbish_price=4, refurbish_cost=4, capacity=12, risk_level=0.5)
FAMILIES = ("paper's", "further costs", "exponential", "Beta", "graded")


def table():
    print("\nTwo outlets, a capacity and a risk level: times the same families without them")
    print(f"  {'':<10}", *(f"{name:>14}" for name in FAMILIES))
    for name, demand in DEMANDS.items():
        ratios = []
        for supply in map(SUPPLIES.get, FAMILIES):
            times = race(
                dict(plain=sweep(PLANE, demand, supply), wider=sweep(PLANE, demand, supply | WIDER)), 3
            )
            ratios.append(f"{times['wider'] / times['plain']:14.1f}")
        print(f"  {name:<10}", *ratios, flush=True)


def against_linear_program():
    """With sampled demand and graded cores. The rival gets a few points of the plane."""
    data = DEMANDS["history"] | SUPPLIES["graded"] | WIDER
    few = PLANE | dict(reman_cost=PLANE["reman_cost"][::95, None], supply=PLANE["supply"][::475])
    theirs = partial(np.vectorize(partial(rivals.linear_program, data)), *few.values())
    agree("HiGHS", {"tail_profit": theirs()}, ra.solve(**few | data), 1e-7)
    times = race(
        {"remanatlas": sweep(PLANE, DEMANDS["history"], data), "HiGHS": theirs},
        rounds=3,
        between=lambda: None,
    )
    points = (
        np.broadcast(*grid.values()).size for grid in (PLANE | dict(supply=PLANE["supply"][:, None]), few)
    )
    per_point = {name: times[name] / size * 1e9 for name, size in zip(times, points, strict=True)}
    report("Outlets, a capacity and a risk level, with samples", per_point, "ns")


if __name__ == "__main__":
    table()
    against_linear_program()
