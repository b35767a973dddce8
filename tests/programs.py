"""An independent reference for the wider model: a linear program at each acquired quantity.

It imports nothing from remanatlas, and takes sampled demand and graded cores.
"""

import numpy as np
from scipy import optimize, sparse


def objective(case, cores, offered=None):
    """The best mean profit in the worst outcomes, before the effort is paid."""
    get = {"risk_level": 1.0, **case}.get
    wear, demand = np.asarray(case["quality_data"], float), np.asarray(case["demand_data"], float)
    n, m, price, salvage, penalty = (
        wear.size,
        demand.size,
        case["price"],
        get("salvage_value", 0),
        get("shortage_penalty", 0),
    )
    earnings = [-get("base_cost", 0) - case["reman_cost"] * wear, np.full(n, get("scrap_value", 0))]
    earnings += [
        case[f"{way}_price"] - get(f"{way}_cost", 0) * wear
        for way in ("reuse", "refurbish")
        if f"{way}_price" in case
    ]
    ways = len(earnings)
    # The variables: each grade on each route, the quantity, the worst profits' edge, and each shortfall.
    gains = np.concatenate([*earnings, [0, 1], np.full(m, -1 / (get("risk_level") * m))])
    grades = sparse.hstack([*[sparse.eye(n)] * ways, np.zeros((n, 2 + m))])
    total = np.concatenate([np.ones(n), np.zeros(n * (ways - 1)), [-1], np.zeros(1 + m)])
    shortfalls = [
        sparse.hstack([sparse.csr_array((m, n * ways)), np.tile([-slope, 1], (m, 1)), -sparse.eye(m)])
        for slope in (salvage, price + penalty)
    ]
    quantity = (0, get("capacity")) if offered is None else (offered, offered)
    found = optimize.linprog(
        -gains,
        sparse.vstack(shortfalls),
        np.concatenate([(price - salvage) * demand, -penalty * demand]),
        sparse.vstack([grades, total[None]]),
        np.append(np.full(n, cores / n), 0),
        [*[(0, None)] * (n * ways), quantity, (None, None), *[(0, None)] * m],
    )
    assert found.success, found.message
    return -found.fun - get("grading_cost", 0) * cores


def acquired(case, effort):
    x = effort / case["effort_scale"]
    if case.get("acquisition") == "exponential":
        return case["supply"] * (1 - np.exp(-x))
    return case["supply"] * min(x, 1) ** case.get("acquisition_exponent", 1)


def at_effort(case, effort, offered=None):
    cores = acquired(case, effort)
    offered = None if offered is None else min(offered, cores, case.get("capacity", np.inf))
    return objective(case, cores, offered) - effort * cores


def best(case):
    most = case["effort_scale"] * (8 if case.get("acquisition") == "exponential" else 1)
    found = optimize.minimize_scalar(lambda e: -at_effort(case, e), bounds=(0, most), options={"xatol": 1e-9})
    return max(-found.fun, at_effort(case, 0), at_effort(case, most))
