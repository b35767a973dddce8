"""Synthetic records whose truth is known: at an offer of e come e² cores, and the usual offer is 10."""

import numpy as np
import pandas as pd

WEEKS = 24
MONDAYS = pd.date_range("2024-01-01", periods=WEEKS, freq="7D")
MOVES = np.resize([0.9, 1, 1.1, 1], WEEKS)
OFFERS = pd.DataFrame(dict(date=MONDAYS, offer=10 * MOVES, cores=(10 * MOVES) ** 2))
READ_OFFERS = dict(offers_column="offer", offers_acquired="cores", offers_date="date", demand_period="week")
# Every repair costs 4, so a core is worth 16, and the best offer is two thirds of that.
FIRM = dict(price=20, reman_cost=4, quality="empirical", quality_data=[1])
BEST_OFFER = 32 / 3


def earned(offer):
    """By that firm, if demand is no limit."""
    return (16 - offer) * offer**2


def offers(table=OFFERS, **columns):
    return READ_OFFERS | dict(offers_data=table.assign(**columns))


def demand(units):
    dates = pd.date_range(MONDAYS[0], periods=np.size(units) if np.ndim(units) else WEEKS, freq="7D")
    keys = dict(demand="empirical", demand_date="date", demand_period="week", demand_column="units")
    return keys | dict(demand_data=pd.DataFrame(dict(date=dates, units=units)))


def log_of(table, **columns):
    """A row for each core, spread over the days of its week."""
    rows = table.assign(**columns).loc[table.index.repeat(table.cores.round().astype(int))]
    days = pd.to_timedelta(rows.groupby(level=0).cumcount() % 7, "D")
    return rows.assign(date=rows.date + days).drop(columns="cores").reset_index(drop=True)
