"""Golden-section search with faster steps: narrow a bracket round the peak of any function of one variable.

Many peaks are climbed side by side, and the caller reads the function.

docs/choosing.md says what it is used for, under "What it finds".
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..machine.jit import inline
from ..machine.lanes import Array, Record, allocate, dtype_of
from ..machine.pointers import shifted
from ..machine.stages import run_stage

GOLDEN = (3 - 5**0.5) / 2
POINTS = ("before", "low", "top", "high", "after")


class Point(Record):
    x: float
    y: float


class Peak(Record):
    before: Point  # The outer two may repeat their neighbours.
    low: Point
    top: Point
    high: Point
    after: Point
    blur: float  # Of its height.
    trial: float
    last_step: float
    earlier_step: float


class Climb(Record):
    noise: float  # Of a height, relative to it.
    finest: float  # Width of a bracket.
    sharp: float  # A peak that is still steep within this width is a kink, and gets all its digits.
    open: Array  # The peaks that go on, and for each the place to read, and then the height there.
    values: Array
    count: int
    has_begun: int


def climb(read: Callable[[Any, Any], Any], x: Any, y: Any, noise: float, finest: float, sharp: float) -> Any:
    """The places and the heights of the peaks. `x` and `y` hold five points of each, along their first axis.

    `read(peaks, places)` gives heights, which are -inf where there is none.
    """
    peaks, work = np.zeros(x.shape[1], dtype_of(Peak)), allocate(Climb)
    for name, places, heights in zip(POINTS, x, y, strict=True):
        peaks[name]["x"], peaks[name]["y"] = places, heights
    still_open, values = np.arange(float(peaks.size)), np.empty(peaks.size)
    work["open"], work["values"] = still_open.ctypes.data, values.ctypes.data
    work["noise"], work["finest"], work["sharp"], count = noise, finest, sharp, peaks.size
    while count:
        run_stage(advance, work, peaks, count)
        if count := work["count"].item():
            values[:count] = read(still_open[:count].astype(np.intp), values[:count])
    return peaks["top"]["x"], peaks["top"]["y"]


def advance(work: Climb, peaks: Peak, count: int) -> None:
    going = 0
    for i in range(count):
        peak = shifted(peaks, int(work.open[i]))
        low, top, high = peak.low, peak.top, peak.high
        if work.has_begun:
            take_in(peak, work.values[i])
        else:
            drop = top.y - max(low.y, high.y)
            peak.blur = work.noise * (abs(top.y) + (drop if drop < math.inf else 0.0))
            peak.last_step = peak.earlier_step = high.x - low.x
        width, is_steep = high.x - low.x, top.y - min(low.y, high.y) > 8 * peak.blur
        if (is_steep or width < work.sharp) and width > work.finest + 4e-15 * abs(top.x):
            peak.trial = top.x + next_step(peak)
            work.open[going], work.values[going], going = work.open[i], peak.trial, going + 1
    work.count, work.has_begun = going, 1


@inline
def push(outer: Point, inner: Point, x: float, y: float) -> None:
    outer.x, outer.y, inner.x, inner.y = inner.x, inner.y, x, y


@inline
def take_in(peak: Peak, height: float) -> None:
    top, x, y = peak.top, peak.trial, height
    if height > top.y:
        x, y, top.x, top.y = top.x, top.y, x, y
    if x < top.x:
        push(peak.before, peak.low, x, y)
    else:
        push(peak.after, peak.high, x, y)


@inline
def slope(one: Point, other: Point) -> float:
    return (other.y - one.y) / (other.x - one.x)


@inline
def next_step(peak: Peak) -> float:
    """To the top of a parabola, or where one flank is far straighter than that, to the kink of two lines.

    As in Brent's method, golden section takes over unless the steps keep halving.
    """
    below, above = peak.top.x - peak.low.x, peak.high.x - peak.top.x
    first, rise = slope(peak.before, peak.low), slope(peak.low, peak.top)
    fall, last = slope(peak.top, peak.high), slope(peak.high, peak.after)
    bend, wider = (rise - fall) / (below + above), above if above > below else -below
    bend_below = abs(first - rise) / (peak.top.x - peak.before.x)
    bend_above = abs(fall - last) / (peak.after.x - peak.top.x)
    step = (rise / bend - below) / 2
    if 4 * min(bend_below, bend_above) < bend:
        # The kink lies on one side of the top. Taking it for the other gives a step of almost nothing.
        up, down = above * (fall - last) / (rise - last), below * (rise - first) / (first - fall)
        step = down if abs(down) > abs(up) or math.isnan(up) else up
    least = min(math.sqrt(peak.blur / bend), abs(wider) / 2)  # Changes the height by more than its noise.
    step = math.copysign(least, wider) if abs(step) < least else step
    if 0 < abs(step) < peak.earlier_step / 2 and -below < step < above and bend < math.inf:
        peak.earlier_step, peak.last_step = peak.last_step, abs(step)
        return step
    peak.earlier_step = peak.last_step = abs(wider)
    return GOLDEN * wider
