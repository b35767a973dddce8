"""The only caller of the solvers: it answers a `Problem`."""
