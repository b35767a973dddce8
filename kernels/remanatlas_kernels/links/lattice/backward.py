"""Backward induction on the slope of the Bellman equation, by Carroll's endogenous grid method.

A unit that is left over is worth keep(z) = max(h, δ·w_next(z) - k). One on offer is worth
J(y) = (p + ℓ)·P(D > y) + E[keep(y - D); D ≤ y]. The offer y belongs to the opening stock y - supply(J(y)),
where w = J(y). So no root is needed.

docs/model/stock.md states it under "The Bellman equation".
"""

import math

from ...machine.intrinsics import from_bits, to_bits
from ...machine.jit import helper, inline
from ...machine.lanes import Array
from ...machine.pointers import shifted
from ...names import VAST
from ...special.elementary import at_least, at_most, clip, ratio
from . import demand, settling
from .record import Curve, Period, Work, opening_step, stretch

# A whole step of worth can tie with salvage, and an iteration never settles on which side it lies. So a unit
# is kept only if that gains this share of its holding cost.
TIED = 1e-4
MANY_PERIODS = 8  # Of demand. On a wider lattice, plain value iteration is slow.
MOST_SWEEPS = 60  # Where so many have not helped, demand is too unlike their model of it.


def go_back(work: Work, periods: Period) -> None:
    """Find each period's rule, from the last to the first, and fill its `policy`, `values` and `errors`.

    `work.worth` hands the marginal value of stock from each period to the one before.
    """
    size = work.size
    last = work.length - 1
    for t in range(last, -1, -1):
        period = shifted(periods, t)
        tails = stretch(work, work.tails, t)
        demand.tabulate(work, period, tails)
        demand.list_chances(work, tails, demand.BACK)
        find_slopes(work, period)
        policy, values = stretch(work, work.policy, t), stretch(work, work.values, t)
        if work.is_steady:
            settle(work, period, tails, policy, values)
            estimate_errors(work, period, tails, stretch(work, work.errors, t))
        else:
            # Stock is worth nothing after the last period.
            for k in range(size + 1 if t == last else 0):
                work.worth[k] = 0.0
            step_back(work, period, tails)
            estimate_errors(work, period, tails, stretch(work, work.errors, t))
            sample(work, opening_step(work, periods, t), work.worth, policy, values)


@helper
def settle(work: Work, period: Period, tails: Array, policy: Array, values: Array) -> None:
    """Value iteration: repeat the period until its worth stays the same, or else set `has_failed`.

    The change that is left acts like an error in holding cost.
    """
    size, terms = work.size, period.terms
    # The rule of the lattice before, if there is one, gives the start.
    if work.rule_points:
        sample(work, period.step, work.worth, policy, values)
    else:
        guess_worth(work, period)
    is_wide = (
        work.serve_openings != 0 and size * period.step > MANY_PERIODS * terms.mean > period.demand.spread
    )
    settling.begin(work.history)
    for _ in range(settling.MAX_STEPS):
        step_back(work, period, tails)
        sample(work, period.step, work.trial, policy, values)
        at_zero = work.trial[size]
        change = 0.0
        for k in range(size + 1):
            change = max(change, abs(work.trial[k] - work.worth[k]))
        carrying_cost = terms.holding + (1 - terms.discount) * abs(at_zero)
        if (
            change
            <= work.precision * at_most(carrying_cost, 0.1 * (abs(at_zero) + work.usual_price)) + work.nudge
        ):
            return
        if is_wide and work.history.leaps < MOST_SWEEPS:
            pass_upwards(work, period, policy)
        settling.leap(work.history, work.worth, work.trial, size + 1)
    work.has_failed = 1


@helper
def pass_upwards(work: Work, period: Period, policy: Array) -> None:
    """Add to `work.trial` what its change from `work.worth` would go on to do to higher stocks.

    A step of the iteration carries a change up by only one period's demand. This sweep of Gauss and Seidel
    carries it all the way, as if demand were exponential. It leaves the fixed point as it is.
    """
    terms, worth, trial = period.terms, work.worth, work.trial
    per_step = 1 / period.step
    own_share = period.step / (period.step + at_least(terms.mean, period.demand.spread / 4))
    change_below = 0.0  # Its mean over the stocks that this one can leave.
    for k in range(work.size):
        # Making less takes up a part of any change, and nothing passes through a unit that is salvaged.
        passed_on = terms.discount * clip(1 - (policy[k] - policy[k + 1]) * per_step, 0.0, 1.0)
        is_kept = terms.discount * worth[k] - terms.holding > terms.salvage
        own = own_share if is_kept else 0.0
        change_below *= 1 - own_share
        change = (trial[k] - worth[k] + passed_on * change_below) * (1 / (1 + 1e-9 - passed_on * own))
        change_below += own * change
        trial[k] = worth[k] + change


