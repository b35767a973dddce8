"""A direct search for plans under chance. It knows no internal price, no slope, and nothing of ours."""

import numpy as np

GOLDEN = (5**0.5 - 1) / 2


def climb(height, low, high, steps=80):
    """The peak of each unimodal function, by golden sections."""
    ends = low, high
    for _ in range(steps):
        left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        rises = height(left) < height(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    return np.max([height(x) for x in (*ends, low, high)], axis=0)


def cores_of(case, decision):
    """The cores that come, and what is paid for each."""
    kind = case.get("acquisition", "linear")
    if kind == "fixed":
        return np.minimum(decision, case.get("supply", np.inf)), case["core_price"]
    ratio = decision / case["effort_scale"]
    if kind == "exponential":
        return -case["supply"] * np.expm1(-ratio), decision
    exponent = dict(linear=1, sqrt=0.5).get(kind, case.get("acquisition_exponent"))
    return case["supply"] * np.minimum(ratio**exponent, 1), decision


def wear_of(case, share):
    """The wear of the best cores, summed up to this share of all."""
    if "quality_data" not in case:
        return share**2 / 2
    wear = np.array(case["quality_data"])
    weights = np.array(case.get("quality_weights", np.ones(len(wear))))
    weights = weights / weights.sum()
    return np.interp(share, np.append(0, weights.cumsum()), np.append(0, (weights * wear).cumsum()))


def after(case, decision):
    """A state's best profit once the decision is made. Its demand is fixed, or uniform from 0."""
    cores, paid = cores_of(case, decision)
    success = case.get("repair_yield", 1)
    is_fixed = "demand_size" in case
    mean = case["demand_size"] if is_fixed else case["demand_high"] / 2

    def profit(made):
        stocked = np.minimum(made, 2 * mean)
        sales = made if is_fixed else stocked - stocked**2 / (4 * mean)
        wear = cores * wear_of(case, made / success / np.maximum(cores, 1e-300))
        income = case["price"] * sales + case.get("salvage_value", 0) * (made - sales)
        income = income + case.get("scrap_value", 0) * (cores - made)
        costs = (paid + case.get("grading_cost", 0)) * cores + case["reman_cost"] * wear
        return (
            income
            - costs
            - case.get("base_cost", 0) * made
            - case.get("shortage_penalty", 0) * (mean - sales)
        )

    most = np.minimum(cores * success, case.get("capacity", np.inf))
    if "workshop_hours" in case:
        most = np.minimum(most, case["workshop_hours"] / case["base_hours"])
    most = np.minimum(most, mean if is_fixed else np.inf)
    return climb(profit, 0 * most, most)


def best_of(mean_profit, low, high, points=600):
    """The greatest mean profit, by a dense scan and a climb around each of its highest peaks."""
    grid = low + (high - low) * np.linspace(0, 1, points) ** 2
    heights = np.pad(mean_profit(grid), 1, constant_values=-np.inf)
    peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
    peaks = peaks[np.argsort(-heights[peaks + 1])[:4]]
    return climb(
        mean_profit, grid[np.maximum(peaks - 1, 0)], grid[np.minimum(peaks + 1, points - 1)], 60
    ).max()


def range_of(case):
    return case.get("effort_low", 0), case.get("effort_high", 120 if "core_price" in case else 25)


def with_states(shared, states):
    cases = [shared | own for own in states.values()]
    weights = np.array([case.get("weight", 1) for case in cases])
    return best_of(lambda x: weights @ [after(case, x) for case in cases] / weights.sum(), *range_of(shared))


def with_outcomes(shared, values, weights):
    """For arrays of the uncertain numbers' values."""
    case = shared | {name: own[:, None] for name, own in values.items()}
    return best_of(lambda x: weights @ after(case, x + 0 * weights[:, None]), *range_of(shared), points=30)
