"""A made-up phone refurbisher, week by week. It shares no code with the product.

It knows what the product must estimate, or does not model at all: a going offer and prices that drift, a
response that levels off, returns that scatter, a mix that varies, repairs that fail, a trend and a season.
Run with a folder, it writes the files of the bundled example.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

MODELS = ("Aster", "Birch", "Cedar")
GRADES = ("A", "B", "C", "D")
PAST = 104  # Weeks of records. All of a firm's numbers are those of the week that follows them.
FUTURE = 60
FIRST_MONDAY = pd.Timestamp("2024-01-01")
YEAR = 365.25 / 7
EXAMPLE = 263  # The seed of a firm with three models and about 50,000 phones.


class Rule(NamedTuple):
    """What to do in one week. The arrays end in axes for the model and the grade."""

    offers: np.ndarray
    repaired: np.ndarray  # The share of each grade.
    ceiling: np.ndarray  # By model: the stock beyond which phones go to a broker.


class Luck(NamedTuple):
    """What chance brings, by week, path and model."""

    market: np.ndarray  # And by grade: the phones that would come at the going offer.
    failures: np.ndarray  # And by grade: a standard normal number.
    demand: np.ndarray


@dataclass(frozen=True)
class Firm:
    price: np.ndarray  # By model, as are the next five.
    going: np.ndarray  # What rivals offer.
    market: np.ndarray  # The phones that come at that offer.
    response: np.ndarray  # The elasticity there.
    demand: np.ndarray
    base_cost: np.ndarray
    hours: np.ndarray  # By grade, as are the next three.
    yields: np.ndarray
    mix: np.ndarray
    worth: np.ndarray  # The going offer for a grade, over that for the model.
    wage: float
    holding_cost: float
    workshop_hours: float
    generosity: float  # Today's offer, over the going one.
    worst_grade: int  # That is repaired today.
    trial: float  # By how much the offer has been varied.
    levels: np.ndarray  # By week: the going offer, over that after the records.
    prices: np.ndarray  # Likewise.
    markets: np.ndarray
    demands: np.ndarray  # By week and model.
    scatter: tuple[float, float]  # Of returns and of demand, beyond that of counting.
    knows_rivals: bool  # Whether its export has the going offer.
    grading_cost: float = 6.0
    scrap_value: float = 15.0

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng([seed, 0])
        between = random.uniform
        count = 1 + seed % 3
        weeks = np.arange(PAST + FUTURE) - PAST
        price = between(180, 520, count).round(-1)
        demand = between(40, 200, count)
        mix = random.dirichlet([12, 16, 10, 6])
        yields = np.sort(between([0.95, 0.88, 0.78, 0.65], [0.99, 0.96, 0.9, 0.8]))[::-1].round(2)
        hours = (np.array([0.3, 0.9, 1.8, 3.2]) * between(0.7, 1.3)).round(1)
        worst_grade = random.integers(1, 4)
        good = (mix * yields)[: worst_grade + 1].sum()
        prices = np.exp(between(-0.007, 0.002) * weeks)
        knows_rivals = bool(random.random() < 0.4)
        wander = np.cumsum(random.normal(0, 0.015 if knows_rivals else 0.003, weeks.size))

        def season(most, size):
            angle = 2 * np.pi * (weeks[:, None] / YEAR + random.random() + between(0, 0.1, size))
            wave = np.sin(angle) + between(0, 0.5) * np.cos(2 * angle)
            return np.exp(between(0, most) * wave + between(-0.004, 0.004, size) * weeks[:, None])

        is_tight = count > 1 and random.random() < 0.4
        return cls(
            price=price,
            going=price * between(0.2, 0.33, count),
            market=demand / good * between(0.75, 1.15, count),
            response=between(1.2, 2.8, count),
            demand=demand,
            base_cost=(price * between(0.06, 0.12, count)).round(),
            hours=hours,
            yields=yields,
            mix=mix,
            worth=np.array([1.3, 1.05, 0.8, 0.5]) if random.random() < 0.5 else np.ones(4),
            wage=round(between(35, 60)),
            holding_cost=round(price.mean() * between(0.006, 0.015), 1),
            workshop_hours=round(demand.sum() * (mix @ hours) * between(0.8, 1.1)) if is_tight else np.inf,
            generosity=between(0.85, 1.15),
            worst_grade=worst_grade,
            trial=between(0.1, 0.2),
            levels=prices * np.exp(wander - wander[PAST]),
            prices=prices,
            markets=season(0.1, 1)[:, 0],
            demands=season(0.25, count),
            scatter=(between(0.08, 0.25), between(0.08, 0.3)),
            knows_rivals=knows_rivals,
        )

    @property
    def models(self):
        return MODELS[: len(self.price)]

    @property
    def pays_by_grade(self):
        return bool(np.ptp(self.worth))

    @property
    def salvage(self):
        return (0.3 * self.price).round()

    def frozen_at(self, week):
        """The same firm, if every week were like this one."""
        paths = ("levels", "prices", "markets", "demands")
        return replace(self, **{name: getattr(self, name)[[week] * len(self.levels)] for name in paths})

    def going_offers(self, week):
        return self.levels[week] * self.going[:, None] * self.worth

    def pull(self, week, offers):
        """The phones that come, over those at the going offer. The firm can win four times those at most."""
        odds = (offers / self.going_offers(week)) ** (self.response[:, None] / 0.75) / 3
        return 4 * odds / (1 + odds)

    def luck(self, paths, seed):
        random = np.random.default_rng(seed)
        shape = (len(self.levels), paths, len(self.price))

        def noise(spread):
            """Its mean is 1, and a week carries a little over into the next."""
            shocks = random.normal(size=shape)
            shocks[1:] = 0.95 * shocks[1:] + 0.312 * shocks[:-1]
            return np.exp(spread * shocks - spread**2 / 2)

        market = self.market * self.markets[:, None, None] * noise(self.scatter[0])
        market = market[..., None] * random.dirichlet(150 * self.mix, shape)
        demand = random.poisson(self.demand * self.demands[:, None] * noise(self.scatter[1]))
        return Luck(random.poisson(market), random.normal(size=market.shape), demand)

    def live(self, week, stock, rule, luck):
        """One week under a rule: the profit, the closing stock, and the phones that came."""
        came = luck.market[week] * self.pull(week, rule.offers)
        tried = came * rule.repaired
        hours = tried.sum(axis=1) * self.hours
        left = self.workshop_hours - (hours.cumsum(axis=1) - hours)  # The bench takes the best grades first.
        tried = tried * np.clip(left / np.maximum(hours, 1e-9), 0, 1)[:, None]
        spread = np.sqrt(tried * self.yields * (1 - self.yields))
        good = np.clip(tried * self.yields + spread * luck.failures[week], 0, tried).sum(axis=-1)
        sold = np.minimum(stock + good, luck.demand[week])
        kept = np.minimum(stock + good - sold, rule.ceiling)
        income = self.prices[week] * (self.price * sold + self.salvage * (stock + good - sold - kept))
        income += self.scrap_value * (came.sum(axis=-1) - good)
        costs = (came * (rule.offers + self.grading_cost)).sum(axis=-1) + self.wage * tried @ self.hours
        costs += self.base_cost * good + self.holding_cost * kept
        return (income - costs).sum(axis=-1), kept, came

    def earns(self, policy, weeks, luck, stock):
        """The mean weekly profit on each path, with the change in stock at what it is worth."""

        def worth(stock):
            soon_sold = np.minimum(stock, 2 * self.demand)
            return (0.7 * self.price * soon_sold + self.salvage * (stock - soon_sold)).sum(axis=-1)

        stock = np.broadcast_to(stock, luck.demand.shape[1:])
        total = -worth(stock) * self.prices[weeks[0]]
        for week in weeks:
            profit, stock, _ = self.live(week, stock, policy(week, stock), luck)
            total += profit
        return (total + worth(stock) * self.prices[weeks[-1]]) / len(weeks)

    def today(self, week, stock):
        """Today's practice: follow the going offer, and repair up to one grade."""
        repaired = np.arange(len(GRADES)) <= self.worst_grade
        return Rule(self.generosity * self.going_offers(week), repaired, self.sensible_ceiling(week))

    def sensible_ceiling(self, week):
        return 6 * self.demand * self.demands[week]

    def tuned(self, weeks, stock):
        """The best policy that a search finds, knowing all of the truth but each week's luck."""
        luck = self.luck(60, seed=[PAST, 1])
        menus = {week: _Menu.of(self, week) for week in weeks}

        def policy_for(knobs):
            flow, ahead, speed, cover, least, most, hour_price, ceiling = knobs

            def policy(week, stock):
                demand = self.demand * self.demands[week]
                later = self.demand * self.demands[week : week + 8].mean(axis=0)
                wanted = flow * demand + ahead * (later - demand) + speed * (cover * demand - stock)
                offers, repaired = menus[week].cheapest(wanted, least, most, hour_price)
                return Rule(offers, repaired, abs(ceiling) * demand)

            return policy

        def loss(knobs):
            return -self.earns(policy_for(knobs), weeks, luck, stock).mean()

        knobs = np.array([1, 0.5, 0.25, 0.7, 0.3, 0.95, 0.2, 6])
        steps = np.diag([0.1, 1, 0.15, 0.5, 0.15, -0.1, 0.5, 3])
        for _ in range(2):  # A fresh simplex gets off any ridge on which the first one stalled.
            options = dict(initial_simplex=np.vstack([knobs, knobs + steps]), maxfev=200)
            knobs = minimize(loss, knobs, method="Nelder-Mead", options=options).x
        return policy_for(knobs)