@inline
def guess_worth(work: Work, period: Period) -> None:
    """Set a first `worth` of stock: the marginal cost at mean demand, less holding until a unit is needed."""
    point, terms = period.first_point, period.terms
    while point < period.first_point + period.points - 1 and work.costs.quantity[point] < terms.mean:
        point += 1
    value_at_zero = work.worth[work.size] = terms.top if terms.most < terms.mean else work.costs.price[point]
    for k in range(work.size):
        periods_held = ratio(k * period.step, terms.mean)
        work.worth[k] = at_least(value_at_zero - terms.holding * periods_held, terms.salvage)


@helper
def step_back(work: Work, period: Period, tails: Array) -> None:
    """Take one step of the induction: from the `worth` of the next period's stock, to this period's `rule`.

    It also sets the `reserve`, up to which keeping a unit beats selling it, and the `ceiling`, beyond which
    salvaging beats keeping. `work.sums` is left with J, the worth of a unit on offer, in each cell.
    """
    terms, worth, size = period.terms, work.worth, work.size
    top, salvage, discount, holding = terms.top, terms.salvage, terms.discount, terms.holding + 2 * work.nudge
    period.reserve = period.step * falls_to(worth, (top + holding) / discount, size, period.is_aligned)
    margin = TIED * holding if work.is_steady and (period.is_aligned or work.serve_openings) else 0.0
    least_worth_kept = at_most(salvage + margin, top) + holding
    period.ceiling = period.step * falls_to(worth, least_worth_kept / discount, size, period.is_aligned)
    keep, sums = work.keep, work.sums
    for k in range(size):
        keep[k] = clip(discount * worth[k] - holding, salvage, top)
    demand.mean_over_demand(work, keep, demand.BACK)
    for k in range(size):
        sums[k] += top * tails[k]
    trace_offers(work, period, tails)
    meet_supply(work, period)


@inline
def sudden_fall(means: Array, k: int, size: int) -> float:
    """The part of the fall from cell k - 1 to cell k that the slopes beside them do not explain.

    Discrete demand makes the worth of stock a staircase. A line through the cells' middles would wear its
    steps down a little in each period, and a slow mover needs hundreds of periods to settle.
    """
    fall = means[k - 1] - means[k]
    beside = (means[max(k - 2, 0)] - means[k - 1]) + (means[k] - means[min(k + 1, size - 1)])
    return clip(at_most(fall - beside / 2, 2 * (fall - beside)), 0.0, at_least(fall, 0.0))


@helper
def falls_to(worth: Array, level: float, size: int, is_aligned: int) -> float:
    """The stock, in steps, at which `worth` falls to `level`, or `size` if it never does.

    Each mean holds in the middle of its cell, and worth[size] is the value at 0. If aligned, worth may jump
    at a node.
    """
    if worth[size] <= level:
        return 0.0
    if worth[0] <= level:
        return 0.5 * (worth[size] - level) / (worth[size] - worth[0])
    for k in range(1, size):
        if worth[k] <= level:
            jump = sudden_fall(worth, k, size) if is_aligned else 0.0
            slope = worth[k - 1] - worth[k] - jump
            if worth[k - 1] - level < slope / 2:
                return k - 0.5 + (worth[k - 1] - level) / slope
            if level - worth[k] < slope / 2:
                return k + 0.5 - (level - worth[k]) / slope
            return k
    return size


@inline
def extend(offers: Curve, count: int, quantity: float, price: float) -> int:
    """Append a point to `offers`, at a price no higher than the last, and return the new count."""
    offers.quantity[count], offers.price[count] = quantity, at_most(price, offers.price[count - 1])
    return count + 1


