"""The two questions that a link puts to a pool: its supply at a price, and its cost for a quantity.

    C(q) = min Σ Cⱼ(qⱼ)  with  Σ qⱼ = q

docs/model/supply.md has this under "Several sources".
"""

from ..machine.case_inputs import fill
from ..machine.intrinsics import call, choose
from ..machine.jit import inline
from ..machine.pointers import floats_of, shifted
from ..special.elementary import at_most
from ..workshop.alone import ALL_AT_ONCE, open_at_least_cost, read_at_prices
from .record import Pool, Source


@inline
def load(sources: Source, pool: Pool, count: int) -> None:
    """Give each source the inputs of the pool's cases."""
    for j in range(pool.size):
        source = shifted(sources, j)
        fill(source.feed, floats_of(source), pool.case, pool.stride, count)


def quote(sources: Source, pool: Pool, count: int) -> None:
    """Set the least `units` that are supplied at each `price`. A given quantity costs nothing more."""
    load(sources, pool, count)
    for i in range(count):
        pool.units[i] = 0.0
    for j in range(pool.size):
        source = shifted(sources, j)
        if source.is_given:
            for i in range(count):
                pool.units[i] += choose(pool.price[i] >= 0, source.most[i], 0.0)
            continue
        for i in range(count):
            source.quote.price[i] = pool.price[i]
        open_at_least_cost(source.planning.shop, ALL_AT_ONCE, count)
        read_at_prices(source.planning.shop, False, source.quote, count)
        for i in range(count):
            pool.units[i] += at_most(source.quote.units[i], source.most[i])


def plan(sources: Source, pool: Pool, count: int) -> None:
    """Plan each `quantity` at the least cost. Each source has its own plan, and the pool their costs."""
    load(sources, pool, count)
    if pool.size > 1:
        call(pool.stages.share_out, sources, pool, count)
    else:
        for i in range(count):
            sources.planning.readings.quantity[i], pool.has_failed[i] = pool.quantity[i], 0.0
    for i in range(count):
        pool.net_cost[i] = 0.0
    for j in range(pool.size):
        planning = shifted(sources, j).planning
        call(pool.stages.plan_source, planning, count)
        made = planning.made
        for i in range(count):
            pool.net_cost[i] += made.acquisition_spend[i] + made.reman_spend[i] - made.recovered[i]
            pool.has_failed[i] += planning.marginal.has_failed[i]
    marginal_cost = pool.price if pool.size > 1 else sources.planning.marginal.marginal_cost
    for i in range(count):
        pool.marginal_cost[i] = marginal_cost[i]
