"""The means that the rule does not hang on: each source's results, and the service level."""

import math

from ...machine.intrinsics import entries
from ...machine.jit import helper, inline
from ...machine.lanes import WIDTH, Array
from ...machine.pointers import shifted
from ...sources.record import Source
from ...special.elementary import at_least, at_most, clip, ratio
from . import cost, demand
from .record import Details, Period, Work, opening_step, stretch

RARE = 1e-12
NEAR = 0.0025  # In mean demands. An offer this close to a value of discrete demand is meant to meet it.


def add_details(work: Work, periods: Period, sources: Source, all_details: Details) -> None:
    """Add the detailed means to each period, over the nodes of stock that have any chance."""
    for t in range(work.length):
        period = shifted(periods, t)
        mass = stretch(work, work.masses, t)
        policy = stretch(work, work.policy, t)
        step = opening_step(work, periods, t)
        details = shifted(all_details, period.terms.case * work.pool.size)
        for j in range(work.pool.size):
            shifted(details, j).least = math.inf
        count = 0
        allowance = at_most(period.step / 2, NEAR * period.terms.mean) if period.demand.is_discrete else 0.0
        allowance = 0.0 if period.is_aligned and period.reserve == 0 else allowance
        for k in range(work.size + 1):
            if mass[k] > RARE:
                work.pool.quantity[count] = at_most(policy[k], period.terms.most)
                work.appraisal.outlook.offered[count] = (
                    at_least(k * step + policy[k] - period.reserve, 0.0) + allowance
                )
                # The nodes are gathered into lanes, with their chances in `trial`.
                work.trial[count] = mass[k]
                count = count + 1
            if count == WIDTH or (count and k == work.size):
                add_up(work, period, work.trial, count)
                for j in range(work.pool.size):
                    add_source(shifted(sources, j), work.trial, shifted(details, j), count)
                count = 0


@helper
def add_up(work: Work, period: Period, chances: Array, count: int) -> None:
    """Plan and appraise the `count` lanes, and add their service levels, weighted by `chances`."""
    cost.ask(work, period, count)
    demand.ask(work, period, 1, count)
    for i in range(count):
        is_served = work.appraisal.outlook.service_level[i] if period.demand.scale > 0 else 1.0
        period.means.service_level += chances[i] * is_served


@helper
def add_source(source: Source, chances: Array, details: Details, count: int) -> None:
    """Add a source's plans in the `count` lanes to its means, weighted by `chances`."""
    made = source.planning.made
    for i in range(count):
        details.offered += chances[i] * made.offered[i]
        details.least = at_most(made.offered[i], details.least)
        details.most = at_least(made.offered[i], details.most)
        details.acquisition_spend += chances[i] * made.acquisition_spend[i]
        details.reman_spend += chances[i] * made.reman_spend[i]
        details.recovered += chances[i] * made.recovered[i]
        details.wear += chances[i] * made.wear[i]
        details.reused += chances[i] * made.reused[i]
        details.refurbished += chances[i] * made.refurbished[i]
        has_outlets = source.planning.shop.has.outlets
        details.scrapped += chances[i] * (
            made.scrapped[i] if has_outlets else made.acquired[i] - made.offered[i]
        )
        details.failed += chances[i] * made.acquired[i] * failures_at(source, made.reman_rate[i])


@inline
def failures_at(source: Source, share: float) -> float:
    """The failures for each core, where this share is remanufactured. It is 0 without yields by grade."""
    shares, failures = entries(source.shares), entries(source.failures)
    total = 0.0
    for k in range(1, source.shares.size):
        part = clip(ratio(share - shares[k - 1], shares[k] - shares[k - 1]), 0.0, 1.0)
        total += part * (failures[k] - failures[k - 1])
    return total
