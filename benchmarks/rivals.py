"""The same problems, as an expert in each other tool would solve them."""

import math

import numpy as np
from scipy import optimize, sparse, special
from scipy.optimize import elementwise


def closed_form(xp, p, c, n, m, a, b):
    """Uniform demand in closed form, for NumPy or JAX: one root, no masks and no power function."""
    width = b - a
    slope, m4 = width / p, 4 * m
    scale = m4 / n
    third, half = scale * slope * (1 / 3), scale * b / (2 * c)
    u = xp.cbrt(half + xp.sqrt(half * half + third * third * third))
    some_all = (m4 * b + c * n) / (2 * n + m4 * slope)
    w = xp.where(some_all >= c, some_all, c * (u - third / u))
    w = xp.minimum(xp.maximum(w, xp.maximum(c * b / (n + c * slope), (b - n) / slope)), p)
    t = xp.minimum(w / c, 1.0)
    half_cost = 0.5 * c * t
    effort = xp.minimum(0.5 * t * (w - half_cost), m)
    rate = effort / m
    acquired = n * rate
    offered = acquired * t
    risky = xp.maximum(offered - a, 0.0)
    profit = p * (offered - risky * risky / (2 * width)) - effort * acquired - half_cost * offered
    scenario = 1 + (t >= 1 - 1e-12).astype("uint8") + 2 * (rate >= 1 - 1e-12).astype("uint8")
    return scenario, effort, offered, profit


def in_cache_blocks(arrays, size=8192):
    """NumPy again, in pieces whose temporaries stay in the CPU's cache."""
    outputs = [np.empty(arrays[0].size, kind) for kind in ("u1", "f8", "f8", "f8")]
    for start in range(0, arrays[0].size, size):
        piece = slice(start, start + size)
        for output, values in zip(outputs, closed_form(np, *(array[piece] for array in arrays)), strict=True):
            output[piece] = values
    return outputs


def find_root(p, c, n, m, mean, sd, *shapes, only_the_quantity=False):
    """Normal demand, with Beta wear if its shapes are given. The root is found to 1e-13, ours to 3e-14."""

    def supply(w, c, n, m, *shapes):
        t = np.minimum(w / c, 1.0)
        if shapes:
            a, b = shapes
            share, wear = special.betainc(a, b, t), a / (a + b) * special.betainc(a + 1, b, t)
        else:
            share, wear = t, 0.5 * t * t
        effort = np.minimum(0.5 * (w * share - c * wear), m)
        return effort, n * effort / m, share, wear

    def excess(w, p, c, n, m, mean, sd, *shapes):
        _, acquired, share, _ = supply(w, c, n, m, *shapes)
        return w - p * special.ndtr((mean - acquired * share) / sd)

    def unmet(z):
        return sd * (np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi) - z * special.ndtr(-z))

    given = (p, c, n, m, mean, sd, *shapes)
    w = elementwise.find_root(excess, (0 * p, p), args=given, tolerances={"xrtol": 1e-13, "xatol": 0}).x
    effort, acquired, share, wear = supply(w, c, n, m, *shapes)
    offered = acquired * share
    if only_the_quantity:
        return {"offered": offered}
    sales = unmet(-mean / sd) - unmet((offered - mean) / sd)
    return {"effort": effort, "offered": offered, "profit": p * sales - (effort + c * wear) * acquired}


def brentq(p, c, n, m, chance_of_a_sale):
    """One point's value of a unit, in plain floats. It checks nothing, and works out no plan."""

    def excess(w):
        t = min(w / c, 1.0)
        return w - p * chance_of_a_sale(n * min(0.5 * t * (w - 0.5 * c * t) / m, 1.0) * t)

    return optimize.brentq(excess, 0.0, p, xtol=1e-300, rtol=1e-13)


def normal_tail(q, mean=10.0, sd=4.0):
    return 0.5 * math.erfc((q - mean) / sd * 0.5**0.5)


def uniform_tail(q, low=0.0, high=20.0):
    return min(max((high - q) / (high - low), 0.0), 1.0)


def slsqp(p, c, n, m, a, b):
    """One point's profit, in the concave variables (q, Q) and with exact gradients."""

    def loss(x):
        q, cores = x
        risky = min(max(q - a, 0), b - a)
        value = p * (min(q, b) - risky**2 / (2 * (b - a))) - m * cores**2 / n - c * q * q / (2 * cores)
        slopes = p * (1 - risky / (b - a)) - c * q / cores, c * q * q / (2 * cores**2) - 2 * m * cores / n
        return -value, -np.array(slopes)

    limit = {"type": "ineq", "fun": lambda x: x[1] - x[0], "jac": lambda x: np.array([-1.0, 1.0])}
    start, bounds = min(n, b) * np.array([0.25, 0.5]), [(0, b), (1e-9, n)]
    options = {"jac": True, "method": "SLSQP", "bounds": bounds, "constraints": limit, "tol": 1e-10}
    return -optimize.minimize(loss, start, **options).fun


def cvxpy_solver():
    """A function for one point's profit. The problem has parameters, so CVXPY compiles it only once."""
    import cvxpy as cp

    q, cores, risky = (cp.Variable(nonneg=True) for _ in range(3))
    price, risk, effort, cost, supply, low = given = [cp.Parameter(nonneg=True) for _ in range(6)]
    profit = (
        price * q - risk * cp.square(risky) - effort * cp.square(cores) - cost * cp.quad_over_lin(q, cores)
    )
    problem = cp.Problem(cp.Maximize(profit), [q <= cores, cores <= supply, risky >= q - low])

    def solve(p, c, n, m, a, b):
        for parameter, value in zip(given, (p, p / (2 * (b - a)), m / n, c / 2, n, a), strict=True):
            parameter.value = value
        return problem.solve(solver=cp.CLARABEL)

    return solve


def linear_program(data, p, c, n, m):
    """One point's tail profit under the wider model: HiGHS at each acquired quantity, and Brent's search."""
    wear, demand, level = data["quality_data"], data["demand_data"], data["risk_level"]
    # Each grade has one best use besides remanufacturing, so the program need only choose between two.
    lines = (data[f"{way}_price"] - data[f"{way}_cost"] * wear for way in ("reuse", "refurbish"))
    other = np.maximum.reduce([0 * wear, *lines])
    # The variables: units of each grade, the edge of the worst sales, and each outcome's shortfall.
    cost = np.concatenate([c * wear + other, [-p], np.full(demand.size, p / (level * demand.size))])
    units, nothing = np.ones((1, wear.size)), np.zeros((1, demand.size))
    shortfalls = sparse.hstack(
        [np.zeros((demand.size, wear.size)), np.ones((demand.size, 1)), -sparse.eye(demand.size)]
    )
    rows = sparse.vstack([np.block([[units, 0, nothing], [-units, 1, nothing]]), shortfalls]).tocsc()
    limits = np.concatenate([[data["capacity"], 0], demand])

    def loss(cores):
        bounds = [(0, cores / wear.size)] * wear.size + [(0, None)] * (1 + demand.size)
        return optimize.linprog(cost, rows, limits, bounds=bounds).fun + cores * (
            m * cores / n - other.mean()
        )

    return -min(optimize.minimize_scalar(loss, bounds=(0, n), options={"xatol": 1e-7}).fun, loss(n))
