"""Sell finished units. It knows nothing of cores. `entry` is the way in."""
