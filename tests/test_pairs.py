"""Every pair of features on a small case. Most faults are two features meeting.

All that is shown is held against `solve`, which is asked afresh with the keys that a user would give.
"""

import html
import re
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from remanatlas.analysis.plans.comparison import Comparison
from remanatlas.grid.study import single_case
from remanatlas.narrative import features
from remanatlas.narrative.story import Story
from remanatlas.schema import dimensions
from support import CORE

TWO = dict(north=dict(supply=60), south=dict(supply=8, base_cost=1))
HOURS = dict(workshop_hours=10, base_hours=1, reman_hours=1)
SEASON = dict(periods=dict(shortage_penalty=[0, 1, 3]))
GRADES = dict(quality="empirical", quality_data=[*"ABC"], quality_grades=dict(A=0.2, B=0.5, C=0.9))
SOURCES = dict(near=dict(grading_accuracy=0.9), far=dict(base_cost=0.5))
FEATURES = {
    "fixed demand": dict(demand="fixed", demand_high=None, demand_low=None, demand_size=12),
    "grades": dict(quality="empirical", quality_data=[0.2, 0.5, 0.9]),
    "outlets": dict(reuse_price=6, reuse_cost=20),
    "capacity": dict(capacity=7),
    "a risk level": dict(risk_level=0.4),
    "a given effort": dict(given_effort=0.8),
    "a given quantity": dict(given_effort=0.8, given_offered=4),
    "stock": dict(holding_cost=1),
    "an opening stock": dict(opening_stock=3),
    "a choice": dict(choose=dict(grading_cost=(0.1, 1)), grading_cost=0.5),
    "periods": SEASON,
    "sites": dict(sites=TWO, shipping_cost=0.3),
    "products": dict(products=TWO),
    "hours": HOURS,
    "a fixed price": dict(acquisition="fixed", core_price=0.7, effort_scale=None),
    "bounds": dict(effort_low=0.5, effort_high=1.1),
    "a yield": dict(repair_yield=0.8, scrap_value=0.2),
    "yields by grade": GRADES | dict(repair_yield=dict(A=0.3, B=0.9, C=0.8)),
    "an accuracy": dict(grading_accuracy=0.7),
    "a given rule": dict(given_effort=0.8, given_threshold=0.6),
    "sources": dict(sources=SOURCES),
    "stock in hand": dict(holding_cost=1, opening_stock=3),
    "a workshop over time": dict(
        products=TWO,
        holding_cost=1,
        demand="fixed",
        demand_high=None,
        demand_low=None,
        demand_size="4 * period",
    )
    | SEASON
    | HOURS,
}
CHANCE = dict(states=dict(states=TWO), uncertain=dict(uncertain=dict(supply="uniform(10, 40)")))
FEATURES |= CHANCE
FEATURES["variants"] = dict(
    variants=dict(other=dict(price=12)), define=dict(edge="other.total_profit - total_profit")
)
REFUSED = {
    ("products", "sites"),
    ("sources", "sites"),
    ("sites", "periods"),
    ("stock", "sites"),
    ("a given quantity", "sites"),
    ("states", "uncertain"),
    *product(CHANCE, ("sites", "products", "periods", "stock", "sources", "a risk level")),
    *(("a risk level", other) for other in ("periods", "sites", "products", "stock", "hours")),
}
KEYS = {
    "stock": ("holding_cost", "opening_stock"),
    "hours": HOURS,
    "a risk level": ["risk_level"],
    "a given quantity": ["given_offered"],
}


def case_of(pair):
    keys = CORE | dict(demand="uniform", demand_low=0, demand_high=20) | FEATURES[pair[0]] | FEATURES[pair[1]]
    return {key: value for key, value in keys.items() if value is not None}


def is_refused(pair):
    case = case_of(pair)
    return any(all(case.keys() & KEYS.get(feature, [feature]) for feature in both) for both in REFUSED)


