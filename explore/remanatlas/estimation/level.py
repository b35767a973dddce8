"""The level around which a firm's offers move: a smooth path, with a few steps.

    log e(t) = going(t) + own(t) + move(t)

The going offer is the market's doing, and past offers are carried along it to the next period. A step that
the cores answered is the firm's own, and so counts among the offers that were tried. The model is chosen by
Schwarz's criterion. docs/model/estimation.md has it under "The curve".
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..schema.numeric import Floats
from .drift import DATES_A_STRETCH, MOST_FOR_THE_OFFERS, STRETCHES, Drift, hats, scaled, schwarz

MOST_STEPS = 4
SHORTEST = 2  # The periods for which a level must hold.
RECENT = 8  # The usual offer lies among those of so many periods.
AROUND = 6  # The periods on each side of a step that show whether the cores answered it.


class Level(NamedTuple):
    restated: Floats  # Each offer, carried along the going one to the next period.
    usual: float  # The offer that continues the firm's practice.
    since: int  # The first record after the last step.


class _Model(NamedTuple):
    cost: float
    smooth: Floats  # A basis, with a row for each record and last for the next period.
    steps: list[int]  # The first record of each new level.


def level_of_offers(offers: Floats, times: Floats | None, fit: Drift | None) -> Level:
    """The records are in the order of time. Without the `fit` of the cores, every step is the firm's own."""
    made = np.flatnonzero(offers > 0)
    if not made.size:
        return Level(offers, 0.0, 0)
    logs = np.log(offers[made])
    model = min(_models(logs, made, len(offers), times, fit), key=lambda model: model.cost)
    steps = np.arange(len(offers) + 1)[:, None] >= made[model.steps]
    design = np.column_stack([model.smooth, steps])
    terms = np.linalg.lstsq(design[made], logs)[0]
    usual = np.clip(design[-1] @ terms, logs[-RECENT:].min(), logs[-RECENT:].max())
    for column, step in enumerate(model.steps, model.smooth.shape[1]):
        if not fit or _is_answered(fit, step, terms[column]):
            terms[column] = 0
    going = design @ terms
    since = made[model.steps].max(initial=0)
    return Level(offers * np.exp(going[-1] - going[:-1]), float(np.exp(usual)), int(since))


def _models(logs: Floats, made: Any, count: int, times: Floats | None, fit: Drift | None) -> Iterator[_Model]:
    """A constant or a line, with steps or without; a line with bends; the cores' drift, or its jumps."""
    bases = [np.ones((count + 1, 1))]
    for stretches in STRETCHES if times is not None else ():
        if stretches <= min(MOST_FOR_THE_OFFERS, len(made) / DATES_A_STRETCH):
            bases.append(hats(scaled(times), stretches))  # type: ignore[arg-type]
    of_the_cores = []
    if fit:
        jumps = fit.basis[:, np.isin(fit.basis, (0, 1)).all(axis=0) & (fit.basis[0] == 0)]
        of_the_cores = [fit.basis, np.column_stack([bases[0], jumps])]
    for basis in *bases, *of_the_cores:
        yield _Model(schwarz(basis[made], logs), basis, [])
    for basis in bases[:2] if times is not None else ():
        for steps, variance in _with_steps(basis[made], logs):
            # A step costs as much as three terms, since its date is searched for.
            terms = basis.shape[1] + 3 * len(steps)
            yield _Model(len(logs) * np.log(variance + 1e-12) + np.log(len(logs)) * terms, basis, steps)


def _with_steps(basis: Floats, logs: Floats) -> Iterator[tuple[list[int], float]]:
    """Add the step that explains most, again and again. With each comes the variance that is left."""
    count = len(logs)
    places = np.arange(count)
    is_open = (places >= SHORTEST) & (places <= count - SHORTEST)
    axes = np.linalg.qr(basis)[0]
    steps: list[int] = []
    while len(steps) < MOST_STEPS and is_open.any():
        residuals = logs - axes @ (logs @ axes)
        from_each_on = np.cumsum(np.column_stack([residuals, axes])[::-1], axis=0)[::-1]
        lengths = count - places - np.sum(from_each_on[:, 1:] ** 2, axis=1)
        explained = np.where(is_open, from_each_on[:, 0] ** 2 / np.maximum(lengths, 1e-9), -1)
        place = int(explained.argmax())
        steps = [*steps, place]
        yield steps, max(residuals @ residuals - explained[place], 0) / count
        axis = (places >= place) - axes @ from_each_on[place, 1:]
        axes = np.column_stack([axes, axis / np.linalg.norm(axis)])
        is_open &= np.abs(places - place) >= SHORTEST


def _is_answered(fit: Drift, place: int, size: float) -> bool:
    """Whether the cores moved with this step. If rivals made it too, the drift takes back its effect."""
    drift = np.log(fit.means) - fit.exponent * fit.design[:, 0]
    change = drift[place : place + AROUND].mean() - drift[max(place - AROUND, 0) : place].mean()
    return bool(abs(change) <= abs(change + fit.exponent * size))