class _Menu(NamedTuple):
    """A firm's true best offers in one week, by what a phone that comes in is worth."""

    firm: Firm
    week: int
    offers: np.ndarray  # By step, model and grade.
    marginal_costs: np.ndarray

    @classmethod
    def of(cls, firm, week):
        offers = np.geomspace(0.02, 4, 200)[:, None, None] * firm.going_offers(week)
        elasticity = firm.response[:, None] / 0.75 * (1 - firm.pull(week, offers) / 4)
        return cls(firm, week, offers, offers * (1 + 1 / elasticity))

    def cheapest(self, wanted, least, most, hour_price):
        """The offers and repairs that make the `wanted` phones, at a unit's worth within these shares."""
        firm = self.firm
        worths = np.linspace(least, most, 40)[:, None] * firm.price * firm.prices[self.week]
        wage = firm.wage * (1 + (abs(hour_price) if np.isfinite(firm.workshop_hours) else 0))
        gains = firm.yields * (worths - firm.base_cost - firm.scrap_value)[..., None] - wage * firm.hours
        values = firm.scrap_value - firm.grading_cost + np.maximum(gains, 0)
        if not firm.pays_by_grade:
            values = np.broadcast_to((values @ firm.mix)[..., None], values.shape)
        offers = np.empty(values.shape)
        for model, grade in np.ndindex(values.shape[1:]):
            along = (..., model, grade)
            offers[along] = np.interp(values[along], self.marginal_costs[along], self.offers[along])
        came = firm.market[:, None] * firm.markets[self.week] * firm.mix * firm.pull(self.week, offers)
        made = (came * (gains > 0)) @ firm.yields
        steps = np.arange(len(worths))
        models = np.arange(len(firm.price))
        place = np.column_stack([np.interp(wanted[:, k], made[:, k], steps) for k in models])
        below = np.minimum(place.astype(int), steps[-2])
        part = (place - below)[..., None]

        def read(table):
            return (1 - part) * table[below, models] + part * table[below + 1, models]

        return read(offers), read(1.0 * (gains > 0))


