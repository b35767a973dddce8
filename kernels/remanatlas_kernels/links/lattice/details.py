"""The means that the rule does not hang on: each spend, the other routes, and the service level."""

from ...machine.jit import helper
from ...machine.lanes import WIDTH, Array
from ...machine.pointers import shifted
from ...special.elementary import at_least, at_most
from . import cost, demand
from .record import Period, Work, opening_step, stretch

RARE = 1e-12
NEAR = 0.0025  # In mean demands. An offer this close to a value of discrete demand is meant to meet it.


def add_details(work: Work, periods: Period) -> None:
    """Add the detailed means to each period that is shown, over the nodes of stock that have any chance."""
    for t in range(work.shown):
        period = shifted(periods, t)
        mass = stretch(work, work.masses, t)
        policy = stretch(work, work.policy, t)
        step = opening_step(work, periods, t)
        count = 0
        allowance = at_most(period.step / 2, NEAR * period.terms.mean) if period.demand.is_discrete else 0.0
        allowance = 0.0 if period.is_aligned and period.reserve == 0 else allowance
        for k in range(work.size + 1):
            if mass[k] > RARE:
                work.planning.readings.quantity[count] = at_most(policy[k], period.terms.most)
                work.appraisal.outlook.offered[count] = (
                    at_least(k * step + policy[k] - period.reserve, 0.0) + allowance
                )
                # The nodes are gathered into lanes, with their chances in `trial`.
                work.trial[count] = mass[k]
                count = count + 1
            if count == WIDTH or (count and k == work.size):
                add_up(work, period, work.trial, count)
                count = 0


@helper
def add_up(work: Work, period: Period, chances: Array, count: int) -> None:
    """Plan and appraise the `count` lanes, and add their results to the means, weighted by `chances`."""
    cost.ask(work, period, count)
    demand.ask(work, period, 1, count)
    means, made = period.means, work.planning.made
    for i in range(count):
        means.acquisition_spend += chances[i] * made.acquisition_spend[i]
        means.reman_spend += chances[i] * made.reman_spend[i]
        means.recovered += chances[i] * made.recovered[i]
        means.wear += chances[i] * made.wear[i]
        means.reused += chances[i] * made.reused[i]
        means.refurbished += chances[i] * made.refurbished[i]
        scrapped = made.scrapped[i] if work.planning.shop.has.outlets else made.acquired[i] - made.offered[i]
        means.scrapped += chances[i] * scrapped
        is_served = work.appraisal.outlook.service_level[i] if period.demand.scale > 0 else 1.0
        means.service_level += chances[i] * is_served
