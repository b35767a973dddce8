"""Work on a linked dimension: every member of a case is solved, whichever of them are asked for."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .plain import Answers

BATCH = 2**16  # Members of all cases that are worked on at once.


def over_members(
    work: Callable[[dict[str, Any], Answers], Answers],
    numbers: Mapping[str, Any],
    dimension: str,
    count: int,
    arrays: Answers,
) -> Answers:
    """`numbers[dimension]` picks members, counted from 1, and broadcasts like any other number.

    The work gets its numbers by case and member. So it does any `arrays`, which must hold all members.
    """
    own = {name: values for name, values in numbers.items() if name != dimension}
    shape = np.broadcast_shapes(*(values.shape for values in numbers.values()))
    of_cases = np.broadcast_shapes((1,) * len(shape), *(values.shape for values in own.values()))
    order = sorted(range(len(shape)), key=lambda axis: of_cases[axis] == 1)  # The axes of cases come first.
    cases = math.prod(of_cases)

    def by_case(values: Any, whole: tuple[int, ...]) -> Any:
        return (
            np.broadcast_to(values, whole).transpose(order).reshape(cases, math.prod(whole) // max(cases, 1))
        )

    flat = {name: by_case(x, of_cases) if x.size != 1 else x.reshape(()) for name, x in own.items()}
    picks = by_case(np.rint(numbers[dimension]).astype(np.intp) - 1, shape)
    arrays = {name: by_case(values, shape) for name, values in arrays.items()}
    found, step = {}, max(BATCH // count, 1)
    for start in range(0, max(cases, 1), step):
        rows = slice(start, start + step)
        batch = {name: values[rows] if values.ndim else values for name, values in flat.items()}
        batch[dimension] = np.arange(1.0, count + 1)[None]
        for name, values in work(batch, {name: values[rows] for name, values in arrays.items()}).items():
            if name not in found:
                found[name] = np.empty(picks.shape, values.dtype)
            whole = np.broadcast_to(values, (len(picks[rows]), count))
            found[name][rows] = np.take_along_axis(whole, picks[rows], axis=1)
    turned = [shape[axis] for axis in order]
    return {
        name: values.reshape(turned).transpose(np.argsort(order)).copy() for name, values in found.items()
    }
