"""Share a quantity out among the sources, by equal marginal costs.

    find the least w with  Σ supplyⱼ(w) ≥ wanted(w),  and let source j make supplyⱼ(w)

What is wanted is a set quantity, or the order of a desk. Sources that jump at w share what is left in
proportion to their jumps. docs/model/supply.md has this under "Several sources".
"""

import math

from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import update
from ..machine.pointers import shifted
from ..names import SLACK, SMALLEST, TIE, VAST
from ..roots.search import BELOW, TINY, Probe, inside
from ..special.elementary import ROUNDING, at_least, at_most, clip, difference, ratio, reaches
from ..workshop.alone import ALL_AT_ONCE, open_at_least_cost, surplus_for_all
from ..workshop.supply import forget, jumps_about, leaves_the_lowest_offer, noise_in, rise_of, stands_still
from .record import Pool, Source

JUMP = 1e-5  # Supply that rises by less than this share across the root is steep, and does not jump.
LEVEL = 1e-3  # An elasticity below which Newton's estimate of its error is not believed.


def share_out(sources: Source, pool: Pool, count: int) -> None:
    """Give each source its part of `pool.quantity`, as the quantity that it is to plan."""
    open_sources(sources, pool, count)
    search = pool.search
    for i in range(count):
        search.ceiling[i] = search.usual[i] = SMALLEST
    for j in range(pool.size):
        source = shifted(sources, j)
        shop = source.planning.shop
        if source.is_given:
            continue
        for i in range(count):
            for_all = source.offset[i] + surplus_for_all(shop, i)
            search.ceiling[i] = at_least(2 * for_all, search.ceiling[i])
            typical = shop.costs.reman_cost[i] * shop.wear.mean[i] + shop.costs.effort_scale[i]
            search.usual[i] = at_least(source.offset[i] + typical, search.usual[i])
    for i in range(count):
        search.usual[i] = at_most(search.usual[i], search.ceiling[i])
        search.first[i] = inside(search, i, search.usual[i] / 2)
    find_shares(sources, pool, count)


@inline
def open_sources(sources: Source, pool: Pool, count: int) -> None:
    """Prepare each source, place the pool's floor, and take the given quantities out of `pool.quantity`."""
    for i in range(count):
        pool.floor[i], pool.given[i] = VAST, 0.0
    for j in range(pool.size):
        source = shifted(sources, j)
        shop = source.planning.shop
        if source.is_given:
            for i in range(count):
                pool.given[i] += source.most[i]
            continue
        open_at_least_cost(shop, ALL_AT_ONCE, count)
        forget(source.quote.supply, True, count)
        for i in range(count):
            source.offset[i] = shop.costs.base_cost[i] + shop.floor.least[i]
            pool.floor[i] = at_most(source.offset[i], pool.floor[i])
    for j in range(pool.size):
        offset = shifted(sources, j).offset
        for i in range(count):
            offset[i] = difference(offset[i], pool.floor[i])
    for i in range(count):
        pool.given_share[i] = at_most(pool.quantity[i] / pool.given[i], 1.0)
        pool.given[i] = at_most(pool.given[i], pool.quantity[i])


@inline
def find_shares(sources: Source, pool: Pool, count: int) -> None:
    """Search for the root. Then set each source's quantity, and in the pool their sum and the `price`."""
    search = pool.search
    probe = search.probe
    call(pool.stages.clear, pool.stages.read, sources, pool, search, count)
    # From here on, two of the search's rows hold what the free sources make, and the part of their jumps.
    total, weight = search.guess, search.step
    for i in range(count):
        low, high = search.low_supplied[i], probe.supplied[i]
        # Where both curves jump, every quantity between is best, and the rule is to take the least.
        takes_the_least = (high - low > JUMP * high) & (pool.wants_the_most[i] == 0)
        wanted = at_most(at_least(choose(takes_the_least, low, high), probe.wanted[i]), search.low_wanted[i])
        total[i] = choose(reaches(high, wanted), wanted, high)
        weight[i] = clip((total[i] - low) / (high - low), 0.0, 1.0)
        pool.units[i] = pool.given[i] + total[i]
        pool.price[i] = pool.floor[i] + search.root[i]
        pool.has_failed[i] = search.pending[i]
    for j in range(pool.size):
        source = shifted(sources, j)
        readings = source.planning.readings
        if source.is_given:
            for i in range(count):
                readings.quantity[i] = source.most[i] * pool.given_share[i]
            continue
        for i in range(count):
            low, high = source.low_units[i], source.quote.units[i]
            own = at_most(low + weight[i] * (high - low), at_most(high, total[i]))
            readings.near[i], readings.is_paid[i] = pool.price[i], 1.0
            # Beside a source without a limit, one that ties with it gets a share that is only dust.
            readings.quantity[i] = choose((low == 0) & (own <= TIE * total[i]), 0.0, own)


