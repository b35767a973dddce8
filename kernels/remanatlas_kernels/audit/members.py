"""The audit of a model with members or hours.

The solver proposes every plan again, and the stored results must agree with it. Its prices must then prove it
optimal: at the hub's price and the hour's, no member can do better, and units and hours add up.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from ..links.team import Arrays, Group, Team
from ..names import CATEGORIES, HEADLINE, HOUR_KEYS, LARGEST, ROUTES
from ..plans import hours, members, sites
from .stock import MONEY

UNITS = (*ROUTES, "acquired", "sales", "shortage", "salvaged", "stock", "carried", "shipped")
BLUR, ROUGH = 1e-10, 0.01  # Of a price. Of any result that comes from a lattice.


def gaps(team: Team, stored: Arrays, check_alone: Callable[..., Any]) -> Any:
    """By member and case. `check_alone` audits a member that stands by itself."""
    names = {*stored, *HEADLINE, *MONEY, *members.OWN, "sales", "shortage", "salvaged", "stock", "carried"}
    plan = members.solve(team, sorted(names - {"scenario"}))
    with np.errstate(all="ignore"):
        units = (
            np.sum([plan[name] for name in ("offered", "sales", "shortage", "stock")], axis=(0, 1)) + 1e-30
        )
        money = np.abs([plan[name] for name in (*MONEY, "profit")]).sum(axis=(0, 1)) + 1e-30
        faults = [*_differences(plan, stored, units, money, hours.is_rough(team))]
        faults += [
            *_imbalances(team, plan, units, money),
            *_lack_of_proof(team, plan, units, money, check_alone),
        ]
    return np.nan_to_num(reduce(np.maximum, faults), nan=np.inf)


def _differences(plan: Arrays, stored: Arrays, units: Any, money: Any, is_rough: bool) -> Iterator[Any]:
    # Another CPU may have come to rest on another lattice, and so on the other side of a border.
    has_moved = is_rough and reduce(
        np.logical_or,
        [False, *(stored[x] != plan[x].astype(stored[x].dtype) for x in {*HEADLINE[1:]} & {*stored})],
    )
    for name, values in stored.items():
        if name in CATEGORIES:
            yield np.where((values == plan[name]) | has_moved, 0.0, np.inf)
            continue
        is_money = name in (*MONEY, *members.COMPARED) or name.endswith("profit")
        size = np.minimum(np.abs(plan[name]), 1e300).max(axis=0) + (
            money if is_money else units if name in UNITS else 1e-3
        )
        yield np.maximum(
            np.where(values == plan[name], 0.0, np.abs(values - plan[name]) / size) - ROUGH * is_rough, 0
        )


def _imbalances(team: Team, plan: Arrays, units: Any, money: Any) -> Iterator[Any]:
    left = (
        plan["stock"] + plan["offered"] - plan["shipped"] - plan["sales"] - plan["salvaged"] - plan["carried"]
    )
    yield (np.abs(left) + np.abs(plan["shipped"].sum(axis=0))) / units
    spend = sum(plan[name] for name in MONEY[1:]) + team.number("shortage_penalty") * plan["shortage"]
    yield np.abs(plan["revenue"] - spend - plan["profit"]) / money
    if team.has("workshop_hours") and not team.has("opening_stock"):
        limit = team.number("workshop_hours")
        spare, size = limit - plan["hours"].sum(axis=0), limit + 1e-6 * units
        yield np.where(plan["shadow_hours"] > 0, np.abs(spare), np.maximum(-spare, 0)) / size


def _lack_of_proof(
    team: Team, plan: Arrays, units: Any, money: Any, check_alone: Callable[..., Any]
) -> Iterator[Any]:
    price = np.nan_to_num(plan["shadow_hours"][0], posinf=np.inf)

    def priced(side: int) -> Team:
        """A mixture's plans were made at prices a little to either side."""
        moved = np.maximum(price + 3 * side * hours.blur(team, price) * (price > 0), 0.0)
        return hours.priced(team, moved) if any(map(team.has, HOUR_KEYS)) else team

    def check(group: Group, shape: tuple[int, ...]) -> Arrays:
        own = members.alone(group, shape, HEADLINE[1:])
        return dict(profit=own["profit"], gap=check_alone(group.parameters, group.choices, own))

    alone, trades = priced(0).without(*HOUR_KEYS, "shipping_cost").each(check), plan["shipped"] != 0
    gain = (plan["profit"] - np.minimum(price, LARGEST) * plan["hours"] - alone["profit"]) / money
    error = 3e-4 * hours.is_rough(team) if not team.has("opening_stock") else np.inf
    yield alone["gap"]
    yield np.maximum(np.where(trades, -gain, np.abs(gain)) - error, 0)
    if not team.has("shipping_cost"):
        return
    shipping, hub = team.number("shipping_cost", np.inf), plan["hub_price"]
    finite = np.where(shipping < np.inf, shipping, 0.0)
    blur = BLUR * (np.abs(hub) + finite + 1e-3 * team.number("price").max(axis=0)) + 1e-40
    for sign in -1, 1:  # As a site that receives, and as one that sends.
        below, above = (sites.curves(priced(-side), hub - sign * finite + side * blur) for side in (-1, 1))
        least = np.minimum(*(sign * (x["made"] - x["wanted"]) for x in (below, above)))
        yield (
            np.where(shipping < np.inf, np.maximum(least - np.maximum(sign * plan["shipped"], 0), 0), 0.0)
            / units
        )
        made, wanted = plan["offered"], plan["offered"] - plan["shipped"]
        wrong = reduce(
            np.maximum,
            [
                below["made"] - made,
                made - above["made"],
                above["wanted"] - wanted,
                wanted - below["wanted"],
                0,
            ],
        )
        yield wrong * (sign * plan["shipped"] > 0) / units
