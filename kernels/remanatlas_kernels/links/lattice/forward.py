"""The distribution of stock under the rule, from the first period to the last, and the means over it.

Stock is a Markov chain: x_next = z(x + q(x) - D), where z says how much of what is left is kept. In a steady
state this finds its stationary distribution.

docs/model/stock.md states it under "The Bellman equation".
"""

from ...machine.jit import helper, inline
from ...machine.lanes import Array
from ...machine.pointers import shifted
from ...special.elementary import at_least, at_most, ratio
from . import demand, settling
from .cost import cost_at
from .record import Period, Work, opening_step, stretch

NEGLECTED = 1e-4  # The chance of the offers that a lattice may leave out, times its width, in mean demands.


def go_forward(work: Work, periods: Period) -> None:
    """Carry the distribution of stock through the periods, and take each one's means and errors.

    Each period's distribution of opening stock is left in its stretch of `masses`.
    """
    size = work.size
    for t in range(work.length):
        period = shifted(periods, t)
        mass = stretch(work, work.masses, t)
        policy = stretch(work, work.policy, t)
        step = opening_step(work, periods, t)
        demand.list_chances(work, stretch(work, work.tails, t), demand.FORWARD)
        if work.is_steady:
            settle(work, period, policy, mass)
        else:
            # The first period's stock is known, and lies on node 1.
            for k in range(size + 1):
                mass[k] = work.closing[k] if t else (1.0 if k == 1 else 0.0)
        step_forward(work, period, mass, step, policy)
        work.closing_step, work.closing_size = period.step, size
        take_means(work, period, mass, step, policy, stretch(work, work.values, t), step if t else 0.0)
        take_errors(work, period, stretch(work, work.errors, t))
        period.used += 0.75 * step if t else 0.0


@helper
def settle(work: Work, period: Period, policy: Array, mass: Array) -> None:
    """Iterate `mass` to the stationary distribution of opening stock, or else set `has_failed`.

    It starts from the last closing stock that is known, on whatever lattice.
    """
    size = work.size
    closing = work.closing
    per_step = work.closing_step / period.step
    for k in range(size + 2):
        mass[k] = 0.0
    for k in range(work.closing_size + 1):
        deposit(mass, at_most(k * per_step, size), closing[k])
    # Stock wanders across the lattice by steps the size of demand's swings. A residual builds up that long.
    crossing_time = ratio(size * period.step, period.demand.spread / 4) ** 2 / 8
    tolerance = (
        0.05
        * work.precision
        * at_most(work.usual_demand, period.terms.most)
        / (1 + at_most(crossing_time, 1e5))
    )
    settling.begin(work.history)
    for _ in range(settling.MAX_STEPS):
        step_forward(work, period, mass, period.step, policy)
        # The distance is Wasserstein's, in steps: the area between two distribution functions.
        cumulative_change, distance = 0.0, 0.0
        for k in range(size + 1):
            cumulative_change += closing[k] - mass[k]
            distance += abs(cumulative_change)
        if distance * period.step <= tolerance or distance <= 1e-14 * size:
            break
        settling.leap(work.history, mass, closing, size + 1)
    else:
        work.has_failed = 1
    for k in range(size + 1):
        mass[k] = at_least(closing[k], 0.0)
    factor = 1 / settling.total(mass, size + 1)
    for k in range(size + 1):
        mass[k] *= factor


@inline
def deposit(masses: Array, place: float, mass: float) -> None:
    """Split `mass` between the two nodes around `place`, so that its mean is kept."""
    k = int(place)
    above = mass * (place - k)
    masses[k] += mass - above
    masses[k + 1] += above


