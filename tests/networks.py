"""References for members, a linear program and a smooth one, that import nothing from remanatlas."""

import numpy as np
from scipy import optimize


def linear_program(members, hours=None):
    """The best total profit with graded cores, a given effort, and fixed or sampled demand."""
    gains, bounds, rows, fixed = [], [], [], 0.0
    flows, work = {}, {}

    def variable(gain, most=None):
        gains.append(gain), bounds.append((0, most))
        return len(gains) - 1

    for own in members:
        get, wear = own.get, np.asarray(own["quality_data"], float)
        cores = own["supply"] * min(own["given_effort"] / own["effort_scale"], 1)
        others = np.maximum(get("scrap_value", 0), get("reuse_price", -np.inf) - get("reuse_cost", 0) * wear)
        costs = get("base_cost", 0) + own["reman_cost"] * wear + others
        made = [variable(-cost, cores / wear.size) for cost in costs]
        work |= dict(zip(made, get("base_hours", 0) + get("reman_hours", 0) * wear, strict=True))
        sent, taken = (
            variable(-get("shipping_cost", 0), None if "shipping_cost" in own else 0) for _ in "st"
        )
        flows |= {sent: 1, taken: -1}
        demands = get("demand_scale", 1) * np.atleast_1d(get("demand_data", get("demand_size")))
        salvage, penalty = get("salvage_value", 0), get("shortage_penalty", 0)
        offer = variable(salvage)
        rows.append(({**dict.fromkeys(made, 1), sent: -1, taken: 1, offer: -1}, 0, 0))
        rows.append((dict.fromkeys(made, 1), 0, get("capacity", np.inf)))
        for demand in demands:
            sold = variable((own["price"] + penalty - salvage) / demands.size, demand)
            rows.append(({offer: 1, sold: -1}, 0, np.inf if "demand_data" in own else 0))
        fixed += cores * (others.mean() - own["given_effort"]) - penalty * demands.mean()
    rows += [(flows, 0, 0), (work, 0, np.inf if hours is None else hours)]
    matrix = [[terms.get(k, 0) for k in range(len(gains))] for terms, _, _ in rows]
    limits = optimize.LinearConstraint(matrix, *np.transpose([ends for _, *ends in rows]))
    upper = [np.inf if most is None else most for _, most in bounds]
    found = optimize.milp(-np.array(gains), constraints=limits, bounds=optimize.Bounds(0, upper))
    assert found.success, found.message
    return fixed - found.fun


def smooth_program(p, c, n, m, b, shipping, base_hours, reman_hours, hours):
    """For arrays of the paper's case, by cores, their share that is used, and units sent and taken."""

    def parts(x):
        cores, share, sent, taken = x.reshape(4, -1)
        offer, wear = cores * share - sent + taken, cores * share**2 / 2
        sales = np.minimum(offer, b) * (1 - np.minimum(offer, b) / (2 * b))
        profit = p * sales - m * cores**2 / n - c * wear - shipping * (sent + taken)
        return (
            profit.sum(),
            (sent - taken).sum(),
            [*offer, hours - base_hours @ (cores * share) - reman_hours @ wear],
        )

    found = optimize.minimize(
        lambda x: -parts(x)[0],
        np.repeat([1, 0.5, 0, 0], n.size),
        method="SLSQP",
        jac="3-point",
        bounds=[(0, most) for most in (*n, *np.repeat([1, None, None], n.size))],
        constraints=[
            dict(type="eq", fun=lambda x: parts(x)[1]),
            dict(type="ineq", fun=lambda x: parts(x)[2]),
        ],
        options=dict(ftol=1e-14, maxiter=1000),
    )
    return -found.fun
