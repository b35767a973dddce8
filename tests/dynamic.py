"""Independent references for stock: a brute-force dynamic programme, and a linear program.

They import nothing from remanatlas. The first tries every quantity, sale and salvage at every stock.
"""

import numpy as np
from scipy import optimize

from reference import Business, maximise

NEEDED = ("offered", "stock", "sales", "salvaged", "carried", "profit")


def by_period(case):
    table = case.get("periods", {})
    shared = {key: value for key, value in case.items() if key != "periods"}
    rows = zip(*table.values(), strict=True)
    return [shared | dict(zip(table, row, strict=True)) for row in rows] or [shared]


def cost_of(case, q):
    """Of making each quantity with the best effort; prohibitive if that cannot be done."""
    firm = Business(**case | dict(price=0, salvage_value=0, shortage_penalty=0))
    share = np.minimum(q / max(case["supply"], 1e-300), 1 - 1e-15)
    is_exponential = firm.acquisition == "exponential"
    least = firm.effort_scale * (-np.log1p(-share) if is_exponential else share ** (1 / firm.exponent))
    most = np.maximum(least, firm.effort_scale * (5 if is_exponential else 1))
    cost = -maximise(lambda effort: firm.profit(effort, q), least, most)[1]
    cores = case["supply"]
    if "given_effort" in case:
        cost, cores = -firm.profit(case["given_effort"], q), firm.acquired(case["given_effort"])
    fits = q <= min(cores, case.get("capacity", np.inf)) * (1 + 1e-9)
    return np.where(fits & np.isclose(q, case.get("given_offered", q)), cost, 1e4 * q[-1])


class Period:
    def __init__(self, case, levels):
        self.case, self.levels, self.cost = {"discount": 1.0, **case}, levels, cost_of(case, levels)
        firm, scale = Business(**case), case.get("demand_scale", 1.0)
        tails = np.diff(scale * firm.sales(levels / (scale or 1))) / levels[1]
        self.chances = -np.diff(tails, prepend=1, append=0)
        self.mean, self.salvage = scale * firm.mean_demand, firm.salvage_value
        self.price, self.penalty = firm.price, firm.shortage_penalty

    def decide(self, later):
        """Given what each closing stock is worth, returns what each opening stock is."""
        x, k = self.levels, np.arange(self.levels.size)
        fewer = k[:, None] - k
        kept = self.case["discount"] * later - self.case["holding_cost"] * x
        keeping = np.where(fewer >= 0, self.salvage * x[fewer] + kept, -np.inf)  # By what is left, and kept.
        selling = np.where(fewer >= 0, (self.price + self.penalty) * x + keeping.max(axis=1)[fewer], -np.inf)
        best = np.maximum.accumulate(selling, axis=1)  # By offer, and demand.
        making = np.where(fewer <= 0, best @ self.chances - self.cost[-fewer], -np.inf)
        self.offers = making.argmax(axis=1)
        self.sold = np.maximum.accumulate(np.where(selling == best, k, 0), axis=1)[self.offers]
        self.closing = keeping.argmax(axis=1)[self.offers[:, None] - self.sold]
        return making.max(axis=1)

    def onward(self, masses):
        return np.bincount(self.closing.ravel(), np.outer(masses, self.chances).ravel(), masses.size)

    def means(self, masses):
        x, made = self.levels, self.offers - np.arange(self.levels.size)
        stock, offered = masses @ x, masses @ x[made]
        sales, carried = masses @ x[self.sold] @ self.chances, self.onward(masses) @ x
        salvaged = stock + offered - sales - carried
        profit = self.price * sales + self.salvage * salvaged - self.penalty * (self.mean - sales)
        profit -= masses @ self.cost[made] + self.case["holding_cost"] * carried
        return dict(zip(NEEDED, (offered, stock, sales, salvaged, carried, profit), strict=True))


def programme(case, step, size=800):
    """The means in each period, with stock and offers on `size` steps."""
    levels = step * np.arange(size + 1)
    periods = [Period(own, levels) for own in by_period(case)]
    masses, worth = 1.0 * np.isclose(levels, case.get("opening_stock", 0)), 0 * levels
    assert masses.sum() == 1
    if "periods" in case:
        periods[-1].case["holding_cost"] = 1e9
        for period in reversed(periods):
            worth = period.decide(worth)
    else:
        earlier = worth + 1
        while np.abs(worth - earlier).max() > 1e-5 * step:
            earlier, worth = worth, periods[0].decide(worth)
            worth -= worth[0]
        while "opening_stock" not in case and np.abs(periods[0].onward(masses) - masses).sum() > 1e-8:
            masses = periods[0].onward(masses)
    means = []
    for period in periods:
        means.append(period.means(masses))
        masses = period.onward(masses)
    return {name: np.array([own[name] for own in means]) for name in NEEDED}


def linear_program(case):
    """The best total profit with fixed demand, graded cores and a given effort on the linear curve."""
    periods, wear = by_period(case), np.asarray(case["quality_data"], float)
    width, weight, fixed, gains, bounds = wear.size + 4, 1.0, 0.0, [], []
    balances = np.zeros((2 * len(periods), width * len(periods)))
    # A period's variables: the cores of each grade that are remanufactured, their sum, sales, closing stock,
    # and what is written off.
    for t, own in enumerate(periods):
        get, first = own.get, t * width
        cores = own["supply"] * min(own["given_effort"] / own["effort_scale"], 1)
        others = np.maximum(get("scrap_value", 0), get("reuse_price", -np.inf) - get("reuse_cost", 0) * wear)
        fixed += weight * cores * (others.mean() - own["given_effort"] - get("grading_cost", 0))
        fixed -= weight * get("shortage_penalty", 0) * own["demand_size"]
        top = own["price"] + get("shortage_penalty", 0)
        per_unit = [*(-own["reman_cost"] * wear - others), -get("base_cost", 0), top, -own["holding_cost"], 0]
        gains += [weight * gain for gain in per_unit]
        bounds += [(0, cores / wear.size)] * wear.size + [(0, get("capacity")), (0, own["demand_size"])]
        bounds += [(0, None if t < len(periods) - 1 else 0), (0, 0 if t else get("opening_stock", 0))]
        balances[2 * t, first : first + wear.size + 1] = [1] * wear.size + [-1]
        balances[2 * t + 1, first + wear.size : first + width] = [-1, 1, 1, 1]
        if t:
            balances[2 * t + 1, first - 2] = -1
        weight *= get("discount", 1)
    opening = case.get("opening_stock", 0) * (np.arange(len(balances)) == 1)
    found = optimize.linprog(-np.array(gains), A_eq=balances, b_eq=opening, bounds=bounds)
    assert found.success, found.message
    return fixed - found.fun
