"""Cut a grid into blocks."""

import math
from collections.abc import Mapping, Sequence

from ..engine.cost import PLAIN_POINTS_AT_ONCE, points_at_once
from ..errors import InputError, suggest
from ..schema.parameters import SYMBOLS
from .study import Study

SAMPLED_POINTS = 2**17  # Each brings a value for every axis.
SHORT_AXIS = 16
MOST_OPENINGS = 10_000
COST_OF_ALL_OPENINGS = 4  # In single ones, and a fiftieth more for each.
MAX_BLOCK_POINTS = 2**24
MAX_BLOCKS = 10**7


def automatic_chunks(
    shape: Sequence[int], most_blocks: int = MAX_BLOCKS // 2, points: int = PLAIN_POINTS_AT_ONCE
) -> tuple[int, ...]:
    """A block shape of up to `points` points, or more where the grid would have over about `most_blocks`.

    The axes are cut into similar numbers of pieces, so that a map of any two touches few blocks.
    """
    target = max(points, math.prod(shape) // most_blocks)
    pieces = [1] * len(shape)

    def block() -> tuple[int, ...]:
        return count_blocks(shape, pieces)

    # Short axes are usually held fixed, and blocks compress better without them.
    for k in sorted(range(len(shape)), key=shape.__getitem__):
        if shape[k] <= SHORT_AXIS and math.prod(block()) // shape[k] >= target // 4:
            pieces[k] = shape[k]
    while math.prod(block()) > target:
        k = min((k for k, size in enumerate(block()) if size > 1), key=pieces.__getitem__)
        pieces[k] += 1 + pieces[k] // 64  # Steps grow with the count, so that a huge grid takes few.
    return block()


def chunks_for(study: Study, sizes: Mapping[str, int], most_blocks: int = MAX_BLOCKS // 2) -> dict[str, int]:
    """The automatic block length along each dimension of these `sizes`.

    The periods or members of a case are solved together, so they lie in one block. So do the opening stocks
    of a steady state.
    """
    problem = study.problem
    free = {name: size for name, size in sizes.items() if name not in problem.linked}
    points = points_at_once(problem)
    if study.sampling:
        points = min(points, SAMPLED_POINTS)
    points = max(points // problem.points_per_case, 1)
    if problem.is_steady and problem.is_discretised and free.get("opening_stock", math.inf) <= MOST_OPENINGS:
        openings = free.pop("opening_stock")
        points = max(points // min(openings, COST_OF_ALL_OPENINGS + openings // 50), 1)
    return {**sizes, **dict(zip(free, automatic_chunks([*free.values()], most_blocks, points), strict=True))}


def choose_chunks(study: Study, wanted: Mapping[str, int] | None) -> tuple[int, ...]:
    """The automatic block shape, with the user's lengths on the axes that they name."""
    problem, sizes = study.problem, study.sizes
    chunks = chunks_for(study, sizes)
    if not isinstance(wanted, Mapping | None):
        raise InputError(
            f"chunks = {wanted!r} is no mapping. Give a length by axis, such as {{'supply': 100}}."
        )
    for key, length in (wanted or {}).items():
        if (name := SYMBOLS.get(key, key)) not in sizes:
            raise InputError(f"chunks names {key!r}, which is not an axis. {suggest(key, sizes)}")
        if not hasattr(length, "__index__") or not (length > 0 or length == -1):
            raise InputError(f"The chunk length of {name} is {length!r}. Give a whole number, or -1 for all.")
        chunks[name] = sizes[name] if length == -1 else min(int(length), sizes[name])
    for name, positions in problem.linked.items():
        if chunks[name] < positions.size:
            raise InputError(
                f"chunks cuts the axis {name}, but the {name}s of a case are solved together. Remove it."
            )
    block = tuple(chunks.values())
    points, blocks = math.prod(block), math.prod(count_blocks(list(sizes.values()), block))
    if points > MAX_BLOCK_POINTS or blocks > MAX_BLOCKS:
        raise InputError(
            f"These chunks make {blocks:,} blocks of {points:,} points. "
            f"The limits are {MAX_BLOCKS:,} blocks and {MAX_BLOCK_POINTS:,} points a block; change chunks."
        )
    return block


def count_blocks(shape: Sequence[int], chunks: Sequence[int]) -> tuple[int, ...]:
    """The number of blocks along each axis."""
    return tuple(-(-size // chunk) for size, chunk in zip(shape, chunks, strict=True))
