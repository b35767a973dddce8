"""The steady state with the paper's workshop, as an expert in NumPy or QuantEcon would solve it.

`sales(y)` is the mean of min(D, y). All points share it, so a mean over demand is one matrix product.
"""

import numpy as np
from scipy import linalg


def workshop(w, c, n, m):
    """The quantity that is made at the price w, and its cost."""
    t = np.minimum(w / c, 1.0)
    half_cost = 0.5 * c * t
    effort = np.minimum(0.5 * t * (w - half_cost), m)
    acquired = effort * (n / m)
    return acquired * t, acquired * (effort + half_cost * t)


def on_lattice(sales, width, size):
    """The nodes, P(D > y) in each cell, and the chances of going from each offer to each closing stock."""
    nodes = np.linspace(0, width, size + 1)
    tails = np.diff(sales(nodes)) / nodes[1]
    closing = np.tril(linalg.toeplitz(-np.diff(tails, prepend=1, append=0)))
    closing[1:, 0], closing[0, 0] = tails, 1
    return nodes, tails, closing


def interpolate(at, xs, ys, span):
    """Row by row, in one call: the rows are laid end to end."""
    shifts = span * np.arange(len(xs))[:, None]
    return np.interp(np.clip(at, xs[:, :1], xs[:, -1:]) + shifts, (xs + shifts).ravel(), ys.ravel())


def settle(step, state, tolerance):
    """Repeat `step` on the rows that still move."""
    rows, moving = np.arange(len(state)), state
    while rows.size:
        moving, moved = step(moving, rows)
        state[rows] = moving
        rows, moving = rows[moved > tolerance], moving[moved > tolerance]
    return state


def endogenous_grid(p, c, n, m, holding, discount, sales, width, size, tolerance):
    """Our method on one lattice, in pieces that stay in the CPU's cache. It does not estimate its error."""
    nodes, tails, closing = on_lattice(sales, width, size)
    middles, span = nodes[1:] - nodes[1] / 2, width + n.max() + 1
    spread = np.triu(linalg.toeplitz(-np.diff(tails, prepend=1)))

    def solve(c, n):
        def offers(worth, rows):
            value = np.maximum(discount * worth - holding, 0) @ spread + p * tails
            t = np.minimum(value / c[rows], 1.0)
            return middles - np.minimum(t * (value - 0.5 * c[rows] * t), 2 * m) * t * n[rows] / (2 * m), value

        def back(worth, rows):
            new = interpolate(middles, *offers(worth, rows), span)
            return new, np.abs(new - worth).max(axis=1) / holding

        worth = settle(back, np.minimum(c, p) * (1 - middles / width), tolerance)
        made, cost = workshop(interpolate(nodes, *offers(worth, slice(None)), span), c, n, m)
        place = np.minimum((nodes + made) / nodes[1], size - 1e-9)
        below, above = place.astype(int), place % 1

        def forward(mass, rows):
            cells, upper = (
                (below[rows] + (size + 1) * np.arange(rows.size)[:, None]).ravel(),
                mass * above[rows],
            )
            offered = np.bincount(cells, (mass - upper).ravel(), mass.size)
            offered[1:] += np.bincount(cells, upper.ravel(), mass.size)[:-1]
            new = offered.reshape(mass.shape) @ closing
            return new, np.abs(new - mass).sum(axis=1)

        mass = settle(forward, np.tile(closing[size // 2], (len(c), 1)), tolerance / 30)
        offered, stock = (mass * made).sum(axis=1), mass @ nodes
        return offered, stock, p * offered - (mass * cost).sum(axis=1) - holding * stock

    count = -(-c.size * size // 2**14)
    found = map(solve, np.array_split(c[:, None], count), np.array_split(n[:, None], count))
    return dict(zip(("offered", "stock", "profit"), np.hstack([*found]), strict=True))


def discrete_dp(p, c, n, m, holding, discount, sales, width, size):
    """One point, by QuantEcon's policy iteration over the feasible pairs of stock and offer."""
    from quantecon.markov import DiscreteDP

    nodes, _, closing = on_lattice(sales, width, size)
    costs = np.interp(nodes, *workshop(np.linspace(0, p, 4096), c, n, m), right=1e9)
    stock, offer = np.triu_indices(size + 1)
    stock, offer = (index[costs[offer - stock] < 1e9] for index in (stock, offer))
    gains = (p * sales(nodes) - holding * closing @ nodes)[offer] - costs[offer - stock]
    found = DiscreteDP(gains, closing[offer], discount, stock, offer).solve("policy_iteration")
    mass = found.mc.stationary_distributions[0]
    made = found.sigma - np.arange(size + 1)
    offered, stock = mass @ nodes[made], mass @ nodes
    return dict(offered=offered, stock=stock, profit=p * offered - mass @ costs[made] - holding * stock)