@helper
def step_forward(work: Work, period: Period, mass: Array, step: float, policy: Array) -> None:
    """Take the opening `mass` through one period, to the distributions `work.offered` and `work.closing`.

    It also sets the mean that is salvaged, and the error of the lumps at the reserve and the ceiling.
    """
    size, offered, closing, per_step = work.size, work.offered, work.closing, 1 / period.step
    low, reserve, ceiling = period.demand.low, period.reserve * per_step, period.ceiling * per_step
    for k in range(size + 2):
        offered[k] = closing[k] = 0.0
    total_mass, mass_placed, salvaged_steps = 0.0, 0.0, 0.0
    for k in range(size + 1):
        offer = k * step + policy[k]
        place = (offer - low) * per_step
        total_mass += mass[k]
        if place > reserve:
            salvaged_steps += mass[k] * at_least(place - size, 0.0)
            deposit(offered, at_most(place, size), mass[k])
        elif offer < period.reserve:
            deposit(closing, offer * per_step, mass[k])
            mass_placed += mass[k]
    demand.mean_over_demand(work, shifted(offered, 1), demand.FORWARD)
    lowest_node = int(reserve) + 1
    highest_node = int(ceiling)
    mass_at_ceiling = 0.0
    for k in range(lowest_node, highest_node + 1):
        closing[k] += work.sums[k - 1]
    mass_placed += settling.total(shifted(work.sums, lowest_node - 1), highest_node + 1 - lowest_node)
    for k in range(highest_node + 1, size + 1):
        mass_at_ceiling += work.sums[k - 1]
        salvaged_steps += work.sums[k - 1] * (k - ceiling)
    deposit(closing, ceiling, mass_at_ceiling)
    # In all other outcomes, demand takes everything but the reserve.
    deposit(closing, reserve, total_mass - mass_placed - mass_at_ceiling)
    period.flows.salvaged = salvaged_steps * period.step
    period.error = (
        mass_at_ceiling * period.ceiling_error
        + (total_mass - mass_placed - mass_at_ceiling) * period.lump_error
    )


@helper
def take_means(
    work: Work, period: Period, mass: Array, step: float, policy: Array, values: Array, opening_slack: float
) -> None:
    """Set the period's flows and means over the opening `mass`, and what spills over the lattice's end."""
    flows, means, terms = period.flows, period.means, period.terms
    stock = offered = carried = value = cost = scarcity = variance = spill = spill_value = 0.0
    point = period.first_point + period.points - 1
    width = work.size * period.step
    # The period before sees the lattice's end as a fall in worth, and stops just short of it.
    spill_offer = width + (period.demand.low if period.reserve < width else 0.0) - 0.75 * opening_slack
    for k in range(work.size + 1):
        chance, q = mass[k], policy[k]
        carried += work.closing[k] * k
        if chance > 0:
            node_cost, point = cost_at(work, period, q, point)
            stock, offered, cost = stock + chance * k, offered + chance * q, cost + chance * node_cost
            value += chance * values[k]
            scarcity += chance * at_least(values[k] - period.last_cost, 0.0) * (q >= terms.most * (1 - 1e-12))
            if k * step + q >= spill_offer * (1 - 1e-12):
                spill, spill_value = spill + chance, spill_value + chance * (period.last_value - values[k])
    for k in range(work.size + 1):
        variance += mass[k] * (policy[k] - offered) ** 2
    flows.stock = stock * step
    flows.offered = offered
    flows.carried = carried * period.step
    flows.value = value
    flows.sales = flows.stock + offered - flows.carried - flows.salvaged
    means.cost, means.scarcity, means.variance = cost, scarcity, variance
    period.spill, period.spill_value = spill, spill_value


@helper
def take_errors(work: Work, period: Period, errors: Array) -> None:
    """Add the nodes' `errors`, weighted by their chances, to the period's, and set the width `used`."""
    size = work.size
    period.error += settling.dot(work.offered, errors, size + 1)
    # Stock below the reserve is split too, and the next period's lattice sees only what comes of it.
    for k in range(1, min(int(period.reserve / period.step), size)):
        period.error += work.closing[k] * errors[k]
    k = size
    tail_mass = 0.0
    while k > 1:
        tail_mass += work.offered[k] + work.closing[k]
        if tail_mass * size * period.step > NEGLECTED * work.usual_demand or tail_mass > 10 * NEGLECTED:
            break
        k -= 1
    period.used = (k + 0.5) * period.step
    # A large opening stock needs no room for the units that are salvaged whatever demand comes.
    useful_width = at_least(period.reach, 2 * period.demand.spread)
    if period.terms.opening > useful_width:
        period.used = at_most(period.used, useful_width)
