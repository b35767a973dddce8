"""A direct search for firms with sources, which knows no internal price and shares no code with the product.

Its variables are each source's cores, and the repairs that it tries on each grade. The problem is then smooth
and concave with linear limits. Smooth wear enters through the share of cores that is tried.
"""

import numpy as np
from scipy import optimize, stats


class Source:
    def __init__(self, keys):
        self.keys = keys
        self.is_graded = "quality_grades" in keys
        accuracy = keys.get("grading_accuracy", 1)
        success = keys.get("repair_yield", 1)
        if self.is_graded:
            names = keys["quality_data"]
            self.shares = np.divide(keys["quality_weights"], np.sum(keys["quality_weights"]))
            wear = np.array([keys["quality_grades"][name] for name in names])
            yields = np.array([success[name] if isinstance(success, dict) else success for name in names])
            # The chance that a core of the row's true grade is given the column's.
            confusion = accuracy * np.eye(len(names)) + (1 - accuracy) * self.shares
            truth = self.shares[:, None] * confusion / self.shares
            self.wear, self.yields = wear @ truth, yields @ truth
        else:
            self.shares, self.yields = np.ones(1), np.array([success])
        self.size = 1 + self.shares.size

    def offer_for(self, cores):
        keys = self.keys
        rate = cores / keys.get("supply", np.inf)
        match keys.get("acquisition", "linear"):
            case "fixed":
                return keys["core_price"]
            case "exponential":
                return -keys["effort_scale"] * np.log1p(-min(rate, 1 - 1e-12))
            case curve:
                return keys["effort_scale"] * max(rate, 0) ** dict(linear=1, sqrt=2)[curve]

    def cores_at(self, key, default):
        if key not in self.keys:
            return default
        most = self.keys["supply"]
        if self.offer_for(most) <= self.keys[key]:
            return most
        return optimize.brentq(lambda cores: self.offer_for(cores) - self.keys[key], 0, most, xtol=1e-14)

    @property
    def bounds(self):
        cores = self.cores_at("effort_low", 1e-9), self.cores_at("effort_high", self.keys.get("supply", 500))
        return [cores, *[(0, None)] * self.shares.size]

    def accounts(self, cores, tried):
        """Its good units, its net cost and its hours."""
        keys = self.keys
        scrap = keys.get("scrap_value", 0)
        good = self.yields @ tried
        if self.is_graded:
            wear = self.wear @ tried
            reuse = keys.get("reuse_price", -np.inf) - keys.get("reuse_cost", 0) * self.wear
            income = np.maximum(reuse, scrap) @ (self.shares * cores - tried)
        else:  # Grades are uniform, and the best are tried.
            accuracy = keys.get("grading_accuracy", 1)
            wear = tried[0] * (accuracy * tried[0] / cores + 1 - accuracy) / 2
            income = scrap * (cores - tried[0])
        spend = (self.offer_for(cores) + keys.get("grading_cost", 0)) * cores
        spend += keys["reman_cost"] * wear + keys.get("base_cost", 0) * good
        hours = keys.get("base_hours", 0) * good + keys.get("reman_hours", 0) * wear
        return good, spend - income - scrap * (tried.sum() - good), hours


def expected_sales(keys, units):
    """For normal demand that is cut off at 0."""

    def beyond(x):
        z = (x - keys["demand_mean"]) / keys["demand_sd"]
        return keys["demand_sd"] * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    return beyond(0) - beyond(units)


def best_profit(desk, sources, demands=None):
    """Of one period with normal demand, or of periods with these fixed `demands` and stock."""
    sources = [Source(desk | keys) for keys in sources]
    periods = len(demands) if demands else 1
    ends = np.cumsum([source.size for source in sources])

    def read(x):
        """By period: the units made, the net cost, the hours, the units sold, and the cores to spare."""
        rows = []
        for own in x.reshape(periods, -1):
            *parts, (sold,) = np.split(own, ends)
            sums = np.sum(
                [s.accounts(part[0], part[1:]) for s, part in zip(sources, parts, strict=True)], axis=0
            )
            spare = [s.shares * part[0] - part[1:] for s, part in zip(sources, parts, strict=True)]
            rows.append([*sums, sold, *np.concatenate(spare)])
        return np.array(rows).T

    def loss(x):
        made, cost, _, sold, *_ = read(x)
        if demands:
            return (cost + desk["holding_cost"] * np.cumsum(made - sold) - desk["price"] * sold).sum()
        return cost[0] - desk["price"] * expected_sales(desk, made[0])

    def slack(x):
        made, _, hours, sold, *spare = read(x)
        limits = desk.get("capacity", 1e4) - made, desk.get("workshop_hours", 1e4) - hours
        return np.concatenate([*spare, *limits, np.cumsum(made - sold)])

    bounds = []
    for demand in demands or [0]:
        bounds += [*(pair for source in sources for pair in source.bounds), (0, demand)]
    x = np.array([(low + min(high, low + 4)) / 2 if high else 0 for low, high in bounds])
    for _ in range(3):  # A fresh start renews its model of the curvature.
        options = dict(ftol=1e-14, maxiter=500)
        limits = dict(type="ineq", fun=slack)
        x = optimize.minimize(
            loss, x, jac="3-point", method="SLSQP", bounds=bounds, constraints=limits, options=options
        ).x
    assert slack(x).min() > -1e-8
    # Smooth wear has no slope at no cores, so the search only creeps there. Try it without that source.
    cores = x.reshape(periods, -1)[:, ends - [source.size for source in sources]].max(axis=0)
    in_use = [source.keys for source, most in zip(sources, cores, strict=True) if most > 1e-3]
    if 0 < len(in_use) < len(sources):
        return max(-loss(x), best_profit(desk, in_use, demands))
    return -loss(x)
