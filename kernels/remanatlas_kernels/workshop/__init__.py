"""The workshop: it acquires, grades and routes cores, and sells finished units at the internal price w.

    maximise over e  γ(e)·N·(v(w) - e),  where a core is worth v(w) = E[(w - c₀ - r - c·X)⁺] + r - g

It knows nothing of demand or the price of sale. `entry` is the way in.

docs/model/one-period.md derives it under "One equation".
"""
