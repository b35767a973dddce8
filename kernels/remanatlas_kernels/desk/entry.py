"""The desk on arrays: its order at a price, and what a quantity brings.

`parameters` may be a whole model's; the desk takes its own. All arrays broadcast together, and a
question without an answer gives NaN.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..machine.lanes import WIDTH, Path, allocate
from ..machine.task import Arrays, Task, under, withhold
from ..names import VAST
from ..tables.choice import Choice
from . import quoting, takings, wiring

Parameters = Mapping[str, ArrayLike]


def order_at(parameters: Parameters, demand: Choice, price: ArrayLike, most: bool = False) -> Arrays:
    """The least `units` that the desk would take at an internal price, or the `most`, and the nearest `jump`.

    >>> order_at(dict(price=10), Choice("uniform", [5, 20]), [2, 10, 11], most=True)["units"]
    array([17.,  5.,  0.])
    """
    inputs = under(("desk",), wiring.inputs(parameters, demand)) | {("price",): np.clip(price, -VAST, VAST)}
    task = Task.of(inputs, ["units", "jump"], (), 1)
    lanes = allocate(quoting.Quoting)
    wiring.wire_to_order(lanes["desk"], parameters, demand)
    lanes["is_most"] = most
    task.run(quoting.quote, lanes, [()], WIDTH)
    return withhold(task.outputs, np.isnan(price))


def takings_of(
    parameters: Parameters, demand: Choice, quantity: ArrayLike, results: Sequence[str], threads: int = 1
) -> Arrays:
    """What any quantity on offer brings: the fields of `takings.Outlook` that `results` names.

    >>> float(takings_of(dict(price=10), Choice("uniform", [0, 20]), 10, ["takings"])["takings"])
    75.0
    """
    lanes = allocate(takings.Appraisal)
    inputs = ready_to_appraise(lanes, parameters, demand) | {("outlook", "offered"): quantity}
    task = Task.of(inputs, results, (), threads)
    lanes["needs_chances"] = not {*results} <= takings.OF_SALES
    task.run(takings.appraise, lanes, [("outlook",)])
    return withhold(task.outputs, ~(np.greater_equal(quantity, 0) & np.isfinite(quantity)))


def ready_to_appraise(lanes: NDArray[Any], parameters: Parameters, demand: Choice) -> dict[Path, ArrayLike]:
    """Wire the lanes of `takings.appraise`. Returns their inputs, by the path of the row that each feeds."""
    uncapped = {name: values for name, values in parameters.items() if name != "capacity"}
    wiring.wire_to_appraise(lanes["desk"], uncapped, demand)
    return under(("desk",), wiring.inputs(uncapped, demand))
