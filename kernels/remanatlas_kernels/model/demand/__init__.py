"""Demand distributions G, a module each. Own parameters are the first rows of `lanes.demand`.

Stages:
    prepare  (optional) fills the module's scratch rows.
    wanted   takes `tail` and `head` = 1 - tail, and sets `wanted`, the least q with P(D > q) <= tail, and
             `wanted_slope` = -dq / d tail. If q jumps it also sets `tail_below` and `tail_above`, the
             nearest jumps. `wanted` may run on below zero. It may pass over lanes that are not `active`.
    chance   (optional, for speed) takes `offered` q, and sets `tail` = P(D > q), the `density` at q and
             `density_slope` = d log density / d log q. `prepare` then sets `typical`, a q to start from.
    sell     takes `offered` q, and sets `sales` = E[min(q, D)] and `shortage` = E[(D - q)⁺].

For the audit, in plain NumPy: `audit(q, *parameters)` returns P(D > q), the sales and the mean demand.
"""
