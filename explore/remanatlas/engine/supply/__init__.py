"""The supply side as firms have it, turned into the model that the solvers know, and back.

Repairs that fail, grading that errs and a given grading rule only change the numbers of a workshop. So no
solver and no coupling knows of them. docs/model/supply.md derives each change.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ...schema.dimensions import WEIGHT
from ..batch import Arrays, Group, MemberBatch
from ..couplings import solve_coupled
from . import endless
from .equivalent import Equivalent, needs_an_equivalent


def solve_plans(batch: MemberBatch, results: Sequence[str], threads: int = 1) -> dict[str, Any]:
    """The best plans of a batch with any keys: the scenario, and at least these results."""
    if batch.has(WEIGHT):  # Its offer is for real cores, whatever the yield in each state.
        from ..couplings import states

        return states.solve(batch, results, partial(solve_plans, threads=threads), threads)
    if not any(is_special(*group.without()) for group in batch.groups):
        return solve_coupled(batch, results, threads)
    equivalents = {group.members[0]: Equivalent.of(*group.without()) for group in batch.groups}
    needed = [name for own in equivalents.values() for name in (*own.needs(results), *endless.needs(own))]
    plain = batch.changed(lambda group: equivalents[group.members[0]].model)
    plans = solve_coupled(plain, [*results, *dict.fromkeys(needed)], threads)

    def restore(group: Group, _: Any) -> Arrays:
        own = equivalents[group.members[0]]
        plan = {name: batch.part(values, group) for name, values in plans.items()}
        return own.restored(endless.marked(own, plan), results, has_own_price=batch.sources == 1)

    return batch.each(restore)


def solve_alone(
    parameters: Arrays, choices: Any, results: Sequence[str], shape: tuple[int, ...], threads: int
) -> dict[str, Any]:
    """The same for one firm in one period, without the overhead of a batch."""
    from ..single import one_period

    if not is_special(parameters, choices):
        return one_period.solve(parameters, choices, results, shape, threads)
    own = Equivalent.of(parameters, choices)
    needed = [*dict.fromkeys([*results, *own.needs(results), *endless.needs(own)])]
    plan = one_period.solve(*own.model, needed, shape, threads)
    return own.restored(endless.marked(own, plan), results, has_own_price=True)


def is_special(parameters: Arrays, choices: Any) -> bool:
    return needs_an_equivalent(parameters) or endless.may_have_no_end(parameters, choices)
