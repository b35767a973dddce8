"""Follow a rule for stock under random demand, in NumPy and with SciPy's distributions, and try to beat it.

This is policy evaluation. The rule makes stock a Markov chain, whose distribution moves as μ_next = μ·P, and
its value is Σₜ δᵗ·μₜ·profitₜ. docs/model/stock.md has this under "The Bellman equation".

It shares nothing with the solver's lattice. It asks the workshop's entry point what each quantity costs.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.signal import convolve
from scipy.sparse.linalg import LinearOperator, gmres

from remanatlas_kernels.links.uncertain import Rule
from remanatlas_kernels.machine.jobs import heed_a_stop
from remanatlas_kernels.names import TIE
from remanatlas_kernels.sources.entry import most_of, share_out
from remanatlas_kernels.workshop.entry import most_units, plan_for

from ..batch import Model
from .readings import curve_of

SPENDS = {"acquisition_spend": 1, "reman_spend": 1, "recovered": -1}
MOST_PERIODS = 20_000


class Period:
    """What a rule does at each opening stock. The closing stock is split between evenly spaced `nodes`.

    The rule makes its `quantities` at its `stocks`, refuses sales to keep its `reserve`, and salvages what is
    left beyond its `ceiling`. `offers` are the units on offer: the opening stock plus what is made.
    """

    def __init__(self, sources: Sequence[Model], rule: Rule, stocks: Any, nodes: Any) -> None:
        self.case, self.choices = sources[0]
        self.rule = rule
        self.nodes = nodes
        case = self.case
        given = sum(most_units(*source) for source in sources if "given_offered" in source[0])
        offered = np.minimum(np.interp(stocks, rule.stocks, rule.quantities).clip(given), most_of(sources))
        self.offers = stocks + offered
        sales, _, shortage = self._demand(self.offers - rule.reserve)
        salvaged = self._demand(self.offers - rule.ceiling)[1]
        carried = self.offers - sales - salvaged
        profit = case["price"] * sales + case.get("salvage_value", 0) * salvaged
        profit -= case.get("holding_cost", 0) * carried + case.get("shortage_penalty", 0) * shortage
        shares = share_out(sources, offered, offered.shape).quantities if len(sources) > 1 else [offered]
        for source, share in zip(sources, shares, strict=True):
            made = plan_for(*source, share, [*SPENDS])
            profit -= sum(sign * made[name] for name, sign in SPENDS.items())
            # Endless cores that cost just their scrap leave only rounding, which must not pass for a gain.
            profit -= TIE * made["acquisition_spend"]
        self.results = dict(offered=offered, sales=sales, salvaged=salvaged, carried=carried, profit=profit)
        self.periods_to_run_down = int(min(2 * nodes[-1] / (sales.max() or np.inf), MOST_PERIODS))
        # The offers get a lattice of their own, with the same step: `reach` nodes from `lowest` on.
        self.lowest = self.offers.min()
        self.reach = int((self.offers.max() - self.lowest) / nodes[1]) + 2
        # Demand takes an offer to a node of stock. Its chances are second differences of mean leftovers.
        unsold = self._demand(self.lowest + nodes[1] * np.arange(1 - nodes.size, self.reach + 1))[1]
        self.chances = np.diff(np.diff(unsold) / nodes[1], prepend=0.0, append=1.0)

    def _demand(self, quantity: Any) -> list[Any]:
        """The expected sales, leftovers and shortage, with this quantity for sale."""
        scale = self.case.get("demand_scale", 1.0)
        read = curve_of("demand", self.choices, "audit_sales")
        quantity = np.maximum(quantity, 0)
        return [scale * x for x in read(quantity / scale)] if scale else [0 * quantity, quantity, 0]

    def onward(self, masses: Any) -> Any:
        """The distribution of closing stock on the nodes, from the chances `masses` of opening stock."""
        heed_a_stop()
        step = self.nodes[1]
        size = self.nodes.size
        # An offer below the reserve sells nothing, and is carried whole.
        is_held_back = self.offers < self.rule.reserve
        offer_masses = _split((self.offers - self.lowest) / step, masses * ~is_held_back, self.reach)
        leftover_masses = convolve(offer_masses, self.chances[::-1])
        closing = np.clip(
            step * (np.arange(leftover_masses.size) - self.reach), self.rule.reserve, self.rule.ceiling
        )
        return _split(
            np.append(closing, self.offers) / step, np.append(leftover_masses, masses * is_held_back), size
        )

    def for_ever(self, masses: Any, discount: float) -> Any:
        """Solve the linear system of this period repeated for ever, in either of two uses.

        If the masses add up to 0, return the discounted sum of them and of all that follow from them. If they
        are a distribution and the discount is 1, return the stationary distribution.
        """

        def residual(x: Any) -> Any:
            # The last term pins the sum of x, without which the system is singular at a discount of 1.
            return x - discount * self.onward(x) + x.sum() * (self.nodes == 0)

        # A large stock takes many periods to run down, and GMRES would need a vector for each.
        start = np.zeros(masses.size)
        later = masses
        is_a_distribution = masses.sum() > 0.5
        for _ in range(0 if is_a_distribution else self.periods_to_run_down):
            start += later
            later = discount * self.onward(later)
        system = LinearOperator((masses.size,) * 2, residual)
        return gmres(system, masses, start, rtol=1e-10, restart=200, maxiter=20)[0]


def _split(places: Any, masses: Any, size: int) -> Any:
    """Put masses at fractional `places` on `size` nodes, each split linearly between its two neighbours."""
    below, share = np.divmod(np.clip(places, 0, size - 1), 1)
    index = below.astype(np.intp)
    return np.bincount(
        np.append(index, index + 1), np.append(masses * (1 - share), masses * share), size + 1
    )[:size]


def follow(
    models: Sequence[Sequence[Model]], rules: Sequence[Rule], is_steady: bool, size: int, change: float
) -> tuple[dict[str, Any], float]:
    """The mean results of each period, and the most that changing the rules by `change` units gains.

    `models` has the sources of each period. The lattice of stock has `size` steps. A steady state without an
    opening stock starts from its stationary distribution.
    """
    first = models[0][0][0]
    opening = first.get("opening_stock", None if is_steady else 0.0)
    highest_stock = 1.5 * max(rule.highest for rule in rules) + 2 * change
    nodes = np.linspace(0, highest_stock, size + 1)
    stocks = np.atleast_1d(opening or 0.0)
    masses = np.ones(1)
    if is_steady:
        endless = Period(models[0], rules[-1], nodes, nodes)
        if opening is None:
            stocks = nodes
            masses = endless.for_ever(1.0 * (nodes == 0), 1.0)

    def run(rules: Sequence[Rule]) -> tuple[dict[str, Any], float, Any]:
        """Each period's mean results, the total profit, and the discounted masses of the final stock."""
        means = []
        total = 0.0
        weight = 1.0
        opening_stocks = stocks
        chances = masses
        for model, rule in zip(models, rules, strict=False):
            period = Period(model, rule, opening_stocks, nodes)
            means.append({name: chances @ values for name, values in period.results.items()})
            total = total + weight * means[-1]["profit"]
            weight = weight * float(period.case.get("discount", 1))
            opening_stocks = nodes
            chances = period.onward(chances)
        return (
            {name: np.array([of_period[name] for of_period in means]) for name in means[0]},
            total,
            weight * chances,
        )

    means, total, closing = run(rules)
    gain = 0.0
    for changed in _changed(
        rules[: len(models)], change, any("given_offered" not in own for own, _ in models[0])
    ):
        _, other_total, other_closing = run(changed)
        if is_steady:  # One period departs from the rule, and all later ones follow it.
            later = endless.for_ever(other_closing - closing, float(first.get("discount", 1)))
            other_total += later @ endless.results["profit"]
        gain = np.maximum(gain, other_total - total)
    return means, gain


def _changed(rules: Sequence[Rule], change: float, may_make: bool) -> Iterator[list[Rule]]:
    """The rules with one small change each, in both directions.

    They make more or less, alternate the two by period, keep more or less from salvage, or refuse more sales
    or fewer. Without `may_make` the quantity is given, and stays.
    """
    for step in change, -change:
        if may_make:
            yield [rule._replace(quantities=rule.quantities + step) for rule in rules]
        if may_make and len(rules) > 1:
            yield [
                rule._replace(quantities=rule.quantities + step * (-1) ** t) for t, rule in enumerate(rules)
            ]
        if any(0 < rule.ceiling < np.inf for rule in rules):
            yield [
                rule._replace(ceiling=max(rule.ceiling + step * (rule.ceiling > 0), rule.reserve))
                for rule in rules
            ]
        if any(rule.reserve for rule in rules):
            yield [rule._replace(reserve=min(max(rule.reserve + step, 0), rule.ceiling)) for rule in rules]
