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
from ..names import EFFORT_BOUNDS, VAST
from ..roots import search
from ..tables.choice import Choice, furnish
from . import alone, bounds, quality, wiring

Parameters = Mapping[str, ArrayLike]

PLANNING = alone.plan, search.clear, alone.read_against_quantity  # The stages behind `plan_for`.


def mean_wear(wear: Choice) -> Any:
    """Return E[X], in the shape of the distribution's parameters.

    >>> float(mean_wear(Choice("beta", [1, 3])))
    0.25
    """
    return _describe(wear, 0.0, "mean")


def share_within(wear: Choice, threshold: ArrayLike) -> Any:
    """Return F(t), the share of the cores whose wear is at most the threshold."""
    return _describe(wear, threshold, "share")


def _describe(wear: Choice, cutoff: ArrayLike, result: str) -> Any:
    distribution = quality.family(wear.name)
    lanes = allocate(alone.Describing)
    connect(lanes, prepare=distribution.prepare, grade=distribution.grade)
    furnish(lanes["quality"], distribution.record, wear)
    inputs: dict[Path, ArrayLike] = {("quality", k): x for k, x in enumerate(wear.parameters)}
    task = Task.of(inputs | {("cutoff",): cutoff, ("every_lane",): 1.0}, [result], (), 1)
    task.run(alone.describe_wear, lanes, [("wear",), ("grading",)], WIDTH)
    return task.outputs[result]


def most_units(parameters: Mapping[str, Any], choices: Mapping[str, Choice]) -> Any:
    """Return the most that the workshop can make, or the given quantity if that is less."""
    curve = choices["acquisition"]
    rate: Any = 1 - 1e-12 if curve.name == "exponential" else 1  # That curve never brings in all cores.
    if not parameters.keys().isdisjoint(EFFORT_BOUNDS):
        rate = np.minimum(rate, bounds.rows(parameters, curve)["most_rate"])
    return np.minimum(parameters["supply"] * rate, parameters.get("given_offered", np.inf))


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
    inputs = _wired(lanes, parameters, choices) | {("quote", "price"): np.clip(price, -VAST, VAST)}
    task = Task.of(inputs, ["units", "jump"], (), 1)
    lanes["is_most"] = most
    task.run(alone.quote, lanes, [("quote",)], WIDTH)
    return withhold(task.outputs, np.isnan(price))


def units_at(
    parameters: Mapping[str, Any], choices: Mapping[str, Choice], price: ArrayLike, most: bool = False
) -> Any:
    """Return what the workshop makes at an internal price. A given quantity is made at any price."""
    limit = most_units(parameters, choices)
    if "given_offered" in parameters:
        return limit
    return np.minimum(supply_at(parameters, choices, price, most)["units"], limit)


def plan_for(
    parameters: Parameters,
    choices: Mapping[str, Choice],
    quantity: ArrayLike,
    results: Sequence[str],
    shape: tuple[int, ...] = (),
    threads: int = 1,
    near: ArrayLike = 0.0,
    is_paid: ArrayLike | None = None,
) -> Arrays:
    """Return the `results` of the plan that makes the quantity at the least net cost.

    They are fields of `Made` and `Marginal`. All are NaN where the quantity cannot be made, or where the plan
    cannot be proved. A price `near` the marginal cost shortens the search. If all cores are used, it must
    be the price that is paid for them. Where it `is_paid` for any quantity, the plan is read at that price,
    and its shadow prices with it.

    >>> paper = dict(quality=Choice("uniform"), acquisition=Choice("linear"))
    >>> plan = plan_for(dict(reman_cost=5, supply=30, effort_scale=5), paper, 9, ["effort", "marginal_cost"])
    >>> round(float(plan["effort"]), 9), round(float(plan["marginal_cost"]), 9)
    (1.5, 5.5)
    """
    lanes = allocate(alone.Planning)
    inputs = ready_to_plan(lanes, parameters, choices)
    inputs |= {("readings", "quantity"): quantity, ("readings", "near"): near}
    if is_paid is not None:
        inputs["readings", "is_paid"] = is_paid
        lanes["search"]["has_known_roots"] = True
    task = Task.of(inputs, [*results, "has_failed"], shape, threads)
    task.run(alone.plan, lanes, [("made",), ("marginal",)])
    has_failed = (task.outputs["has_failed"] > 0) | ~np.greater_equal(quantity, 0)
    return withhold({name: task.outputs[name] for name in results}, has_failed)


def _wired(
    lanes: NDArray[Any], parameters: Parameters, choices: Mapping[str, Choice]
) -> dict[Path, ArrayLike]:
    """Wire the workshop in these lanes. Returns their inputs, by the path of the row that each feeds."""
    wiring.wire(lanes["shop"], parameters, choices)
    return under(("shop",), wiring.inputs(parameters, choices))


def ready_to_plan(
    lanes: NDArray[Any], parameters: Parameters, choices: Mapping[str, Choice]
) -> dict[Path, ArrayLike]:
    """Wire the lanes of `alone.plan`. Returns their inputs, by the path of the row that each feeds."""
    connect(lanes, clear=search.clear, read=alone.read_against_quantity)
    lanes["search"]["has_empty_bins"] = choices["quality"].has_empty_bins
    return _wired(lanes, parameters, choices)
