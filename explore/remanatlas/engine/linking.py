"""Work on a linked dimension: every member of a case is solved, whichever of them are asked for."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .plain import Answers


def over_members(
    work: Callable[[dict[str, Any], Answers], Answers],
    numbers: Mapping[str, Any],
    picks: Any,
    count: int,
    batch: int,
    arrays: Answers,
) -> Answers:
    """`picks` are members, counted from 0, and broadcast against the `numbers` of the cases.

    The work gets the numbers of up to `batch` cases, and answers with a last axis over the members. It gets
    any `arrays` in that shape too, so they must hold all members.
    """
    shape = np.broadcast_shapes(picks.shape, *(values.shape for values in numbers.values()))
    of_cases = np.broadcast_shapes((1,) * len(shape), *(values.shape for values in numbers.values()))
    order = sorted(range(len(shape)), key=lambda axis: of_cases[axis] == 1)  # The axes of cases come first.
    cases, lone = math.prod(of_cases), tuple(axis for axis, size in enumerate(of_cases) if size == 1)

    def by_case(values: Any, whole: tuple[int, ...]) -> Any:
        return (
            np.broadcast_to(values, whole).transpose(order).reshape(cases, math.prod(whole) // max(cases, 1))
        )

    def in_a_batch(values: Any) -> Any:
        """Cases that fit one batch stay a grid, on which the solvers are quicker."""
        if values.size == 1:
            return values.reshape(())
        return (
            values[(None,) * (len(shape) - values.ndim)].squeeze(lone)
            if cases <= batch
            else by_case(values, of_cases)[:, 0]
        )

    flat = {name: in_a_batch(x) for name, x in numbers.items()}
    picks = by_case(np.rint(picks).astype(np.intp), shape)
    arrays, found = {name: by_case(values, shape) for name, values in arrays.items()}, {}
    for start in range(0, max(cases, 1), batch):
        rows = slice(start, start + batch)
        own = {
            name: values[rows] if values.ndim and cases > batch else values for name, values in flat.items()
        }
        wanted = (*np.broadcast_shapes(*(values.shape for values in own.values())), count)
        for name, values in work(own, {name: x[rows].reshape(wanted) for name, x in arrays.items()}).items():
            if name not in found:
                found[name] = np.empty(picks.shape, values.dtype)
            found[name][rows] = np.take_along_axis(
                np.broadcast_to(values, wanted).reshape(-1, count), picks[rows], axis=1
            )
    turned = [shape[axis] for axis in order]
    return {
        name: np.array(values.reshape(turned).transpose(np.argsort(order)), order="C")
        for name, values in found.items()
    }
