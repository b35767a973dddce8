"""Acquisition curves γ(e), a module each.

A module's record has its name, and starts with its parameters in their declared order. Each stage takes
that record first, and then the effort scale:

    prepare(curve, scale, reach)                  works out its constants.
    respond(curve, scale, core_value, response)   the best effort when a core is worth v >= 0.
    invert(curve, scale, rate, effort)            the effort that yields a rate.

For the audit, in plain NumPy: `audit(effort, effort_scale, *parameters)` returns γ and the marginal cost.
"""

from ...machine.lanes import Record, Row


class Reach(Record):
    first_core_cost: Row  # The marginal cost at γ = 0, which is 0 unless set.
    last_core_cost: Row  # The same at γ = 1; infinite if γ never gets there.
    faint_rate: Row  # If it can matter: γ at an effort so small that it underflows.


class Response(Record):
    effort: Row
    rate: Row  # γ
    rate_slope: Row  # d log γ / dv
