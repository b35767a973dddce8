"""What each kind of model costs on the paper's plane, on one core."""

import numpy as np

from grids import DEMANDS, PAPER, PLANE, SUPPLIES, sweep
from measure import figure, in_time, race, tabulate

NORMAL = DEMANDS["normal"]
FALLING = NORMAL | dict(demand_mean="24 - 1.2 * price")
STOCK = NORMAL | dict(holding_cost=0.5)
FOUR = {k: dict(effort_scale=scale) for k, scale in enumerate((1.5, 3, 4, 6))}
HOURS = dict(products=FOUR, workshop_hours=60, base_hours=1, reman_hours=2)
PRICE = dict(choose=dict(price=(5, 19)))
WIDER = dict(reuse_price=8, reuse_cost=30, refurbish_price=4, refurbish_cost=4, capacity=12, risk_level=0.5)
# Each with the number of values on either axis, so that a run takes about a tenth of a second or more.
MODELS = {
    "the paper's: uniform demand and wear": (1200, PAPER),
    "normal demand": (1200, NORMAL),
    "normal demand, Beta wear": (1200, NORMAL | SUPPLIES["Beta"]),
    "Poisson demand": (1200, DEMANDS["Poisson"]),
    "a history of 104 weeks, 40 grades": (1200, DEMANDS["history"] | SUPPLIES["graded"]),
    "two outlets, a capacity and a risk level": (1200, NORMAL | WIDER),
    "failed repairs and errors in grading": (1200, NORMAL | dict(repair_yield=0.9, grading_accuracy=0.8)),
    "four sources": (400, NORMAL | dict(sources=FOUR)),
    "four sites that trade": (300, NORMAL | dict(sites=FOUR, shipping_cost=0.5)),
    "four products that share their hours": (300, NORMAL | HOURS),
    "four states of supply": (300, NORMAL | dict(states=FOUR)),
    "a chosen price": (300, FALLING | PRICE),
    "stock over 13 periods, fixed demand": (100, DEMANDS["fixed"] | dict(holding_cost=0.5, periods=13)),
    "stock in a steady state": (100, STOCK),
    "the same, from an opening stock": (40, STOCK | dict(opening_stock=10)),
    "stock over 13 periods": (30, STOCK | dict(periods=13)),
    "stock and a chosen price": (20, STOCK | FALLING | PRICE),
    "four products with hours and stock": (20, STOCK | HOURS),
    "the same over 13 periods": (4, STOCK | HOURS | dict(periods=13)),
}


def what_each_costs():
    contestants = {}
    for name, (side, keys) in MODELS.items():
        plane = PLANE | dict(reman_cost=np.linspace(1, 20, side), supply=np.linspace(5, 100, side))
        contestants[name] = sweep(plane, {}, keys)
    seconds = {name: x / MODELS[name][0] ** 2 for name, x in race(contestants, 5).items()}
    paper = next(iter(seconds.values()))
    rows = [[name, in_time(x), figure(x / paper)] for name, x in seconds.items()]
    tabulate("models", ["Model", "A case", "Times the paper's"], rows)


if __name__ == "__main__":
    what_each_costs()
