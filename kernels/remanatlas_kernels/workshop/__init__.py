"""Acquire, grade and route cores. It knows nothing of demand or the price of sale. `entry` is the way in."""
