"""An independent reference for products over periods with fixed demand. It knows no price of an hour.

It is one linear program, in which tangents stand for the two convex costs, and are added until they fit.
It imports nothing from remanatlas. Acquisition is linear, and wear is uniform or comes in grades.
"""

from collections import defaultdict

import numpy as np
from scipy import optimize, sparse


class Program:
    def __init__(self):
        self.gains, self.bounds, self.rows, self.limits = [], [], [], []

    def variable(self, gain=0.0, most=None):
        self.gains.append(gain)
        self.bounds.append((0, most))
        return len(self.gains) - 1

    def at_most(self, row, limit):
        self.rows.append(row)
        self.limits.append(limit)

    def equal(self, row, limit):
        self.at_most(row, limit)
        self.at_most({k: -x for k, x in row.items()}, -limit)

    def solve(self):
        entries = [(i, k, x) for i, row in enumerate(self.rows) for k, x in row.items()]
        i, k, x = zip(*entries, strict=True)
        matrix = sparse.csr_array((x, (i, k)), shape=(len(self.rows), len(self.gains)))
        tight = dict(primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10)
        found = optimize.linprog(
            -np.array(self.gains), matrix, self.limits, bounds=self.bounds, options=tight
        )
        assert found.success, found.message
        return -found.fun, found.x


def best_total(products, hours, discount=1.0):
    """Each product has numbers, or lists by period. Its `quality_data` are equally likely grades."""
    program, used, constant = Program(), [defaultdict(float) for _ in hours], 0.0
    squares, perspectives = [], []
    for product in products:
        before = None
        for t in range(len(hours)):

            def get(key, default=0.0, product=product, t=t):
                return np.broadcast_to(product.get(key, default), len(hours))[t]

            weight = discount**t
            cores = program.variable(weight * (get("scrap_value") - get("grading_cost")), get("supply"))
            spend = program.variable(-weight)
            squares.append((spend, cores, get("effort_scale") / (get("supply") or 1)))
            made = program.variable(
                -weight * (get("base_cost") + get("scrap_value")), product.get("capacity")
            )
            wear = program.variable(-weight * get("reman_cost"))
            program.at_most({made: 1, cores: -1}, 0)
            if grades := product.get("quality_data"):
                parts = [program.variable() for _ in grades]
                for part in parts:
                    program.at_most({part: 1, cores: -1 / len(grades)}, 0)
                program.equal({made: -1} | dict.fromkeys(parts, 1), 0)
                program.equal({wear: -1} | dict(zip(parts, grades, strict=True)), 0)
            else:
                perspectives.append((wear, made, cores))
            sales = program.variable(weight * (get("price") + get("shortage_penalty")), get("demand_size"))
            constant -= weight * get("shortage_penalty") * get("demand_size")
            keeps = "holding_cost" in product and t < len(hours) - 1
            carried = program.variable(-weight * get("holding_cost"), None if keeps else 0)
            opened = before if t else program.variable(most=product.get("opening_stock", 0))
            program.equal({opened: 1, made: 1, sales: -1, carried: -1}, 0)
            before = carried
            used[t][made] += get("base_hours")
            used[t][wear] += get("reman_hours")
    for row, limit in zip(used, hours, strict=True):
        program.at_most(row, limit)
    for _ in range(200):
        total, x = program.solve()
        rows = len(program.rows)
        for spend, cores, steepness in squares:
            if steepness * x[cores] ** 2 > x[spend] + 2e-9:
                program.at_most({cores: 2 * steepness * x[cores], spend: -1}, steepness * x[cores] ** 2)
        for wear, made, cores in perspectives:
            share = x[made] / x[cores] if x[cores] > 0 else 0
            if share * x[made] / 2 > x[wear] + 5e-10:
                program.at_most({made: share, cores: -(share**2) / 2, wear: -1}, 0)
        if rows == len(program.rows):
            return total + constant
    raise AssertionError("The tangents do not fit.")
