"""Acquisition curves γ(e). Each has a module, which ends in its FAMILY.

The firm is a monopsonist: it raises the offer e until the marginal cost of a core, e + γ(e)/γ′(e), equals
the core's worth v.

docs/model/one-period.md derives it under "One equation".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...machine.lanes import Record, Row
from ...tables.choice import load


class Family(NamedTuple):
    """What a family offers. Each stage takes its record first, and the number of lanes last."""

    record: Any  # It starts with the parameters, in their declared order.
    prepare: Callable[..., None]  # (curve, scale, reach): works out its constants, and fills the `Reach`.
    respond: Callable[..., None]  # (curve, scale, core_value, response): the best effort for a v >= 0.
    audit: Callable[..., Any]  # (effort, scale, *parameters), in plain NumPy: γ and the marginal cost.
    # (curve, scale, rate, effort): the effort that yields a rate. None if the cores are bought already.
    invert: Callable[..., None] | None = None


def family(name: str) -> Family:
    return load(__name__, name).FAMILY


class Reach(Record):
    """The two ends of an acquisition curve."""

    first_core_cost: Row  # The marginal cost at γ = 0, which is 0 unless set.
    last_core_cost: Row  # The marginal cost at γ = 1; infinite if γ never gets there.
    faint_rate: Row  # If it can matter: γ at an effort so small that it underflows.


class Response(Record):
    effort: Row
    rate: Row  # γ
    rate_slope: Row  # d log γ / dv
