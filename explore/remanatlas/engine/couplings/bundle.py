"""A proximal bundle method for the dual of a problem with several shared limits, and its primal recovery.

    minimise over λ ≥ 0  g(λ) = λ·H + Σ over members of  max over plans (profit - λ·use)

Every plan that was seen is a *cut*: a plane below its member's part of g. The next trial minimises the cuts
plus |λ - centre|²/(2·reach), and the centre moves there if g really falls. The multipliers of the cuts are
the weights of a mixture of plans, as in Dantzig and Wolfe's decomposition. The search ends once that mixture
keeps the limits and earns g(centre), which no plan can exceed. So kinks in g do no harm.
docs/model/members.md has this under "Products over periods".
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.roots.bundle import best_mixture

# For some cases, at a price for each limit: each member's profit, and its use of each limit.
Ask = Callable[[Any, Any], tuple[Any, Any]]

SPARE_CUTS = 4  # A member's mixture never needs more than one plan beyond the number of limits.
FIRST_REACH = 0.5  # As a share of the usual price, for each usual amount of overuse.
# As shares of the fall that the cuts predict: enough to move the centre, and enough to reach further.
SERIOUS_FALL = 0.05
GOOD_FALL = 0.7
LONGEST_STEP = 1e8  # As a multiple of the prices. Beyond it, rounding would steer.
LENIENCE = 10  # After many trials, a case passes with so many times what is allowed.
MOST_FAILURES = 5  # Trials at which a member is unsolved, before its case is given up.


class Accuracy(NamedTuple):
    """When the search may end. The gap between g and the mixture's profit may be the sum of the first two."""

    of_priced_use: float  # A share of λ·H, which keeps the prices accurate however large the profit is.
    of_profit: float  # A share of the members' profits, within which their own errors lie.
    overuse: float  # The share by which a limit may be exceeded.
    spare: float  # The share of a limit that may be left unused, though it has a price.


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
    failures: Any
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
    tolerance: Any  # For the gap between g and the mixture's profit.
    miss: Any  # The worst of that gap, overuse and priced spare, each as a multiple of what is allowed.
    prices: Any  # The centre, with 0 for each limit that is not used up.


def best_prices(ask: Ask, limit: Any, usual_price: Any, accuracy: Accuracy) -> Mixture:
    """The best price of each limit, and the best mixture of plans. `usual_price` only sets the first step."""
    search = _start(ask, limit, usual_price)
    found = Mixture(
        search.centre.copy(), search.prices.copy(), search.weights.copy(), np.zeros(len(limit), bool)
    )
    search = search.only(np.isfinite(search.values).all(axis=1))
    patience = 100 + 4 * limit.shape[1]
    for trial in range(5 * patience):
        if not search.cases.size:
            break
        proposal = _propose(search, accuracy, is_lenient=trial >= patience)
        is_proved = proposal.miss <= 1
        for whole, part in zip(
            found, (proposal.prices, search.prices, search.weights, is_proved), strict=True
        ):
            whole[search.cases[is_proved]] = part[is_proved]
        is_open = ~is_proved & np.isfinite(proposal.miss) & (search.failures <= MOST_FAILURES)
        if not is_open.all():
            search = search.only(is_open)
            proposal = Proposal(*(part[is_open] for part in proposal))
        if search.cases.size:
            _try(search, proposal, ask)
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
        failures=np.zeros(len(limit)),
        prices=np.zeros((*weights.shape, limit.shape[1])),
        profits=np.repeat(profits[..., None], depth, axis=2),
        uses=np.repeat(uses[:, :, None], depth, axis=2),
        idle_for=np.zeros(weights.shape),
        weights=weights,
        slacks=np.zeros(limit.shape),
    )


def _propose(search: Search, accuracy: Accuracy, is_lenient: bool) -> Proposal:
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
    gap = error + np.abs(spare * search.centre).sum(axis=1)
    tolerance = accuracy.of_priced_use * (search.centre * search.limit).sum(axis=1)
    tolerance += accuracy.of_profit * (np.abs(search.values).sum(axis=1) + search.least_size)
    # A tiny limit is measured against the largest too, whose rounding it shares.
    largest = search.limit.max(axis=1, keepdims=True)
    size = largest if is_lenient else search.limit + 1e-3 * largest
    spare_share = spare / np.where(size > 0, size, 1.0)
    price_share = search.centre / search.usual_price
    # By complementary slackness, each limit is either used up or free.
    priced_spare = np.minimum(spare_share, price_share).max(axis=1)
    misses = gap / tolerance, -spare_share.min(axis=1) / accuracy.overuse, priced_spare / accuracy.spare
    return Proposal(
        step=step,
        fall=error - (spare * step).sum(axis=1),
        tolerance=tolerance,
        miss=np.max(misses, axis=0) / (LENIENCE if is_lenient else 1),
        prices=np.where(spare_share > price_share, 0.0, search.centre),
    )


def _try(search: Search, proposal: Proposal, ask: Ask) -> None:
    """Solve the members at the proposed prices. Their plans replace the cuts that have been idle longest."""
    trial = search.centre + proposal.step
    profits, uses = ask(search.cases, trial)
    values = profits - np.einsum("cmt,ct->cm", uses, trial)
    fall = (search.values - values).sum(axis=1) - (search.limit * proposal.step).sum(axis=1)

    search.idle_for = np.where(search.weights > 0, 0, search.idle_for + 1)
    search.failures += np.isnan(fall)
    cases, members = np.nonzero(~np.isnan(values))
    oldest = cases, members, search.idle_for.argmax(axis=2)[cases, members]
    search.prices[oldest] = trial[cases]
    search.profits[oldest] = profits[cases, members]
    search.uses[oldest] = uses[cases, members]
    search.idle_for[oldest] = 0

    is_better = fall > SERIOUS_FALL * proposal.fall
    search.centre = np.where(is_better[:, None], trial, search.centre)
    search.values = np.where(is_better[:, None], values, search.values)
    _adjust_the_reach(search, proposal, fall)


def _adjust_the_reach(search: Search, proposal: Proposal, fall: Any) -> None:
    """As a trust region: it grows where the cuts predicted the real `fall` well, and shrinks where g rose."""
    growth = np.ones(fall.shape)
    growth[fall < -proposal.fall] = 0.9
    growth[fall > GOOD_FALL * proposal.fall] = 2.0
    # Once g hardly falls any more, a much longer reach presses the mixture within the limits.
    growth[proposal.fall < proposal.tolerance] = 10.0
    growth[np.isnan(fall)] = 0.7  # So that the next trial avoids the prices at which a member is unsolved.
    prices = (search.centre + search.usual_price).max(axis=1)
    most_growth = LONGEST_STEP * prices / (search.reach * search.limit).max(axis=1)
    search.reach = search.reach * np.minimum(growth, most_growth)[:, None]
