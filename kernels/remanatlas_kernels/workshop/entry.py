"""The workshop on arrays: its supply at a price, and its plan for a quantity.

`parameters` may be a whole model's; the workshop takes its own. All arrays broadcast together, and a
question without an answer gives NaN.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import WIDTH, Path, allocate
from ..machine.stages import connect
from ..machine.task import Arrays, Task, under, withhold
from ..names import VAST
from ..roots import search
from ..tables.choice import Choice
from . import alone, wiring

Parameters = Mapping[str, ArrayLike]

PLANNING = alone.plan, search.clear, alone.read_against_quantity  # The stages behind `plan_for`.


def supply_at(
    parameters: Parameters, choices: Mapping[str, Choice], price: ArrayLike, most: bool = False
) -> Arrays:
    """Return the `units` supplied at an internal price, and the nearest price at which supply may `jump`.

    At a jump the units are the least that the workshop would make, unless `most` is set.

    >>> paper = dict(quality=Choice("uniform"), acquisition=Choice("linear"))
    >>> supply_at(dict(reman_cost=5, supply=30, effort_scale=5), paper, [-1, 5.5])["units"].round(9)
    array([0., 9.])
    """
    lanes = allocate(alone.Quoting)
    inputs = ready_to_quote(lanes, parameters, choices) | {("price",): np.clip(price, -VAST, VAST)}
    task = Task.of(inputs, ["units", "jump"], (), 1)
    lanes["is_most"] = most
    task.run(alone.quote, lanes, [()], WIDTH)
    return withhold(task.outputs, np.isnan(price))


def plan_for(
    parameters: Parameters,
    choices: Mapping[str, Choice],
    quantity: ArrayLike,
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
    near: ArrayLike = 0.0,
) -> Arrays:
    """Return the `results` of the plan that makes the quantity at the least net cost.

    They are fields of `Made` and `Marginal`. All are NaN where the quantity cannot be made, or where the plan
    cannot be proved. A price `near` the marginal cost shortens the search.

    >>> paper = dict(quality=Choice("uniform"), acquisition=Choice("linear"))
    >>> plan = plan_for(dict(reman_cost=5, supply=30, effort_scale=5), paper, 9, ["effort", "marginal_cost"])
    >>> round(float(plan["effort"]), 9), round(float(plan["marginal_cost"]), 9)
    (1.5, 5.5)
    """
    lanes = allocate(alone.Planning)
    inputs = ready_to_plan(lanes, parameters, choices)
    inputs |= {("readings", "quantity"): quantity, ("readings", "near"): near}
    task = Task.of(inputs, [*results, "has_failed"], shape, threads)
    task.run(alone.plan, lanes, [("made",), ("marginal",)])
    has_failed = (task.outputs["has_failed"] > 0) | ~np.greater_equal(quantity, 0)
    return withhold({name: task.outputs[name] for name in results}, has_failed)


def ready_to_quote(
    lanes: NDArray[Any], parameters: Parameters, choices: Mapping[str, Choice]
) -> dict[Path, ArrayLike]:
    """Wire the lanes of `alone.quote`. Returns their inputs, by the path of the row that each feeds."""
    wiring.wire(lanes["shop"], parameters, choices)
    return under(("shop",), wiring.inputs(parameters, choices))


def ready_to_plan(
    lanes: NDArray[Any], parameters: Parameters, choices: Mapping[str, Choice]
) -> dict[Path, ArrayLike]:
    """Wire the lanes of `alone.plan`. Returns their inputs, by the path of the row that each feeds."""
    connect(lanes, clear=search.clear, read=alone.read_against_quantity)
    lanes["search"]["has_empty_bins"] = choices["quality"].has_empty_bins
    return ready_to_quote(lanes, parameters, choices)
