"""Golden-section search with faster steps: narrow a bracket round the peak of any function of one variable.

Many peaks are climbed side by side, and the caller reads the function.

docs/model/choosing.md says what it is used for, under "What it finds".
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

    `read(peaks, places)` gives heights, which are -inf where there is none. `noise` is the relative error of
    a height. A bracket narrows until its ends are level with its top to within noise, or to the width
    `finest`. A peak that is still steep within the width `sharp` is a kink, and goes on to `finest`.
    """
    peaks = np.zeros(x.shape[1], dtype_of(Peak))
    work = allocate(Climb)
    for name, places, heights in zip(POINTS, x, y, strict=True):
        peaks[name]["x"], peaks[name]["y"] = places, heights
    still_open = np.arange(float(peaks.size))
    values = np.empty(peaks.size)
    work["open"], work["values"] = still_open.ctypes.data, values.ctypes.data
    work["noise"] = noise
    work["finest"] = finest
    work["sharp"] = sharp
    count = peaks.size
    while count:
        run_stage(advance, work, peaks, count)
        if count := work["count"].item():
            values[:count] = read(still_open[:count].astype(np.intp), values[:count])
    return peaks["top"]["x"], peaks["top"]["y"]


def advance(work: Climb, peaks: Peak, count: int) -> None:
    """Take in the heights that were read, and choose the next trial of each peak that is still open.

    Those peaks move to the front of `work.open`, their trials go into `work.values`, and `work.count` says
    how many there are.
    """
    going = 0
    for i in range(count):
        peak = shifted(peaks, int(work.open[i]))
        low, top, high = peak.low, peak.top, peak.high
        if work.has_begun:
            take_in(peak, work.values[i])
        else:
            drop = top.y - max(low.y, high.y)
            # The blur is the noise in this peak's heights.
            peak.blur = work.noise * (abs(top.y) + (drop if drop < math.inf else 0.0))
            peak.last_step = peak.earlier_step = high.x - low.x
        width = high.x - low.x
        is_steep = top.y - min(low.y, high.y) > 8 * peak.blur
        if (is_steep or width < work.sharp) and width > work.finest + 4e-15 * abs(top.x):
            peak.trial = top.x + next_step(peak)
            work.open[going] = work.open[i]
            work.values[going] = peak.trial
            going = going + 1
    work.count = going
    work.has_begun = 1


@inline
def push(outer: Point, inner: Point, x: float, y: float) -> None:
    """Make (x, y) the inner point of a flank, and the inner point its outer one."""
    outer.x, outer.y, inner.x, inner.y = inner.x, inner.y, x, y


@inline
def take_in(peak: Peak, height: float) -> None:
    """Narrow the bracket by the trial's height. Of trial and top, the lower becomes an end."""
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
    """The signed step from the top to the next trial.

    It leads to the vertex of the parabola through the three inner points. Where one flank is far straighter
    than that parabola, the peak is taken for a kink, and the step leads to where two lines meet. As in
    Brent's method, golden section takes over unless the steps keep halving.
    """
    width_below = peak.top.x - peak.low.x
    width_above = peak.high.x - peak.top.x
    outer_slope_below = slope(peak.before, peak.low)
    slope_below = slope(peak.low, peak.top)
    slope_above = slope(peak.top, peak.high)
    outer_slope_above = slope(peak.high, peak.after)
    curvature = (slope_below - slope_above) / (width_below + width_above)
    to_far_end = width_above if width_above > width_below else -width_below
    curvature_below = abs(outer_slope_below - slope_below) / (peak.top.x - peak.before.x)
    curvature_above = abs(slope_above - outer_slope_above) / (peak.after.x - peak.top.x)
    step = (slope_below / curvature - width_below) / 2
    if 4 * min(curvature_below, curvature_above) < curvature:
        # A kink above the top is where the line through low and top meets that through high and after.
        # One below it is where the line through top and high meets that through before and low.
        # Taking the wrong side gives a step of almost nothing, so the longer step wins.
        step_up = width_above * (slope_above - outer_slope_above) / (slope_below - outer_slope_above)
        step_down = width_below * (slope_below - outer_slope_below) / (outer_slope_below - slope_above)
        step = step_down if abs(step_down) > abs(step_up) or math.isnan(step_up) else step_up
    # A shorter step would change the height by less than its noise.
    least_step = min(math.sqrt(peak.blur / curvature), abs(to_far_end) / 2)
    step = math.copysign(least_step, to_far_end) if abs(step) < least_step else step
    if 0 < abs(step) < peak.earlier_step / 2 and -width_below < step < width_above and curvature < math.inf:
        peak.earlier_step, peak.last_step = peak.last_step, abs(step)
        return step
    peak.earlier_step = peak.last_step = abs(to_far_end)
    return GOLDEN * to_far_end
