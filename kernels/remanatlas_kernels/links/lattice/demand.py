"""Demand on a lattice, and means over it. Expected sales are exact at every node."""

from ...machine.case_inputs import fill
from ...machine.intrinsics import STRIP, call, from_bits, sliding_sums
from ...machine.jit import helper
from ...machine.lanes import WIDTH, Array
from ...machine.pointers import floats_of, shifted
from ...special.elementary import at_most, clip, ratio
from .record import Period, Work

NO_CHANCE = 1e-12
BACK, FORWARD = -1, 1


@helper
def ask(work: Work, period: Period, needs_chances: int, count: int) -> None:
    """Have the desk appraise the offers in its first `count` lanes.

    It knows demand without its scale, so the offers are divided by that, and the answers lack it too.
    """
    lanes = work.appraisal
    fill(work.desk, floats_of(lanes), period.terms.case, 0, count)
    for i in range(count):
        lanes.outlook.offered[i] = ratio(lanes.outlook.offered[i], period.demand.scale)
    lanes.needs_chances = needs_chances
    call(work.appraise, lanes, count)


@helper
def tabulate(work: Work, period: Period, tails: Array) -> None:
    """Set tails[k] to the mean of P(D > y) over cell k, which is the slope of expected sales across it."""
    outlook = work.appraisal.outlook
    step = period.step
    last_tail = 1.0
    for first in range(0, work.size, WIDTH - 1):
        cells = min(work.size - first, WIDTH - 1)
        if last_tail == 0:
            for i in range(cells):
                tails[first + i] = 0.0
            continue
        for i in range(cells + 1):
            outlook.offered[i] = period.demand.low + (first + i) * step
        ask(work, period, 0, cells + 1)
        sold = outlook.sales
        short = outlook.shortage
        per_step = period.demand.scale / step
        for i in range(cells):
            # Sales rise as shortage falls, and the smaller of the two keeps more digits.
            extra_sales = sold[i + 1] - sold[i] if sold[i] < short[i] else short[i] - short[i + 1]
            last_tail = tails[first + i] = clip(extra_sales * per_step, 0.0, last_tail)


@helper
def list_chances(work: Work, tails: Array, direction: int) -> None:
    """List the nodes of demand that have any chance, for `mean_over_demand` in this direction.

    `chances` gets their probabilities, `shifts` their signed offsets as bits, and `within` their count up to
    the end of each strip.
    """
    count, last_tail = 0, 1.0
    for strip in range(work.size // STRIP):
        for k in range(strip * STRIP, (strip + 1) * STRIP):
            work.chances[count], work.shifts[count] = last_tail - tails[k], from_bits(direction * k)
            # An entry with no chance is overwritten by the next.
            count = count + (last_tail - tails[k] > NO_CHANCE)
            last_tail = at_most(tails[k], last_tail)
        work.within[strip] = count


@helper
def mean_over_demand(work: Work, values: Array, direction: int) -> None:
    """Set sums[k] to the mean of values[k - D] going BACK, or of values[k + D]. Outside, values are 0."""
    strips = work.size // STRIP
    for k in range(STRIP):
        values[-1 - k if direction == BACK else work.size + k] = 0.0
    for strip in range(strips):
        count, k = int(work.within[strip if direction == BACK else strips - 1 - strip]), strip * STRIP
        sliding_sums(shifted(work.sums, k), shifted(values, k), work.chances, work.shifts, count)
