"""A lost-sales inventory model, by stochastic dynamic programming. Its Bellman equation is

    V(x) = max over q of  -C(q) + E[max over s, z of  p·s - ℓ·(D - s) + h·(x + q - s - z) - k·z + δ·V_next(z)]

Only the slope w = V′ is kept, on a lattice that is refined until its own error is small enough.

docs/model/stock.md states it under "The Bellman equation".
"""
