"""The sales desk: a newsvendor who buys finished units at the internal price w.

    maximise over q  p·E[min(q, D)] + h·E[(q - D)⁺] - ℓ·E[(D - q)⁺] - w·q

It knows nothing of cores. `entry` is the way in.

docs/model/one-period.md derives it under "One equation".
"""
