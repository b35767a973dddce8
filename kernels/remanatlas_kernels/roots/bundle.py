"""The quadratic subproblem of a proximal bundle method, by an active-set method with a warm start.

Each member has some cuts: vectors aⱼ with errors eⱼ. With a limit b and a centre x, this solves

    minimise  ½·|Σ αⱼ·aⱼ + s - b|² + Σ αⱼ·eⱼ + s·x

over slacks s ≥ 0 and weights α ≥ 0 that add up to 1 for each member. The vector within the norm is the step
from the centre. docs/model/members.md says what it is used for, under "Products over periods".

Weights and slacks are the *variables*, in this order. A member's heaviest cut is its *key*, whose weight
follows from the others. A variable's *column* is its effect on the step.
"""

import math
from typing import Any

import numpy as np

from ..machine.jit import helper, inline
from ..machine.lanes import Array, Record, address_of, allocate
from ..machine.pointers import shifted
from ..machine.stages import run_stage

NONE = -1  # No variable.
ROUNDING = 1e-14
RIDGE = 1e-13  # On the diagonal, relative to it.


class Bundle(Record):
    members: int
    depth: int  # How many cuts each member has.
    size: int  # Of a vector.
    # Of the case at hand.
    cuts: Array
    costs: Array  # Of the variables: the errors, and then the centre.
    limit: Array
    values: Array  # Of the variables.
    step: Array
    # For each free variable: which it is, its column, its row of the Cholesky factor, and its change.
    free: Array
    columns: Array
    factor: Array
    changes: Array
    # For each member: which cut is its key, and the change in that.
    keys: Array
    key_changes: Array


def best_mixture(
    cuts: Any, errors: Any, centre: Any, limit: Any, weights: Any, slacks: Any
) -> tuple[Any, ...]:
    """The best weights and slacks, starting from feasible ones, and the step. Each array runs over cases.

    >>> cuts, errors, weights = np.array([[[[3.0], [1.0]]]]), np.zeros((1, 1, 2)), np.array([[[1.0, 0.0]]])
    >>> best_mixture(cuts, errors, np.ones((1, 1)), np.full((1, 1), 1.5), weights, np.zeros((1, 1)))[0]
    array([[[0.25, 0.75]]])
    """
    count, members, depth, size = cuts.shape
    most_free = size + members + 2
    arrays = dict(
        cuts=np.ascontiguousarray(cuts),
        costs=np.hstack([errors.reshape(count, -1), centre]),
        limit=np.ascontiguousarray(limit),
        values=np.hstack([weights.reshape(count, -1), slacks]),
        step=np.empty((count, size)),
        free=np.empty(most_free),
        columns=np.empty((most_free, size)),
        factor=np.empty((most_free, most_free)),
        changes=np.empty(most_free),
        keys=np.empty(members),
        key_changes=np.empty(members),
    )
    bundle = allocate(Bundle)
    bundle["members"], bundle["depth"], bundle["size"] = members, depth, size
    for name, array in arrays.items():
        arrays[name] = np.ascontiguousarray(array, float)
        bundle[name] = address_of(arrays[name])
    run_stage(solve, bundle, count)
    values = arrays["values"]
    return values[:, :-size].reshape(weights.shape), values[:, -size:], arrays["step"]


def solve(bundle: Bundle, count: int) -> None:
    cuts = bundle.members * bundle.depth
    for _ in range(count):
        solve_case(bundle)
        bundle.cuts = shifted(bundle.cuts, cuts * bundle.size)
        bundle.costs = shifted(bundle.costs, cuts + bundle.size)
        bundle.values = shifted(bundle.values, cuts + bundle.size)
        bundle.limit = shifted(bundle.limit, bundle.size)
        bundle.step = shifted(bundle.step, bundle.size)


@helper
def solve_case(bundle: Bundle) -> None:
    """Minimise over the positive variables. Then let in the one that gains most, until none would gain."""
    entering = NONE
    update_step_and_keys(bundle)
    for _ in range(20 * (bundle.size + bundle.members) + 50):
        count = list_free_variables(bundle, entering)
        find_newton_step(bundle, count)
        leaving = advance(bundle, count)
        update_step_and_keys(bundle)
        if leaving == NONE:
            entering = steepest_variable(bundle)
            if entering == NONE:
                return
        elif leaving == entering:  # Its gain was only rounding.
            return
        else:
            entering = NONE


@helper
def update_step_and_keys(bundle: Bundle) -> None:
    size, values = bundle.size, bundle.values
    for t in range(size):
        bundle.step[t] = values[bundle.members * bundle.depth + t] - bundle.limit[t]
    for member in range(bundle.members):
        key = member * bundle.depth
        for cut in range(member * bundle.depth, (member + 1) * bundle.depth):
            if values[cut] > values[key]:
                key = cut
            if values[cut] > 0:
                for t in range(size):
                    bundle.step[t] += values[cut] * bundle.cuts[cut * size + t]
        bundle.keys[member] = key


