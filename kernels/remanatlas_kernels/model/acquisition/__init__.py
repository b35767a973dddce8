"""Acquisition curves γ(e), a module each. Own parameters are the rows of `lanes.acquisition`.

Stages:
    prepare  sets `last_core_cost`, the marginal cost at γ = 1, or infinity if γ never gets there.
    respond  takes `core_value` v >= 0, and sets the best `effort`, its `acquisition_rate`,
             and `rate_slope` = d log γ / dv.
    invert   sets the `effort` that yields `acquisition_rate`.

For the audit, in plain NumPy: `audit(effort, effort_scale, *parameters)` returns γ and the marginal cost.
"""
