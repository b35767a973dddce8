"""A proximal bundle method for the dual of a problem with several shared limits, and its primal recovery.

    minimise over λ ≥ 0  g(λ) = λ·H + Σ over members of  max over plans (profit - λ·use)

Every plan that was seen is a *cut*: a plane below its member's part of g. The next trial minimises the cuts
plus |λ - centre|²/(2·reach), and the centre moves there if g really falls. The multipliers of the cuts are
the weights of a mixture of plans, as in Dantzig and Wolfe's decomposition. The search ends once that mixture
keeps the limits and earns g(centre), which no plan can exceed. So kinks in g do no harm.
docs/members.md has this under "Products over periods".
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.roots.bundle import best_mixture

# For some cases, at a price for each limit: each member's profit, and its use of each limit.
Ask = Callable[[Any, Any], tuple[Any, Any]]

SPARE_CUTS = 4  # A member's mixture never needs more than one plan beyond the number of limits.
OVERUSE = 1e-11  # Of a limit, which is only rounding.
FIRST_REACH = 0.5  # As a share of the usual price, for each usual amount of overuse.
# As shares of the fall that the cuts predict: enough to move the centre, and enough to reach further.
SERIOUS_FALL = 0.05
GOOD_FALL = 0.7
LONGEST_STEP = 1e8  # As a multiple of the prices. Beyond it, rounding would steer.
# A case that runs out of trials still passes with so many times the gap and the overuse.
LENIENCE = 50


class Mixture(NamedTuple):
    """Its arrays run over the cases first."""

    centre: Any  # The price of each limit.
    prices: Any  # By member and plan: those at which that plan was made.
    weights: Any  # By member and plan.
    is_proved: Any


@dataclass
class Search:
    """The cases that are still open. Its arrays run over them, and then over members, cuts and limits."""

    cases: Any
    limit: Any
    usual_price: Any
    least_size: Any  # Of money, against which a gap is measured.
    centre: Any
    values: Any  # Of each member's part of g, at the centre.
    reach: Any
    # The cuts.
    prices: Any
    profits: Any
    uses: Any
    idle_for: Any  # How many trials ago a cut last had any weight.
    # The mixture.
    weights: Any
    slacks: Any

    def only(self, kept: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))


class Proposal(NamedTuple):
    step: Any
    fall: Any  # Of g, as the cuts predict it for that step.
    size: Any  # Of the money at stake.
    gap: Any  # Between g and the mixture's profit, as a share of that size.
    overuse: Any  # The mixture's worst, as a share of the limit.


def best_prices(ask: Ask, limit: Any, usual_price: Any, tolerance: float) -> Mixture:
    """The prices and the mixture whose profit is within `tolerance` of the best, relative to it."""
    search = _start(ask, limit, usual_price)
    found = Mixture(
        search.centre.copy(), search.prices.copy(), search.weights.copy(), np.zeros(len(limit), bool)
    )
    search = search.only(np.isfinite(search.values).all(axis=1))
    for trials_left in reversed(range(300 + 20 * limit.shape[1])):
        if not search.cases.size:
            break
        proposal = _propose(search)
        lenience = 1 if trials_left else LENIENCE
        is_proved = (proposal.gap <= lenience * tolerance) & (proposal.overuse <= lenience * OVERUSE)
        for whole, part in zip(found, (search.centre, search.prices, search.weights, is_proved), strict=True):
            whole[search.cases[is_proved]] = part[is_proved]
        is_open = ~is_proved & np.isfinite(proposal.gap)
        if not is_open.all():
            search = search.only(is_open)
            proposal = Proposal(*(part[is_open] for part in proposal))
        if search.cases.size:
            _try(search, proposal, ask, tolerance)
    return found


def _start(ask: Ask, limit: Any, usual_price: Any) -> Search:
    """At prices of 0, where each member has its plan without limits."""
    cases = np.arange(len(limit))
    centre = np.zeros(limit.shape)
    profits, uses = ask(cases, centre)
    depth = limit.shape[1] + SPARE_CUTS
    weights = np.zeros((*profits.shape, depth))
    weights[..., 0] = 1
    usual_use = uses.sum(axis=1) + limit
    usual_use = usual_use + usual_use.mean(axis=1, keepdims=True)
    return Search(
        cases=cases,
        limit=limit,
        usual_price=usual_price,
        least_size=1e-3 * np.abs(profits).sum(axis=1) + 1e-6 * (usual_price * limit).sum(axis=1) + 1e-290,
        centre=centre,
        values=profits,
        reach=FIRST_REACH * usual_price / np.where(usual_use > 0, usual_use, 1.0),
        prices=np.zeros((*weights.shape, limit.shape[1])),
        profits=np.repeat(profits[..., None], depth, axis=2),
        uses=np.repeat(uses[:, :, None], depth, axis=2),
        idle_for=np.zeros(weights.shape),
        weights=weights,
        slacks=np.zeros(limit.shape),
    )


def _propose(search: Search) -> Proposal:
    """Solve the quadratic subproblem, in units in which the reach is 1. This updates the mixture."""
    at_the_centre = search.profits - np.einsum("cmkt,ct->cmk", search.uses, search.centre)
    errors = np.maximum(search.values[..., None] - at_the_centre, 0.0)
    unit = np.sqrt(search.reach)
    cuts = search.uses * unit[:, None, None]
    weights, slacks, step = best_mixture(
        cuts, errors, search.centre / unit, search.limit * unit, search.weights, search.slacks * unit
    )
    search.weights = weights / weights.sum(axis=2, keepdims=True)
    search.slacks = slacks / unit
    # A limit with slack gets a price of exactly 0.
    step = np.where(slacks > 0, -search.centre, np.maximum(step * unit, -search.centre))

    spare = search.limit - np.einsum("cmk,cmkt->ct", search.weights, search.uses)
    error = (search.weights * errors).sum(axis=(1, 2))
    size = np.abs(search.values).sum(axis=1) + (search.centre * search.limit).sum(axis=1) + search.least_size
    return Proposal(
        step=step,
        fall=error - (spare * step).sum(axis=1),
        size=size,
        gap=(error + np.abs(spare * search.centre).sum(axis=1)) / size,
        overuse=(-spare / np.where(search.limit > 0, search.limit, 1.0)).max(axis=1),
    )


def _try(search: Search, proposal: Proposal, ask: Ask, tolerance: float) -> None:
    """Solve the members at the proposed prices. Their plans replace the cuts that have been idle longest."""
    trial = search.centre + proposal.step
    profits, uses = ask(search.cases, trial)
    values = profits - np.einsum("cmt,ct->cm", uses, trial)
    fall = (search.values - values).sum(axis=1) - (search.limit * proposal.step).sum(axis=1)

    search.idle_for = np.where(search.weights > 0, 0, search.idle_for + 1)
    cases, members = np.indices(profits.shape)
    oldest = cases, members, search.idle_for.argmax(axis=2)
    search.prices[oldest] = trial[:, None]
    search.profits[oldest] = profits
    search.uses[oldest] = uses
    search.idle_for[oldest] = 0

    is_better = fall > SERIOUS_FALL * proposal.fall
    search.centre = np.where(is_better[:, None], trial, search.centre)
    search.values = np.where(is_better[:, None], values, search.values)
    _adjust_the_reach(search, proposal, fall, tolerance)


def _adjust_the_reach(search: Search, proposal: Proposal, fall: Any, tolerance: float) -> None:
    """As a trust region: it grows where the cuts predicted the real `fall` well, and shrinks where g rose."""
    growth = np.ones(fall.shape)
    growth[fall < -proposal.fall] = 0.9
    growth[fall > GOOD_FALL * proposal.fall] = 2.0
    # Once g hardly falls any more, a much longer reach presses the mixture within the limits.
    growth[proposal.fall < tolerance * proposal.size] = 10.0
    prices = (search.centre + search.usual_price).max(axis=1)
    most_growth = LONGEST_STEP * prices / (search.reach * search.limit).max(axis=1)
    search.reach = search.reach * np.minimum(growth, most_growth)[:, None]