@helper
def write_column(bundle: Bundle, variable: int, column: Array) -> float:
    """Returns the slope of the objective's linear part along that variable."""
    size, cuts = bundle.size, bundle.members * bundle.depth
    if variable >= cuts:
        for t in range(size):
            column[t] = t == variable - cuts
        return bundle.costs[variable]
    key = int(bundle.keys[variable // bundle.depth])
    for t in range(size):
        column[t] = bundle.cuts[variable * size + t] - bundle.cuts[key * size + t]
    return bundle.costs[variable] - bundle.costs[key]


@helper
def steepest_variable(bundle: Bundle) -> int:
    """Of those at 0, the one along which the objective falls fastest. NONE if it falls along none."""
    found, steepest, column = NONE, 0.0, bundle.columns
    for variable in range(bundle.members * bundle.depth + bundle.size):
        if bundle.values[variable] > 0:
            continue
        slope = write_column(bundle, variable, column) + dot(column, bundle.step, bundle.size)
        if slope >= 0:
            continue
        noise = 0.0
        for t in range(bundle.size):
            noise += ROUNDING * abs(column[t]) * (bundle.limit[t] + abs(bundle.step[t]))
        steepness = slope / math.sqrt(dot(column, column, bundle.size))
        if slope < -noise and steepness < steepest:
            found, steepest = variable, steepness
    return found


@helper
def list_free_variables(bundle: Bundle, entering: int) -> int:
    """With their columns, and with the objective's slope along each in `changes`. Returns their number."""
    count, size, cuts = 0, bundle.size, bundle.members * bundle.depth
    for variable in range(cuts + size):
        if not (bundle.values[variable] > 0 or variable == entering):
            continue
        if variable < cuts and variable == bundle.keys[variable // bundle.depth]:
            continue
        if count < size + bundle.members + 2:
            column = shifted(bundle.columns, count * size)
            bundle.free[count] = variable
            bundle.changes[count] = write_column(bundle, variable, column) + dot(column, bundle.step, size)
            count += 1
    return count


@helper
def find_newton_step(bundle: Bundle, count: int) -> None:
    """Turn the slopes in `changes` into the changes that minimise, by Cholesky's method.

    A column that depends on the others gets a tiny pivot. Its step is then vast, and a bound cuts it short.
    """
    size, changes = bundle.size, bundle.changes
    for i in range(count):
        column, row = shifted(bundle.columns, i * size), shifted(bundle.factor, i * count)
        for j in range(i):
            earlier = shifted(bundle.factor, j * count)
            product = dot(column, shifted(bundle.columns, j * size), size)
            row[j] = (product - dot(row, earlier, j)) / earlier[j]
        square = dot(column, column, size)
        row[i] = math.sqrt(max(square - dot(row, row, i), 0.0) + RIDGE * square + 1e-100)
        changes[i] = (-changes[i] - dot(row, changes, i)) / row[i]
    for i in range(count - 1, -1, -1):
        changes[i] /= bundle.factor[i * count + i]
        for j in range(i):
            changes[j] -= bundle.factor[i * count + j] * changes[i]


@helper
def advance(bundle: Bundle, count: int) -> int:
    """Make as much of the changes as leaves no variable below 0. Returns the one that stops them, or NONE."""
    values, share, leaving = bundle.values, 1.0, NONE
    for member in range(bundle.members):
        bundle.key_changes[member] = 0.0
    for i in range(count):
        variable = int(bundle.free[i])
        if variable < bundle.members * bundle.depth:
            bundle.key_changes[variable // bundle.depth] -= bundle.changes[i]
    for i in range(count + bundle.members):
        variable, change = move_of(bundle, i, count)
        if values[variable] + share * change < 0:
            share, leaving = values[variable] / -change, variable
    for i in range(count + bundle.members):
        variable, change = move_of(bundle, i, count)
        values[variable] = 0.0 if variable == leaving else max(values[variable] + share * change, 0.0)
    return leaving


@inline
def move_of(bundle: Bundle, i: int, count: int) -> tuple[int, float]:
    """A variable and its change. The keys come after the free variables."""
    if i < count:
        return int(bundle.free[i]), bundle.changes[i]
    return int(bundle.keys[i - count]), bundle.key_changes[i - count]


@inline
def dot(one: Array, other: Array, size: int) -> float:
    total = 0.0
    for k in range(size):
        total += one[k] * other[k]
    return total
