"""Newton's method for supply(w) = order(w), from a good start. The last trial is also the proof.

Supply rises with the surplus and the order falls, so at any trial the best quantity lies between the two.
A point that is not proved within a few trials, or lies near a tie, is marked UNSOLVED for the search.

docs/architecture.md describes it under "The solvers".
"""

import math
import threading
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

from numpy.typing import NDArray

from ...desk.demand import Chance, family
from ...machine.intrinsics import call
from ...machine.jit import inline
from ...machine.lanes import Record, Stream, allocate
from ...machine.stages import connect
from ...machine.stream import Route
from ...machine.task import Task
from ...roots.search import ON_TRIAL
from ...tables.choice import Choice
from ...tables.lookup import Line
from .. import wiring
from ..market import Curves, Market, forget
from . import break_even, shortcut, staircases
from .neighbours import guess, remember
from .newton import advance, bisect, nudge, propose, propose_on_treads
from .proofs import count_going, leave_doubtful, read_plan, read_slopes
from .record import Newton, Trail, place_trial

MAX_TRIALS = 14
FEW_POINTS = 100  # For so few, the shortcut would take longer to compile than it ever saves.
# On a grid, the last few lanes are cheaper to leave to the search than to wait for.
PATIENT_TRIALS, STRAGGLERS = 5, 1


class Stages(Record):
    start: int
    meet_demand: int
    meet_quality: int
    prove_jumps: int
    start_at_break_even: int
    raise_trial: int
    prove_break_even: int
    buy_for_the_order: int


class Features(Record):
    neighbours: int
    shortcut: int
    rough_start: int


class Quick(Record):
    market: Market
    curves: Curves
    newton: Newton
    trail: Trail
    line: Line
    chance: Chance
    stages: Stages
    has: Features
    stream: Stream


def run(task: Task, given: Collection[str], choices: Mapping[str, Choice], route: Route | None) -> None:
    """Solve the task's points into its outputs. Those that are not proved get the scenario UNSOLVED.

    `given` names the parameters that are set. A `route` with an axis walks a grid along it, line by line.
    """
    if not task.shape and all(choice.table is None for choice in choices.values()):
        # A single point without tables reuses its lanes, which spares a loop of cases the wiring.
        families = tuple((kind, choice.name) for kind, choice in choices.items())
        task.run(solve, _kept_for_a_loop(threading.get_ident(), tuple(given), families), wiring.RESULTS)
        return
    # Any other task gets lanes of its own.
    lanes = _wired(given, choices, math.prod(task.shape) > FEW_POINTS)
    tables = []
    if route and route.axis is not None:
        # On a grid, each line starts from the roots of those before, and redoes only what depends on the
        # inputs that move along the axis. Inputs broadcast, so the axis is counted from the end.
        axis_from_end = route.axis - len(task.shape)
        lanes["has"]["neighbours"] = True
        moving = [
            path
            for path, values in task.inputs.items()
            if values.ndim >= -axis_from_end and values.shape[axis_from_end] > 1
        ]
        tables = wiring.follow(lanes["market"], moving, choices)
    task.run(solve, lanes, wiring.RESULTS, route=route)
    del tables  # The lanes hold only their addresses.


@lru_cache(8)
def _kept_for_a_loop(
    thread: int, given: tuple[str, ...], families: tuple[tuple[str, str], ...]
) -> NDArray[Any]:
    """Wired lanes for single cases of one form. `thread` is only a key, so that no two threads share them.

    To these lanes, the next case is no different from the next tile.
    """
    return _wired(given, {kind: Choice(name) for kind, name in families}, False)


def _wired(given: Collection[str], choices: Mapping[str, Choice], is_large: bool) -> NDArray[Any]:
    """New lanes, with only the stages that the model needs. Only a task that `is_large` gets the shortcut."""
    lanes = allocate(Quick)
    demand = family(choices["demand"].name)
    market, stages, has = lanes["market"], lanes["stages"], lanes["has"]
    wiring.wire(market, given, choices)
    has_steps, has_grades = market["desk"]["has"]["steps"][0], market["shop"]["has"]["grades"][0]
    if market["shop"]["has"]["fixed_price"][0]:
        connect(stages, start_at_break_even=break_even.start, raise_trial=break_even.raise_trial)
        connect(stages, prove_break_even=break_even.prove, buy_for_the_order=break_even.buy_for_the_order)
    elif demand.chance and is_large and not market["desk"]["has"]["limits"][0]:
        has["shortcut"] = True
        has["rough_start"] = demand.chance_is_rough or has_grades
        connect(market["desk"]["stages"], chance=demand.chance)
        connect(stages, start=shortcut.start)
    if has_steps:
        connect(stages, meet_demand=staircases.meet_demand, prove_jumps=staircases.prove_jumps)
    if has_grades:
        connect(stages, meet_quality=staircases.meet_quality, prove_jumps=staircases.prove_jumps)
    return lanes


