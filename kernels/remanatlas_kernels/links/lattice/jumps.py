"""The exact offer from an opening stock, where the values of demand fall between a lattice's nodes.

The worth of a unit on offer is J(y) = (p + ℓ - keep(0))·P(D > y) + S(y). A lattice blurs the jumps of the
first term, and offers tend to stop just there. So the desk gives that term, and the lattice only S.
"""

import math

from ...machine.jit import helper, inline
from ...machine.pointers import shifted
from ...special.elementary import at_least, at_most, clip
from . import demand
from .cost import marginal_cost_at
from .record import Opening, Period, Work

HALVINGS = 16
BLUR = 1.5  # In steps. The lattice's offer lies no further from the exact one.


@helper
def sharpen(work: Work, period: Period, openings: Opening, count: int) -> None:
    """Move each opening's quantity and value to where J meets the marginal cost, by bisection."""
    terms, outlook = period.terms, work.appraisal.outlook
    first_kept = clip(terms.discount * work.worth[work.size] - terms.holding, terms.salvage, terms.top)
    for i in range(count):
        opening = shifted(openings, i)
        opening.less = at_least(opening.flows.offered - BLUR * period.step, terms.least)
        opening.more = at_most(opening.flows.offered + BLUR * period.step, terms.most)
        opening.worth_with_less = opening.worth_with_more = math.nan
    for _ in range(HALVINGS):
        for i in range(count):
            opening = shifted(openings, i)
            outlook.offered[i] = opening.flows.stock + (opening.less + opening.more) / 2
        demand.ask(work, period, 1, count)
        for i in range(count):
            opening = shifted(openings, i)
            quantity = (opening.less + opening.more) / 2
            worth = (terms.top - first_kept) * (1 - outlook.service_level[i])
            worth += smooth_part(work, period, opening.flows.stock + quantity, first_kept)
            if worth > marginal_cost_at(work, period, quantity) + work.nudge:
                opening.less, opening.worth_with_less = quantity, worth
            else:
                opening.more, opening.worth_with_more = quantity, worth
    for i in range(count):
        opening = shifted(openings, i)
        flows = opening.flows
        if flows.is_solved or flows.stock + opening.more >= period.demand.low + work.size * period.step:
            continue
        flows.offered = opening.more
        if math.isnan(opening.worth_with_less):
            flows.offered, flows.value = opening.less, opening.worth_with_more
        elif math.isnan(opening.worth_with_more):
            flows.value = opening.worth_with_less
        else:
            cost = marginal_cost_at(work, period, opening.more)
            flows.value = clip(cost, opening.worth_with_more, opening.worth_with_less)


@inline
def smooth_part(work: Work, period: Period, offer: float, first_kept: float) -> float:
    """S at this offer, from its means in the cells. Up to the least demand, it is keep(0)."""
    jump = period.terms.top - first_kept
    place = at_most((offer - period.demand.low) / period.step - 0.5, work.size - 1.5)
    k = int(at_least(place, 0.0))
    below = work.sums[k] - jump * work.tails[k]
    if place < 0:
        return below + at_most(-2 * place, 1.0) * (first_kept - below)
    return below + (place - k) * (work.sums[k + 1] - jump * work.tails[k + 1] - below)