@inline
def jump_at(work: Work, period: Period, tails: Array, k: int) -> float:
    """How far J, the worth of a unit on offer, drops at node k.

    It jumps where a value of demand lies, or where what that leaves over meets a jump in worth.
    """
    from_demand = (tails[k - 1] - tails[k]) * (period.terms.top - work.keep[0])
    from_means = sudden_fall(work.sums, k, work.size)
    return clip(at_least(from_demand, from_means), 0.0, work.sums[k - 1] - work.sums[k])


@helper
def trace_offers(work: Work, period: Period, tails: Array) -> None:
    """Write J, the worth of a unit on offer, into `work.offers` as a falling line.

    Its pieces are the reserve, the sales that are certain, the lattice, and salvage beyond it.
    """
    offers, terms, step, size, sums = work.offers, period.terms, period.step, work.size, work.sums
    low = period.demand.low
    reserve = period.reserve
    holding = terms.holding + 2 * work.nudge
    first_kept_worth = at_least(terms.discount * work.worth[size] - holding, terms.salvage)
    offers.quantity[0] = 0.0
    offers.price[0] = at_least(first_kept_worth, terms.top)
    count = 1
    k = 0
    while k < size and (k + 0.5) * step < reserve:
        count = extend(offers, count, (k + 0.5) * step, terms.discount * work.worth[k] - holding)
        k = k + 1
    count = extend(offers, count, reserve, terms.top)
    count = extend(offers, count, reserve + low, terms.top)
    worth_after_low = terms.top - period.demand.at_low * at_least(terms.top - first_kept_worth, 0.0)
    count = extend(offers, count, reserve + low, at_least(worth_after_low, sums[min(k, size - 1)]))
    has_jumps = period.is_aligned and reserve == 0
    for cell in range(k, size):
        jump = jump_at(work, period, tails, cell) if has_jumps and cell else 0.0
        if jump > 1e-3 * work.nudge:
            middle = (sums[cell - 1] + sums[cell]) / 2
            count = extend(offers, count, low + cell * step, middle + jump / 2)
            count = extend(offers, count, low + cell * step, middle - jump / 2)
        count = extend(offers, count, low + (cell + 0.5) * step, at_least(sums[cell], terms.salvage))
    period.last_value = offers.price[count - 1]
    count = extend(offers, count, low + size * step, period.last_value)
    count = extend(offers, count, low + size * step, terms.salvage)
    work.offer_points = extend(offers, count, VAST, terms.salvage)


@helper
def find_slopes(work: Work, period: Period) -> None:
    """Set `work.slopes` to the slope of supply against the price, above each point of the cost curve."""
    quantity = shifted(work.costs.quantity, period.first_point)
    price = shifted(work.costs.price, period.first_point)
    for j in range(period.points - 1):
        work.slopes[j] = ratio(quantity[j + 1] - quantity[j], price[j + 1] - price[j])
    work.slopes[period.points - 1] = 0.0


@helper
def meet_supply(work: Work, period: Period) -> None:
    """Write `work.rule`: what is made, and what a unit is worth, at each opening stock.

    It merges the points of J, the worth of a unit on offer, with those of supply, from the lowest price up to
    that of an empty store. At each price, the stock is the offer less what is made.
    """
    supplied = shifted(work.costs.quantity, period.first_point)
    marginal_cost = shifted(work.costs.price, period.first_point)
    points = period.points
    offer, value, slopes, nudge = work.offers.quantity, work.offers.price, work.slopes, work.nudge
    made, price, stock = work.rule.quantity, work.rule.price, work.rule.third
    j = count = 0
    for i in range(work.offer_points - 1, -1, -1):
        while j < points and marginal_cost[j] + nudge < value[i]:
            if count:
                share = (value[i] - marginal_cost[j] - nudge) / (value[i] - value[i + 1])
                stock[count] = offer[i] + share * (offer[i + 1] - offer[i]) - supplied[j]
                made[count], price[count], count = supplied[j], marginal_cost[j] + nudge, count + 1
            j += 1
        q = supplied[j - 1] + slopes[j - 1] * (value[i] - marginal_cost[j - 1] - nudge) if j else supplied[0]
        made[count], price[count], stock[count], count = q, value[i], offer[i] - q, count + 1
        if offer[i] <= q:
            break
    # The rule ends where it crosses a stock of 0.
    while stock[count - 2] <= 0:
        count -= 1
    k = count - 1
    share = stock[count - 2] / (stock[count - 2] - stock[count - 1])
    made[k], price[k] = (
        made[k - 1] + share * (made[k] - made[k - 1]),
        price[k - 1] + share * (price[k] - price[k - 1]),
    )
    stock[k], work.rule_points = 0.0, count


