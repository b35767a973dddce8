"""Acquisition curves γ(e), a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first, and then the effort scale:

    prepare(curve, scale, last_core_cost)         the marginal cost at γ = 1; infinite if γ never gets there.
    respond(curve, scale, core_value, response)   the best effort when a core is worth v >= 0.
    invert(curve, scale, rate, effort)            the effort that yields a rate.

For the audit, in plain NumPy: `audit(effort, effort_scale, *parameters)` returns γ and the marginal cost.
"""

from ...machine.lanes import Record, Row


class Response(Record):
    effort: Row
    rate: Row  # γ
    rate_slope: Row  # d log γ / dv