# These have errors of their own.
APART = [("a fixed price", "bounds"), ("outlets", "yields by grade")]
PAIRS = [pair for pair in combinations(FEATURES, 2) if pair not in APART]
ALLOWED = [pair for pair in PAIRS if not is_refused(pair)]


def without(case, *keys):
    return {key: value for key, value in case.items() if key not in keys}


class Truth:
    """The best plan and today's, from `solve` alone."""

    def __init__(self, case):
        self.case = case
        self.has_members = bool(case.keys() & {"sites", "products"})
        self.is_given = "given_effort" in case
        self.has_today = self.is_given or "choose" in case
        self.today = without(case, "choose")
        self.best = without(self.today, "given_effort", "given_offered", "given_threshold")
        if "choose" in case:  # Cheaper grading is always better.
            self.best["grading_cost"] = 0.1
        self.plan = ra.solve(**self.best, variables=["all", "total_profit", "stock"])
        is_exact = case["demand"] == "fixed" or not case.keys() & {"holding_cost", "opening_stock"}
        self.error = 1e-6 if is_exact else 2e-3

    def long_run(self, keys):
        return without(keys, "opening_stock") if "holding_cost" in keys and "periods" not in keys else keys

    def objective(self, keys, **changes):
        name = "tail_profit" if "risk_level" in keys else "total_profit"
        return np.ravel(ra.solve(**self.long_run(keys | changes), variables=name)[name])[0]

    @property
    def objective_words(self):
        if "risk_level" in self.case:
            return "profit in bad times"
        if self.case.keys() & CHANCE:
            return "mean profit"
        words = "total profit" if self.has_members or "periods" in self.case else "profit"
        return f"long-run {words}" if self.long_run(self.case) != self.case else words

    def summed(self, name, plan=None):
        values = self.by_firm(name, plan)
        if "states" in self.case:
            return values.mean(axis=0)
        return values.sum(axis=0) if self.has_members else values

    def by_firm(self, name, plan=None):
        values = (plan or self.plan)[name]
        if "sources" not in self.case:
            return values
        axis = int(self.has_members)
        return values.sum(axis) if name in ("offered", "hours") else values.take(0, axis)

    def agrees(self, found, expected):
        assert_allclose(found, expected, self.error, 20 * self.error)


def figures_after(words, text):
    return [float(x.replace(",", "")) for x in re.findall(words + r" (-?[\d,]*\.?\d+(?:e-?\d+)?)", text)]


def check_sentences(truth, text):
    """Figures have at least three digits."""
    case, plan = truth.case, truth.plan

    def says(words, value):
        assert_allclose(figures_after(words, text)[:1], [value], 6e-3, 2e-3, err_msg=words)

    if "periods" in case:
        says(r"profit over all 3 periods is", np.ravel(plan.total_profit)[0])
    if not (truth.has_members and "periods" in case):
        says("a profit of", np.ravel(truth.summed("profit"))[0])
    if truth.long_run(case) != case:
        says("In the long run, the mean profit is", truth.objective(truth.best))
    if "base_hours" in case and not case.keys() & CHANCE:
        says("[Tt]he work takes", np.sum(plan.hours))
    if "risk_level" in case:
        says("outcomes, the mean profit is", truth.summed("tail_profit"))
    assert ("oday" in text) == truth.has_today
    if truth.has_today:
        gain = truth.objective(truth.best) - truth.objective(truth.today)
        says("The best plan gains" if gain > 0 else "Today's plan earns", abs(gain))
    if truth.has_today and "base_hours" in case:
        says("(?:It|Today's plan) takes", np.sum(truth.summed("hours", ra.solve(**truth.today))))


