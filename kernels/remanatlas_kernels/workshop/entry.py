"""The workshop on arrays: its supply at a price, and its plan for a quantity.

`parameters` may be a whole model's; the workshop takes its own. All arrays broadcast together, and a
question without an answer gives NaN.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import Path, allocate, connect
from ..machine.task import Arrays, Task, under, withhold
from ..names import VAST
from ..roots import search
from ..tables.choice import Choice
from . import alone, wiring

Parameters = Mapping[str, ArrayLike]


def supply_at(
    parameters: Parameters, choices: Mapping[str, Choice], price: ArrayLike, threads: int = 1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The least and the most units that it would make at an internal price. They differ only at a jump.

    >>> paper = dict(quality=Choice("uniform"), acquisition=Choice("linear"))
    >>> supply_at(dict(reman_cost=5, supply=30, effort_scale=5), paper, [-1, 5.5])[0].round(9)
    array([0., 9.])
    """
    lanes = allocate(alone.Quoting)
    inputs = ready_to_quote(lanes, parameters, choices) | {("price",): np.clip(price, -VAST, VAST)}
    task = Task.of(inputs, ["least", "most"], (), threads)
    task.run(alone.quote, lanes, [("quote",)])
    withhold(task.outputs, np.isnan(price))
    return task.outputs["least"], task.outputs["most"]


def plan_for(
    parameters: Parameters,
    choices: Mapping[str, Choice],
    quantity: ArrayLike,
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
) -> Arrays:
    """These fields of `Made` and `Marginal`, for the plan that makes the quantity at the least net cost.

    All are NaN where it cannot be made, or where the plan cannot be proved.

    >>> paper = dict(quality=Choice("uniform"), acquisition=Choice("linear"))
    >>> plan = plan_for(dict(reman_cost=5, supply=30, effort_scale=5), paper, 9, ["effort", "marginal_cost"])
    >>> round(float(plan["effort"]), 9), round(float(plan["marginal_cost"]), 9)
    (1.5, 5.5)
    """
    lanes = allocate(alone.Planning)
    inputs = ready_to_plan(lanes, parameters, choices) | {("readings", "quantity"): quantity}
    task = Task.of(inputs, [*results, "has_failed"], shape, threads)
    task.run(alone.plan, lanes, [("made",), ("marginal",)])
    has_failed = (task.outputs["has_failed"] > 0) | ~np.greater_equal(quantity, 0)
    return withhold({name: task.outputs[name] for name in results}, has_failed)


def ready_to_quote(
    lanes: NDArray[Any], parameters: Parameters, choices: Mapping[str, Choice]
) -> dict[Path, ArrayLike]:
    """Wire the lanes of `alone.quote`. Returns what feeds their rows."""
    wiring.wire(lanes["shop"], parameters, choices)
    return under(("shop",), wiring.inputs(parameters, choices))


def ready_to_plan(
    lanes: NDArray[Any], parameters: Parameters, choices: Mapping[str, Choice]
) -> dict[Path, ArrayLike]:
    """Likewise for `alone.plan`."""
    connect(lanes, clear=search.clear, read=alone.read_against_quantity)
    lanes["search"]["has_gaps"] = choices["quality"].has_gaps
    return ready_to_quote(lanes, parameters, choices)
