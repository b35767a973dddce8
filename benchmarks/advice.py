"""Does the advice pay? Follow it in simulated firms, which give it only their exports and one spec.

Each firm plans anew every week for half a year, as its records grow. Today's practice and a rule that is
tuned on the truth meet the same luck. Arguments give the number of firms, and the first seed.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import remanatlas as ra
from simulated_firm import GRADES, PAST, Books, Firm, Rule

FIRMS = 24
FIRST_SEED = 100
WEEKS = 26
CEILINGS = (0.5, 1, 2, 3, 6)  # In weeks of demand.


def rule_in(plan, books):
    """The plan's offers, and its share of repairs as the cheapest grades of the firm's records."""
    firm = books.firm
    shape = (-1, len(firm.models), len(GRADES) if firm.pays_by_grade else 1)
    offers, rates = plan.effort.reshape(shape), plan.reman_rate.reshape(shape)
    if not firm.pays_by_grade:
        purchases = pd.concat(books.purchases, ignore_index=True)
        mix = pd.crosstab(purchases.model, purchases.grade, normalize="index").to_numpy()
        rates = np.clip((rates - (mix.cumsum(axis=1) - mix)) / mix, 0, 1)
    return offers + 0 * rates, rates


def todays_best(firm, weeks, stock):
    """Today's practice, which gets the credit of selling off its surplus as well as can be."""

    def with_ceiling(cover):
        return lambda week, stock: firm.today(week, stock)._replace(
            ceiling=cover * firm.demand * firm.demands[week]
        )

    luck = firm.luck(60, seed=[PAST, 2])
    return max(map(with_ceiling, CEILINGS), key=lambda policy: firm.earns(policy, weeks, luck, stock).mean())


def true_gain(books):
    """What the first week's rule gains in the long run, if all weeks are like that one."""
    firm = books.firm.frozen_at(PAST)
    levels = np.linspace(0, 6 * firm.demand.max(), 121)
    offers, repaired = rule_in(ra.solve(**books.spec(PAST), opening_stock=levels), books)
    models = np.arange(len(firm.models))

    def advice(week, stock):
        nearest = np.rint(stock / levels[1]).astype(int).clip(0, len(levels) - 1)
        return Rule(offers[nearest, models], repaired[nearest, models], firm.sensible_ceiling(week))

    weeks = range(len(firm.levels))
    luck = firm.luck(200, seed=[PAST, 3])
    today = todays_best(firm, weeks, firm.demand)
    return (firm.earns(advice, weeks, luck, firm.demand) - firm.earns(today, weeks, luck, firm.demand)).mean()


def following(books, promises, makes_trials):
    """The policy of a firm that plans anew each week, and notes what each plan promises."""
    firm = books.firm

    def policy(week, stock):
        keys = books.spec(week)
        promises.append(ra.solve(**keys, variables="total_profit").total_profit.flat[0])
        for own, units in zip(keys["products"].values(), stock[0], strict=True):
            own["opening_stock"] = units
        plan = ra.solve(**keys, define=dict(below="effort_high - effort", above="effort - effort_low"))
        offers, repaired = rule_in(plan, books)
        if makes_trials and week % 2:  # As the plan says, where an offer stops at an end of those tried.
            is_highest, is_lowest = np.isclose([plan.below, plan.above], 0)
            offers = offers * (1 + 0.1 * is_highest - 0.1 * is_lowest).reshape(len(firm.models), -1)
        rule = Rule(offers, repaired, firm.sensible_ceiling(week))
        books.enter(week, stock, rule)
        return rule

    return policy


def trial(seed, count=WEEKS):
    """The weekly figures of one firm."""
    logging.getLogger("remanatlas").setLevel(logging.ERROR)
    firm = Firm.drawn(seed)
    books = Books(firm, seed)
    gain = ra.solve(**books.spec_with_today(PAST)).gain()
    found = dict(low=gain.low, high=gain.high, true_gain=true_gain(books))
    promises = []
    weeks = range(PAST, PAST + count)
    stock = np.minimum(books.stock, firm.demand)
    policies = dict(
        advice=following(books, promises, makes_trials=True),
        no_trials=following(Books(firm, seed), [], makes_trials=False),
        today=todays_best(firm, weeks, stock),
        tuned=firm.tuned(weeks, stock),
    )
    found |= {name: firm.earns(policy, weeks, books.luck, stock).item() for name, policy in policies.items()}
    return found | dict(promise=np.mean(promises), by_grade=firm.pays_by_grade)


def summarise(trials):
    shares = pd.DataFrame(
        {
            "over today": trials.advice / trials.today - 1,
            "short of the tuned best": 1 - trials.advice / trials.tuned,
            "without trials": 1 - trials.no_trials / trials.tuned,
            "error of the promise": trials.promise / trials.advice - 1,
        }
    )
    print(pd.concat([trials.round(), (100 * shares).round(1)], axis=1).to_string())
    shares["size of that error"] = shares["error of the promise"].abs()
    print(f"\nIn per cent, over {len(trials)} simulated firms:")
    print((100 * shares.agg(["median", "mean", "min", "max"]).T).round(1).to_string())
    for is_by_grade, short in shares["short of the tuned best"].groupby(trials.by_grade):
        kind = "an offer for each grade" if is_by_grade else "one offer"
        within = f"{(short <= 0.03).sum()} of {len(short)} are within 3 %"
        print(f"With {kind}, {within}; the median is {short.median():.1%}.")
    print(f"The advice earns more than today's practice in {(trials.advice > trials.today).sum()}.")
    held = trials.true_gain.between(trials.low, trials.high).sum()
    print(f"The interval holds the rule's true gain in {held}.")
    realised = (trials.advice - trials.today).between(trials.low, trials.high).sum()
    print(
        f"It holds what the following {WEEKS} weeks gained, with their luck, trend and season, in {realised}."
    )


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(FIRMS, FIRST_SEED)[len(sys.argv) - 1 :]]
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        summarise(pd.DataFrame(pool.map(trial, seeds), seeds))