def check_chart(truth, chart):
    best, plan, agrees = truth.best, truth.plan, truth.agrees
    series, middle = [*chart.series.values()], len(chart.x if chart.x is not None else ()) // 2
    match chart.kind, chart.heading:
        case "curve", heading:
            assert chart.labels[1].lower() == truth.objective_words
            agrees(chart.marks["best"][1], truth.objective(best))
            allowed = (chart.x >= 0.5) & (chart.x <= 1.1) if "Allowed" in chart.caption else ...
            agrees(np.nanmax(series[0][allowed]), truth.objective(best))
            if heading != "How many to remanufacture":
                key = "given_effort" if heading == "What to offer for a core" else "grading_cost"
                agrees(series[0][middle], truth.objective(best, **{key: chart.x[middle]}))
            if "today" in chart.marks:
                agrees(chart.marks["today"][1], truth.objective(truth.today))
        case "swings", _:
            assert chart.labels[0] == f"Change in {truth.objective_words}"
            bars = dict(zip(chart.x, series[1], strict=True))
            moves = {"Price": dict(price=11), "Demand": dict(demand_scale=1.1)}
            moves["Wear"] = {
                key: 1.1 * best[key] for key in best.keys() & {"reman_cost", "reman_hours", "reuse_cost"}
            }
            for label, change in moves.items():
                rise = truth.objective(best, **change) - truth.objective(best)
                agrees(bars.get(label, 0), rise)
        case "lines", "How many to remanufacture" | "What to offer":
            there = ra.solve(**best | dict(opening_stock=chart.x[middle]))
            expected = there.effort if chart.heading == "What to offer" else truth.summed("offered", there)
            agrees(series[0][middle], np.ravel(expected)[0])
        case "lines", "Stock, demand and production":
            demand = truth.summed("sales") + truth.summed("shortage")
            agrees(series, [truth.summed("offered"), demand, truth.summed("stock")])
        case "lines", "Hours over time":
            agrees(series, [truth.summed("hours"), [10] * 3])
        case "lines", heading:
            agrees(
                series[0],
                truth.summed({"The offer over time": "effort", "Profit over time": "profit"}[heading]),
            )
        case "bars", "Units by source":
            by_source = np.moveaxis(plan.offered, int(truth.has_members), 0).reshape(2, -1).sum(axis=1)
            agrees(series[0], by_source[[[*SOURCES].index(name) for name in chart.x]])
        case "bars", heading:
            order = [[*TWO].index(name) for name in chart.x]
            agrees(
                series[0], truth.by_firm("offered" if heading == "Production and demand" else "profit")[order]
            )
        case "spread", "Demand":
            assert_allclose(series[0].mean(), plan.sales + plan.shortage, 1e-4)
        case "spread", _:
            assert chart.labels[0] == "Profit"
            assert_allclose(
                chart.series["best"].mean(), truth.summed("profit"), 5e-3 if best.keys() & CHANCE else 1e-4
            )
        case _:
            assert chart.kind == "map" and chart.marks["firm"] == (best["reman_cost"], best["supply"])


def tables_of(page):
    def cells(row):
        found = re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row)
        return [html.unescape(re.sub("<.*?>", "", cell)) for cell in found]

    return [
        [*map(cells, re.findall("<tr>(.*?)</tr>", table))]
        for table in re.findall(r"(?s)<table.*?</table>", page)
    ]


def check_price_list(truth, units, shows):
    """A steady state lists the plan at its mean stock."""
    plan, best = truth.plan, truth.best
    if "holding_cost" in best and best.keys().isdisjoint(["periods", "opening_stock", "products"]):
        plan = ra.solve(**best, opening_stock=plan.stock[0])
    elif "holding_cost" in best and best.keys().isdisjoint(["periods", "opening_stock"]):
        plan = {
            "offered": np.array(
                [ra.solve(**best, opening_stock=x[0]).offered[k] for k, x in enumerate(plan.stock)]
            )
        }
    shows(units, plan["offered"].reshape(len(units), -1)[:, 0])


