"""A pool with a desk, for one period: the least w with Σ supplyⱼ(w) ≥ order(w).

docs/model/supply.md has this under "Several sources".
"""

import math

from ..desk.order import prepare
from ..desk.quoting import Quoting, has_no_end, read_at_prices
from ..machine.case_inputs import CaseInputs, fill
from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.lanes import Array, Record, Row, update
from ..machine.pointers import floats_of, shifted
from ..machine.task import TILE_WIDTH
from ..roots.search import BELOW, Probe, inside
from ..special.elementary import at_least, at_most, difference
from .pool import load
from .record import Pool, Source
from .sharing import find_shares, open_sources


class Market(Record):
    quoting: Quoting  # Of the desk.
    limit: Row  # On the given quantities together, or else the quantity that is to be shared out.
    feed: CaseInputs
    cases: int  # Of the whole task. Each result has a stretch of that length.
    line: int  # How far back a case's neighbour lies.
    prices: Array
    totals: Array
    quantities: Array  # A stretch for each source.


def solve(sources: Source, pool: Pool, market: Market, start: int, stop: int) -> None:
    """Find the price and the quantities of these cases. The price is NaN where the proof fails."""
    for first in range(start, stop, TILE_WIDTH):
        count = min(TILE_WIDTH, stop - first)
        pool.case = first
        load(sources, pool, count)
        fill(market.feed, floats_of(market), first, 1, count)
        for i in range(count):
            pool.quantity[i] = market.limit[i]
        if pool.desk:
            open_sources(sources, pool, count)
            start_search(pool, market, first - start, count)
            find_shares(sources, pool, count)
        else:
            call(pool.stages.share_out, sources, pool, count)
        for i in range(count):
            market.prices[first + i] = choose(pool.has_failed[i] > 0, math.nan, pool.price[i])
            market.totals[first + i] = pool.units[i]
        for j in range(pool.size):
            quantities = shifted(market.quantities, j * market.cases + first)
            for i in range(count):
                quantities[i] = shifted(sources, j).planning.readings.quantity[i]


@inline
def start_search(pool: Pool, market: Market, solved: int, count: int) -> None:
    """Open the desk, and set the first trial: from two neighbours, if so many cases are `solved` already."""
    search, desk = pool.search, market.quoting.desk
    prepare(desk, True, count)
    for i in range(count):
        worth_of_a_sale = desk.terms.price[i] + desk.terms.shortage_penalty[i]
        search.ceiling[i] = search.usual[i] = at_least(difference(worth_of_a_sale, pool.floor[i]), 0.0)
        search.first[i] = search.ceiling[i] / 2
    if solved >= 2 * market.line:
        last = shifted(market.prices, pool.case - market.line)
        earlier = shifted(last, -market.line)
        for i in range(count):
            guess = 2 * last[i] - earlier[i] - pool.floor[i]
            update(search.first, i, guess > 0, inside(search, i, guess))


def order(market: Market, pool: Pool, probe: Probe, count: int) -> None:
    """Put the desk's order at the pool's surplus into the probe, with its slope and its nearest jumps."""
    quoting = market.quoting
    desk, reading = quoting.desk, quoting.order
    for i in range(count):
        quoting.price[i] = pool.floor[i] + pool.surplus[i]
    read_at_prices(quoting, count)
    is_sloped = not desk.has.steps
    for i in range(count):
        wanted = probe.wanted[i] = quoting.units[i]
        falls = (
            is_sloped & (wanted > pool.given[i]) & (wanted < desk.terms.capacity[i]) & (reading.slope[i] > 0)
        )
        probe.fall[i] = choose(falls, reading.slope[i] * desk.per_span[i], 0.0)
        update(probe.is_flat, i, falls, 0.0)
    for i in range(count):
        # Besides its steps, the order jumps at the salvage value.
        salvage = desk.terms.salvage_value[i] - pool.floor[i]
        is_beyond = pool.surplus[i] > salvage
        below = salvage + desk.span[i] * at_least(reading.tail_below[i], 0.0)
        above = salvage + desk.span[i] * reading.tail_above[i]
        update(probe.jump_below, i, is_beyond, at_least(below, probe.jump_below[i]))
        probe.jump_above[i] = at_most(choose(is_beyond, above, salvage), probe.jump_above[i])
    if probe.side == BELOW and not desk.has.fixed_demand:
        for i in range(count):
            is_salvaged = difference(quoting.price[i], desk.terms.salvage_value[i]) <= 0
            pool.wants_the_most[i] = is_salvaged & has_no_end(desk, i) & (desk.span[i] > 0)