def read(sources: Source, pool: Pool, probe: Probe, count: int) -> None:
    """Answer the search's probe, with the free sources' supply and with what the given ones leave wanted."""
    side = probe.side
    for i in range(count):
        # The proof looks a little further out, so that sources whose costs differ by rounding tie.
        s = probe.surplus[i]
        pool.surplus[i] = s + side * 4 * ROUNDING * (abs(pool.floor[i]) + s)
        probe.supplied[i], probe.rise[i], probe.noise[i], probe.is_flat[i] = 0.0, 0.0, 0.0, 1.0
        probe.jump_below[i], probe.jump_above[i], pool.least_moving[i] = -math.inf, math.inf, math.inf
    for j in range(pool.size):
        if not shifted(sources, j).is_given:
            add_source(shifted(sources, j), pool, probe, count)
    for i in range(count):
        probe.rise[i] = ratio(probe.rise[i], probe.supplied[i])
        probe.wanted[i], probe.fall[i] = pool.quantity[i], 0.0
    if pool.desk:
        call(pool.stages.order, pool.desk, pool, probe, count)
    for i in range(count):
        is_below_ceiling = (probe.surplus[i] < pool.search.ceiling[i]) | (side == BELOW)
        left = probe.wanted[i] - pool.given[i]
        probe.wanted[i] = choose(is_below_ceiling & (left > TIE * pool.given[i]), left, 0.0)
    if side == BELOW:
        # A lesser root may lie further down, where the curves are all but flat, or a source has barely begun.
        for i in range(count):
            supplied = probe.supplied[i]
            is_level = (probe.rise[i] * supplied + probe.fall[i]) * probe.surplus[i] <= LEVEL * supplied
            has_barely_begun = pool.least_moving[i] < SLACK * supplied
            probe.may_stand[i] = (is_level | has_barely_begun) & reaches(supplied, probe.wanted[i])


@inline
def add_source(source: Source, pool: Pool, probe: Probe, count: int) -> None:
    """Read one source at the pool's surplus, and add its units, their slope and its jumps to the probe."""
    shop, quote = source.planning.shop, source.quote
    supply = quote.supply
    is_lower = probe.side == BELOW
    for i in range(count):
        quote.surplus[i] = at_least(pool.surplus[i] - source.offset[i], TINY)
    call(shop.stages.read_supply, shop, quote.surplus, probe.active, int(is_lower), supply, count)
    for i in range(count):
        is_reached = pool.surplus[i] > source.offset[i]
        # While any core is rejected, however few, the source must not seem to be exhausted.
        cores = shop.costs.supply[i] * supply.response.rate[i]
        units = at_most(supply.quantity[i], cores * choose(supply.grading.rejected[i] > 0, 1 - 1e-14, 1.0))
        units = quote.units[i] = choose(is_reached, at_most(units, source.most[i]), 0.0)
        moves = (units > 0) & (units < source.most[i]) & (not stands_still(supply, i))
        probe.supplied[i] += units
        probe.rise[i] += choose(moves, units * rise_of(shop, supply, i, quote.surplus[i]), 0.0)
        update(probe.is_flat, i, moves, 0.0)
        is_leaving = leaves_the_lowest_offer(shop, supply, i)
        update(pool.least_moving, i, moves, at_most(choose(is_leaving, 0.0, units), pool.least_moving[i]))
    for i in range(count):
        offset = source.offset[i]
        below, above = jumps_about(shop, supply, i)
        # Its floor counts as a jump, which it is where all cores cost the same.
        is_reached = pool.surplus[i] > offset
        probe.jump_below[i] = at_least(
            choose(is_reached, offset + at_least(below, 0.0), -math.inf), probe.jump_below[i]
        )
        probe.jump_above[i] = at_most(choose(is_reached, offset + above, offset), probe.jump_above[i])
    if is_lower:
        for i in range(count):
            source.low_units[i] = quote.units[i]
    elif shop.has.outlets:
        for i in range(count):
            probe.noise[i] += noise_in(shop, supply, i)