def check_tables(truth, page):
    def shows(texts, values):
        assert_allclose([float(text.replace(",", "")) for text in texts], values, 6e-3, 2e-3)

    seen = []
    for header, *rows in tables_of(page):
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        is_by_workshop = header[0] == "Period" and header[1].startswith(("north", "near"))
        seen.append(
            "workshop"
            if is_by_workshop
            else header[1]
            if header[1] == "Today"
            else header[0].partition(",")[0]
        )
        if seen[-1] == "Today":
            assert ("long run" in header[0]) == (truth.long_run(truth.case) != truth.case)
            plans = [ra.solve(**truth.long_run(keys)) for keys in (truth.today, truth.best)]
            shows(
                next(row for row in rows if row[0] == "Profit")[1:3],
                [np.mean(truth.summed("profit", x)) for x in plans],
            )
        elif seen[-1] == "Period":
            shows(columns["Units remanufactured"], truth.summed("offered"))
            shows(columns["Profit"], truth.summed("profit"))
        elif seen[-1] == "workshop":
            name = "effort" if seen.count("workshop") == 2 else "offered"
            shows(columns[header[-1]], truth.plan[name].reshape(-1, 3)[-1])
        elif seen[-1] == "State":
            shows(columns["Profit"], truth.plan.profit)
        elif seen[-1] == "Variant":
            if "choose" not in truth.case:
                shows(columns["Result"], [truth.objective(truth.case, price=price) for price in (10, 12)])
        elif header[-1] == "Grading rule":
            check_price_list(truth, columns["Units remanufactured"], shows)
        elif seen[-1] in ("Site", "Product"):
            shows(columns["Profit"], truth.by_firm("profit").reshape(2, -1).sum(axis=1))
        elif not truth.has_members:
            stocks = [float(text.split()[0]) for text in columns["At a stock of"]]
            made = ra.solve(**truth.best | dict(opening_stock=stocks)).offered
            made = made.sum(axis=1) if "sources" in truth.case else made
            shows(
                columns["expected units"],
                made.reshape(len(stocks), -1)[:, 0],
            )
    assert ("Today" in seen, "Period" in seen) == (truth.has_today, "periods" in truth.case)
    assert ("Grading rule" in page) == bool(truth.case.keys() & {"sources", "states"})


@pytest.mark.slow
@pytest.mark.parametrize("pair", ALLOWED, ids=" with ".join)
def test_all_that_is_shown_agrees_with_solve(cli, pair):
    case = case_of(pair)
    truth, plan = Truth(case), ra.solve(**case)
    check_sentences(truth, " ".join(plan.explain().split()))

    plan.report("plan.html")
    page = Path("plan.html").read_text("utf-8")
    words = html.unescape(" ".join(re.sub(r"(?s)<style.*</style>|<.*?>", " ", page).split()))
    assert not re.search(r"\b(nan|inf|None)\b", words)
    check_sentences(truth, words)
    check_tables(truth, page)
    for chart in features.charts(Story.of(Comparison.of(single_case(case)))):
        check_chart(truth, chart)

    ra.Sweep(**case | dict(reman_cost=[5, 9])).to_zarr("cube", ["all", "grading_value", "foresight_value"])
    stored = ra.open_atlas("cube").sel(reman_cost=5)
    for name in "effort", "offered", "profit":
        truth.agrees(stored[name], plan[name])
    verified = cli("verify", "cube")
    assert verified.status == 0, verified.out


@pytest.mark.parametrize("pair", [*filter(is_refused, PAIRS)], ids=" with ".join)
def test_a_refused_pair_is_named(pair):
    case = case_of(pair)
    with pytest.raises(ValueError, match=r"^\w+ does not go with \w+: .+\. Remove one\.$") as refusal:
        ra.solve(**case)
    first, *_, second = str(refusal.value).partition(":")[0].split()
    assert {first, second} <= case.keys()


def test_the_declared_refusals_are_those_that_are_tried():
    declared = {(refusal.feature, other) for refusal in dimensions.REFUSALS for other in refusal.others}
    assert declared == REFUSED
