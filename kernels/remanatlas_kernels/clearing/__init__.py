"""One case, by Lagrangian decomposition: the workshop sells to the desk at an internal price w.

Profit is concave, so the optimum lies at the least w with supply(w) ≥ order(w), the market-clearing price.

docs/model/one-period.md derives it under "One equation".
"""