class Books:
    """The firm's two exports, which grow by the week."""

    def __init__(self, firm, seed):
        self.firm = firm
        self.random = np.random.default_rng([seed, 2])
        self.luck = firm.luck(1, [seed, 1])
        self.purchases = []
        self.orders = []
        self.stock = np.zeros((1, len(firm.price)))
        for week in range(PAST):
            rule = firm.today(week, self.stock)
            moves = 1 + firm.trial * self.random.choice([-1, 0, 1], (len(firm.price), 1))
            self.stock = self.enter(week, self.stock, rule._replace(offers=(rule.offers * moves).round()))

    def enter(self, week, stock, rule):
        """Live through a week, write it down, and return the closing stock."""
        firm = self.firm
        _, stock, came = firm.live(week, stock, rule, self.luck)
        monday = FIRST_MONDAY + pd.Timedelta(weeks=week)
        counts = np.floor(came[0] + self.random.random(came[0].shape)).astype(int)
        model, grade = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
        columns = dict(
            date=monday + pd.to_timedelta(self.random.integers(0, 7, model.size), "D"),
            model=np.take(MODELS, model),
            grade=np.take(GRADES, grade),
            paid=np.broadcast_to(rule.offers, came.shape)[0][model, grade].round(2),
        )
        if firm.knows_rivals:
            columns["going"] = firm.going_offers(week)[model, grade].round(2)
        self.purchases.append(pd.DataFrame(columns).sort_values("date", kind="stable"))
        by_day = self.random.multinomial(self.luck.demand[week, 0], np.full(7, 1 / 7))
        day, model = np.nonzero(by_day.T)
        dates = monday + pd.to_timedelta(day, "D")
        self.orders.append(
            pd.DataFrame(dict(date=dates, model=np.take(MODELS, model), units=by_day[model, day]))
        )
        return stock

    def write(self, folder):
        for name, weeks in ("purchases", self.purchases), ("orders", self.orders):
            rows = pd.concat(weeks).assign(origin="synthetic")
            rows.to_csv(Path(folder, f"{name}.csv"), index=False, float_format="%g", lineterminator="\n")

    def spec(self, week):
        """The keys that the firm would give in this week, apart from today's practice."""
        firm = self.firm
        purchases = pd.concat(self.purchases, ignore_index=True)
        keys = dict(
            reman_cost=firm.wage,
            grading_cost=firm.grading_cost,
            scrap_value=firm.scrap_value,
            holding_cost=firm.holding_cost,
            demand="empirical",
            demand_data=pd.concat(self.orders, ignore_index=True),
            demand_date="date",
            demand_period="week",
            demand_column="units",
            demand_forecast=True,
            offers_data=purchases,
            offers_date="date",
            offers_column="paid",
            quality_grades=dict(zip(GRADES, firm.hours, strict=True)),
            repair_yield=dict(zip(GRADES, firm.yields, strict=True)),
            products={},
        )
        filters = ["demand_where", "offers_where"]
        if firm.pays_by_grade:
            keys["offers_by"] = "grade"
        else:
            keys |= dict(quality="empirical", quality_data=purchases, quality_column="grade")
            filters.append("quality_where")
        if firm.knows_rivals:
            keys["offers_reference"] = "going"
        if np.isfinite(firm.workshop_hours):
            keys |= dict(workshop_hours=firm.workshop_hours, reman_hours=1)
        for k, model in enumerate(firm.models):
            keys["products"][model] = {key: dict(model=model) for key in filters} | dict(
                price=firm.price[k] * firm.prices[week],
                salvage_value=firm.salvage[k] * firm.prices[week],
                base_cost=firm.base_cost[k],
            )
        return keys

    def spec_with_today(self, week):
        """The same with today's offers and today's worst grade."""
        firm = self.firm
        keys = self.spec(week) | dict(given_threshold=GRADES[firm.worst_grade])
        for own, offers in zip(keys["products"].values(), firm.today(week, None).offers, strict=True):
            if firm.pays_by_grade:
                own["sources"] = {
                    x: dict(given_effort=offer) for x, offer in zip(GRADES, offers, strict=True)
                }
            else:
                own["given_effort"] = offers[0]
        return keys


if __name__ == "__main__":
    Books(Firm.drawn(EXAMPLE), EXAMPLE).write(sys.argv[1])
