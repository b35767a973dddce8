"""Several sources that feed one desk. Their supply curves add, and all are paid the same worth w of a unit.

    find the least w with  Σ supplyⱼ(w) ≥ order(w)

The kernels find w and the quantities. With stock, the links take all sources as one workshop, and here its
quantities are shared out. docs/model/supply.md has this under "Several sources".
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from remanatlas_kernels.names import TIE
from remanatlas_kernels.sources.entry import clear_market, most_of, share_out

from ..batch import Arrays, MemberBatch, Model
from ..single import one_period
from ..single.scaling import unscaled
from . import Solver
from .flows import PRICES, SPENDS, flows_of_one_period, for_the_link, plans_of


def solve(batch: MemberBatch, results: Sequence[str], within: Solver, threads: int) -> dict[str, Any]:
    return batch.each_firm(partial(in_one_period, results=results, threads=threads))


def in_one_period(
    sources: Sequence[Model], shape: tuple[int, ...], results: Sequence[str], threads: int
) -> Sequence[Arrays]:
    """The results of each source of a firm without stock."""
    if len(sources) == 1:
        return [one_period.solve(*sources[0], results, shape, threads)]
    parameters, choices = sources[0]
    workshops = [for_the_link(*source) for source in sources]
    price, total, quantities = _cleared(workshops, shape, threads)
    further = {"service_level"}.intersection(results)
    if "tail_profit" in results and "risk_level" in parameters and choices["demand"].name != "fixed":
        further.add("premium")
    if not PRICES.isdisjoint(results):
        further.add("next_value")
    flows = flows_of_one_period(sources[0], total, further, threads)
    flows |= dict(offered=total, value=price, most=most_of(workshops))
    if "next_value" in flows:
        flows["value"] = _worth_of_a_unit(workshops, quantities, flows)
    # The table of a long tail is exact only up to some value, and a plan beyond that is unsolved.
    is_solved = ~np.isnan(price)
    if (exact_to := choices["demand"].exact_to) < np.inf:
        reach = one_period.highest_quantile(parameters, total)
        is_solved &= reach <= exact_to * np.maximum(parameters.get("demand_scale", 1.0), 1e-300)
    if not is_solved.all():
        quantities = np.where(is_solved, quantities, np.nan)
    return plans_of(sources, flows, _at_a_price(quantities, price, flows), results, shape, threads)


def _at_a_price(quantities: Any, price: Any, flows: Arrays) -> list[Arrays]:
    """The shares with these quantities. Where none could be sold, the price tells nothing."""
    is_paid = (flows["mean"] > 0) & (flows["most"] > 0)
    return [dict(offered=own, paid=price, is_paid=is_paid) for own in quantities]


def _cleared(workshops: Sequence[Model], shape: tuple[int, ...], threads: int) -> Sequence[Any]:
    """The price, the total and the quantities. With a `demand_scale`, they are found in units of that."""
    if "demand_scale" not in workshops[0][0]:
        return clear_market(workshops, shape, threads)
    found: Sequence[Any] = [np.nan] * 3
    for parts in zip(*(unscaled(*workshop) for workshop in workshops), strict=True):
        where, unit = parts[0].where, parts[0].unit
        price, total, quantities = clear_market(
            [(part.parameters, part.choices) for part in parts], shape, threads
        )
        own = price, total * unit, quantities * unit
        found = [np.where(where, new, old) for new, old in zip(own, found, strict=True)]
    return found


def _worth_of_a_unit(workshops: Sequence[Model], quantities: Any, flows: Arrays) -> Any:
    """What one more unit is worth to the desk. That is the clearing price, unless that is not unique.

    It is not where the capacity is full, or where no free source makes anything.
    """
    price, next_value = flows["value"], flows["next_value"]
    is_free = ["given_offered" not in parameters for parameters, _ in workshops]
    is_idle = ~quantities[is_free].any(axis=0)
    is_full = flows["offered"] >= workshops[0][0].get("capacity", np.inf) * (1 - TIE)
    if_idle = np.where(is_full, next_value, np.minimum(price, next_value))
    worth = np.where(is_idle, if_idle, np.where(is_full, np.maximum(price, next_value), price))
    return np.where(np.isnan(price), np.nan, worth)


def shares_of(
    workshops: Sequence[Model], flows: Arrays, details: Sequence[Arrays], shape: tuple[int, ...], threads: int
) -> list[Arrays]:
    """Each source's part of the flows that a link has found. Only a lattice has `details`."""
    offered = flows["offered"]
    if len(workshops) == 1:
        return [{**details[0], **flows} if details else flows]
    exact = share_out(workshops, np.nan_to_num(offered), shape, threads)
    quantities = np.where(np.isnan(offered + exact.price), np.nan, exact.quantities)
    if not details:
        is_full = offered >= workshops[0][0].get("capacity", np.inf) * (1 - TIE)
        return _at_a_price(quantities, np.where(is_full, exact.price, flows["value"]), flows)
    with np.errstate(all="ignore"):
        return _shares_on_a_lattice(flows, details, quantities)


def _shares_on_a_lattice(flows: Arrays, details: Sequence[Arrays], if_constant: Any) -> list[Arrays]:
    """The sources' means, made to add up to the firm's quantity and net cost to the last digit."""
    means = {name: np.array([own[name] for own in details]) for name in details[0]}
    varies = flows["variance"] > (TIE * flows["offered"]) ** 2
    spread = np.where(varies, means["most"] - means["least"], 0.0)
    spread = np.where(spread > TIE * flows["offered"], spread, 0.0)

    # A source takes up the gap as far as it has room between its least and its most.
    offered = means["offered"].clip(means["least"], means["most"])
    room = np.minimum(offered - means["least"], means["most"] - offered)
    offered += np.nan_to_num(room / room.sum(axis=0)) * (flows["offered"] - offered.sum(axis=0))
    offered = np.where(varies, offered.clip(means["least"], means["most"]), if_constant)

    cost = means["acquisition_spend"] + means["reman_spend"] - means["recovered"]
    size = sum(np.abs(means[name]) for name in SPENDS) * (spread > 0)
    cost += np.nan_to_num(size / size.sum(axis=0)) * (flows["cost"] - cost.sum(axis=0))
    means |= dict(offered=offered, cost=cost, variance=spread**2)
    return [{name: values[j] for name, values in means.items()} for j in range(len(details))]