@helper
def sample(work: Work, step: float, worth: Array, policy: Array, values: Array) -> None:
    """Read the rule at the nodes of opening stock, into `policy` and `values`, and set each cell's `worth`.

    That is the mean of w over the cell, which moves smoothly even where w jumps. Each point of the rule
    leaves its index at the next node, which spares a search with branches that cannot be foreseen.
    """
    made, price, stock = work.rule.quantity, work.rule.price, work.rule.third
    size = work.size
    per_step = 1 / at_least(step, 1e-200)
    last = work.rule_points - 1
    areas = work.areas
    nearest = work.nearest
    area = 0.0
    for k in range(size + 1):
        nearest[k] = from_bits(last)
    areas[last] = 0.0
    for i in range(last - 1, 0, -1):
        area += (stock[i] - stock[i + 1]) * (price[i] + price[i + 1])
        areas[i], nearest[math.ceil(at_most(stock[i] * per_step, size + 1))] = area, from_bits(i)
    i = last
    area_before = 0.0
    for k in range(size + 1):
        i = min(i, to_bits(nearest[k]))
        past_point = k * step - stock[i]
        share = clip(past_point / (stock[i - 1] - stock[i]), 0.0, 1.0)
        value = values[k] = price[i] + share * (price[i - 1] - price[i])
        policy[k] = made[i] + share * (made[i - 1] - made[i])
        area = areas[i] + past_point * (price[i] + value)
        # The areas are doubled. At k = 0 this writes into the padding before the array.
        worth[k - 1] = (area - area_before) * (per_step / 2)
        area_before = area
    worth[size] = values[0]


@helper
def estimate_errors(work: Work, period: Period, tails: Array, errors: Array) -> None:
    """Set the `errors` in profit for each unit of chance at a node, and those at the reserve and the ceiling.

    It also sets the period's `reach`. Splitting an offer and splitting demand each cost a twelfth of step²
    times the curvature.

    A kink within a cell costs up to three times as much, and shows as a curvature unlike its neighbours'.
    """
    size = work.size
    step = period.step
    # This array is free until the forward pass.
    bends = work.offered
    for k in range(1, size):
        bends[k] = at_least(work.sums[k - 1] - work.sums[k], 0.0)
        if period.is_aligned and period.reserve == 0:
            bends[k] -= jump_at(work, period, tails, k)
    first_fall = period.terms.top - period.demand.at_low * (period.terms.top - work.keep[0]) - work.sums[0]
    bends[0], bends[size] = at_least(2 * first_fall, 0.0), bends[size - 1]
    bends[-1], bends[size + 1] = bends[1], bends[size]
    for k in range(size + 1):
        roughness = at_most(abs(bends[k - 1] - 2 * bends[k] + bends[k + 1]), bends[k])
        errors[k] = step * (bends[k] / 6 + roughness / 3)
    period.reach = step * useful_cells(work, period)
    period.lump_error = error_at(work, period, period.reserve)
    period.ceiling_error = error_at(work, period, period.ceiling)


@inline
def useful_cells(work: Work, period: Period) -> int:
    """The number of cells beyond which one more unit on offer is all but certain to be salvaged."""
    cells = work.size
    while cells and work.sums[cells - 1] - period.terms.salvage <= 10 * work.nudge:
        cells -= 1
    return cells + 2


@inline
def error_at(work: Work, period: Period, stock: float) -> float:
    """The error in profit from splitting this closing stock between its two nodes."""
    k = min(int(stock / period.step), work.size - 1)
    share = stock / period.step - k
    worth_before = work.worth[k - 1 if k else work.size]
    fall = worth_before - work.worth[min(k + 1, work.size - 1)]
    return period.step * share * (1 - share) * at_least(fall, 0.0) if period.terms.holding < math.inf else 0.0
