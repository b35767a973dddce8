"""An independent reference: the objective as the paper writes it, maximised by direct search.

It imports nothing from remanatlas and knows nothing of surpluses, roots or scenarios.
"""

import numpy as np
from scipy import integrate, special, stats

GOLDEN = (np.sqrt(5) - 1) / 2


def maximise(function, low, high, steps=42):
    """Golden-section search on arrays of intervals: the best point and its value."""
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_left, at_right = function(left), function(right)
    for _ in range(steps):
        rises = at_right > at_left
        low, high = np.where(rises, left, low), np.where(rises, high, right)
        new = np.where(rises, low + GOLDEN * (high - low), high - GOLDEN * (high - low))
        value = function(new)
        left, right = np.where(rises, right, new), np.where(rises, new, left)
        at_left, at_right = np.where(rises, at_right, value), np.where(rises, value, at_left)
    return left, at_left


class Business:
    """Cases of one model. Numeric parameters are arrays of one shape."""

    def __init__(self, demand="fixed", quality="uniform", acquisition="linear", **given):
        costs = ("base_cost", "grading_cost", "scrap_value", "salvage_value", "shortage_penalty")
        vars(self).update(dict.fromkeys(costs, 0.0) | {key: np.asarray(v, float) for key, v in given.items()})
        self.demand, self.quality, self.acquisition = demand, quality, acquisition
        self.exponent = given.get("acquisition_exponent", 0.5 if acquisition == "sqrt" else 1.0)
        if demand == "poisson":
            self.outcomes = np.arange(150.0)
            self.chances = stats.poisson.pmf(self.outcomes, self.demand_mean[..., None])
        elif demand == "empirical":
            self.outcomes, self.chances = self.demand_data, 1 / self.demand_data.size
        self.mean_demand = self.sales(np.full(np.shape(self.price), 1e5))

    def acquired(self, effort):
        x = effort / self.effort_scale
        return self.supply * (1 - np.exp(-x) if self.acquisition == "exponential" else x**self.exponent)

    def sales(self, q):
        if self.demand == "fixed":
            return np.minimum(q, self.demand_size)
        if self.demand in ("poisson", "empirical"):
            return (np.minimum(q[..., None], self.outcomes) * self.chances).sum(axis=-1)
        if self.demand == "uniform":
            a, b, x = self.demand_low, self.demand_high, np.minimum(q, self.demand_high)
            return x - np.maximum(x - a, 0) ** 2 / (2 * (b - a))
        mean, sd = self.demand_mean, self.demand_sd
        if self.demand == "normal":
            start, end = -mean / sd, (q - mean) / sd
            below = mean * (special.ndtr(end) - special.ndtr(start))
            below -= sd * (np.exp(-(end**2) / 2) - np.exp(-(start**2) / 2)) / np.sqrt(2 * np.pi)
            return below + q * special.ndtr(-end)
        if self.demand == "gamma":
            shape, x = (mean / sd) ** 2, q * mean / sd**2
            return mean * special.gammainc(shape + 1, x) + q * special.gammaincc(shape, x)
        variance = np.log(1 + (sd / mean) ** 2)
        z = (np.log(np.maximum(q, 1e-300) / mean) + variance / 2) / np.sqrt(variance)
        return mean * special.ndtr(z - np.sqrt(variance)) + q * special.ndtr(-z)

    def wear_of_best(self, share):
        """The total wear of the best `share` of one core."""
        if self.quality == "uniform":
            return share**2 / 2
        if self.quality == "empirical":
            cores = np.sort(self.quality_data)
            return np.clip(share[..., None] * cores.size - np.arange(cores.size), 0, 1) @ cores / cores.size
        a, b = self.quality_alpha, self.quality_beta
        if self.quality == "beta":
            t = special.betaincinv(a, b, share)  # The second term makes up for its rounding.
            return a / (a + b) * special.betainc(a + 1, b, t) + t * (share - special.betainc(a, b, t))
        return b * special.beta(1 + 1 / a, b) * special.betainc(1 + 1 / a, b, 1 - (1 - share) ** (1 / b))

    def profit(self, effort, q):
        cores, sold = self.acquired(effort), self.sales(q)
        share = np.minimum(q / np.maximum(cores, 1e-300), 1)
        income = self.price * sold + self.salvage_value * (q - sold) + self.scrap_value * (cores - q)
        spend = (effort + self.grading_cost) * cores + self.base_cost * q
        spend = spend + self.reman_cost * cores * self.wear_of_best(share)
        return income - spend - self.shortage_penalty * (self.mean_demand - sold)

    def best_profit_at(self, effort):
        most = np.minimum(self.acquired(effort), self.demand_size if self.demand == "fixed" else np.inf)
        return maximise(lambda q: self.profit(effort, q), 0 * most, most)[1]

    def best(self):
        """The best effort and its profit."""
        most = self.price + self.shortage_penalty + np.abs(self.scrap_value)
        most = most if self.acquisition == "exponential" else np.minimum(most, self.effort_scale)
        # The search runs over a power of effort, in which even a steep curve is gentle.
        root, profit = maximise(
            lambda x: self.best_profit_at(x ** (1 / self.exponent)), 0 * most, most**self.exponent
        )
        return root ** (1 / self.exponent), profit


def integral(function, end, kinks=()):
    inside = [kink for kink in kinks if 0 < kink < end] or None
    return integrate.quad(function, 0, end, epsabs=0, epsrel=1e-12, points=inside, limit=300)[0]


def table_2(p, c, n, m, d):
    """Each scenario's strict conditions as (greater, smaller), its effort and its quantity."""
    return {
        1: ([(d, n), (p, c), (p, 2 * m + c / 2)], m, n),
        3: ([(c, p), (c * d, p * n), (p**2, 4 * c * m)], m, p * n / c),
        4: (
            [(p, c), (4 * m, 2 * p - c), (4 * m * d, n * (2 * p - c))],
            (2 * p - c) / 4,
            (2 * p - c) * n / (4 * m),
        ),
        5: ([(n, d), (4 * m * d, c * n), (n * (2 * p - c), 4 * m * d)], d * m / n, d),
        6: (
            [(c, p), (4 * c * m, p**2), (4 * c**2 * m * d, p**3 * n)],
            p**2 / (4 * c),
            p**3 * n / (4 * c**2 * m),
        ),
        7: (
            [(c * n, 4 * m * d), (4 * m * n**2, c * d**2), (p**3 * n, 4 * c**2 * m * d)],
            np.cbrt(d**2 * c * m**2 / (4 * n**2)),
            d,
        ),
        8: ([(n, d), (c * d**2, 4 * m * n**2), (p * n, c * d)], m, d),
    }