def solve(lanes: Quick, count: int) -> None:
    """Solve one tile: try and step until each lane is proved or given up, and then settle the accounts."""
    market = lanes.market
    curves = lanes.curves
    newton = lanes.newton
    stages = lanes.stages
    # The age counts the lines of a grid that these lanes have just solved.
    age = lanes.stream.age
    shop = market.shop
    desk = market.desk
    scale = market.scale
    tapers = market.desk.extent.tapers
    has_jumps = desk.has.steps or shop.has.grades
    on_grid = lanes.has.neighbours
    call(market.open, shop, desk, int(age == 0), market.floor_moves, scale, count)
    forget(desk, curves, age == 0, count)
    start(lanes, count)
    for trial in range(MAX_TRIALS):
        if trial or not newton.is_read:
            place_trial(scale, newton, curves, count)
            if shop.has.fixed_price:
                call(stages.raise_trial, shop, scale, newton, curves, count)
            call(market.read_curves, shop, desk, scale, ON_TRIAL, curves, count)
        read_slopes(shop, desk, curves, newton, count)
        if shop.has.fixed_price:
            call(stages.prove_break_even, shop, scale, curves, newton, count)
        if has_jumps:
            is_indirect = (shop.has.outlets and shop.has.grades) or desk.has.caution
            call(stages.prove_jumps, curves, is_indirect, newton, count)
        if count_going(curves, newton, count) <= (STRAGGLERS if on_grid and trial >= PATIENT_TRIALS else 0):
            break
        if on_grid and not has_jumps and nudge(curves, newton, count):
            continue
        if shop.has.grades and (desk.has.steps or desk.has.fixed_demand):
            propose_on_treads(curves, newton, count)
        else:
            propose(curves, tapers, newton, count)
        # Where a curve is a staircase, the proposal is cut short where it meets the other's tangent.
        if desk.has.steps:
            call(stages.meet_demand, desk, curves, lanes.line, newton, count)
        if shop.has.grades:
            call(stages.meet_quality, shop, curves, lanes.line, newton, count)
        if advance(curves, newton, count):
            bisect(newton, count)
    if on_grid:
        remember(newton.odds, tapers, age, lanes.trail, count)
    if shop.has.fixed_price:
        call(stages.buy_for_the_order, curves, newton, count)
    read_plan(shop, curves, newton, market.books, count)
    call(market.settle, shop, desk, scale, curves, market.books, count)
    leave_doubtful(shop, desk, scale, curves, newton, market.books, count)


@inline
def start(lanes: Quick, count: int) -> None:
    """Set the first trial, from the neighbours, the shortcut or the middle, and reset bracket and proof."""
    market = lanes.market
    newton = lanes.newton
    rough = lanes.has.rough_start
    newton.is_read = 0
    if lanes.stream.age:
        guess(lanes.trail, market.desk.extent.tapers, newton.odds, count)
    elif lanes.has.shortcut:
        call(
            lanes.stages.start,
            market.shop,
            market.desk,
            market.scale,
            rough,
            lanes.curves,
            lanes.chance,
            newton,
            count,
        )
    else:
        for i in range(count):
            newton.odds[i] = 1.0
    if market.shop.has.fixed_price:
        call(lanes.stages.start_at_break_even, market.shop, market.scale, lanes.stream.age, newton, count)
    for i in range(count):
        lanes.curves.trial.active[i], newton.bracket.low[i], newton.bracket.high[i] = 1.0, 0.0, math.inf
        # A surplus of -1 says that there was no trial before.
        newton.last_surplus[i], newton.proof[i] = -1.0, 0.0
