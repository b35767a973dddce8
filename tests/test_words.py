"""A plan in words, from the command and from Python."""

import inspect
import json
import pydoc
import re
import runpy
from operator import attrgetter
from pathlib import Path

import jedi
import pytest

import remanatlas as ra
from remanatlas.analysis.plans.comparison import Comparison
from remanatlas.grid.study import single_case
from remanatlas.narrative import features
from remanatlas.narrative.story import Story
from remanatlas.schema.keys import KEYS
from support import BASE, CORE, FIXED, flags


def told(cli, *arguments):
    done = cli("solve", *arguments)
    assert done.status == 0, done.err
    return " ".join(done.out.split())


def test_the_best_plan_comes_first_and_todays_is_no_advice(cli):
    given = [
        *flags(FIXED | dict(demand_size=5)),
        "--given-effort",
        2,
        "--given-offered",
        4,
        "--currency",
        "$",
    ]
    best, today = ra.solve(**FIXED | dict(demand_size=5)), 10 * 4 - 2 * 12 - 5 * 4**2 / (2 * 12)
    text = told(cli, *given)
    assert text.index(f"Pay ${best.effort:.6g} a core") < text.index(
        "Today's plan pays $2 a core, acquires 12"
    )
    assert f"gains ${best.profit - today:.2f} a period, or {100 * (best.profit / today - 1):.0f} %." in text
    assert "Pay $2 " not in text and "given plan: Decisions: scenario 6" in text
    assert json.loads(cli("solve", *given, "--json").out)["profit"] == pytest.approx(today)
    assert "already the best" in told(
        cli, *flags(BASE), "--given-effort", 1.5, "--define", "x=2*given_effort"
    )


def test_todays_price_alone_is_no_plan(cli):
    text = told(cli, *flags(BASE | dict(demand_high="40-2*p")), "--choose", "price=5:19")
    assert "At today's values, the best plan pays 1.5 a core" in text and "Today's plan" not in text


def test_a_firm_that_only_refurbishes_is_not_idle(cli):
    text = told(cli, "phones", "--price", 150, "--refurbish-price", 200, "--capacity", 700)
    assert "refurbish and scrap cores, but remanufacture nothing" in text
    assert "idle" not in text and "sell 0" not in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        # At 5 units, the next sells for 7.5 and costs the cube root of 4·m·c²·q / N.
        (dict(capacity=5), f"is full. Room for one more unit is worth {7.5 - (2500 / 30) ** (1 / 3):.6g}."),
        (dict(capacity=9), "is full, but more room would gain nothing."),
        (dict(capacity=50), "The workshop has room to spare."),
        (dict(capacity=5, periods=2), "full in 2 of 2 periods"),
    ],
)
def test_a_full_workshop(cli, change, words):
    assert words in told(cli, *flags(BASE | change))


@pytest.mark.parametrize(
    "case",
    [["washing-machines-today"], flags(FIXED), flags(BASE | dict(salvage_value=2, capacity=5, base_cost=1))],
)
def test_a_limit_is_no_border(cli, case):
    text = told(cli, *case, "--explain")
    assert not re.search(r"\(254|invalid|\de[-+]\d| 0 \(\d\)", text)


def test_the_ends_of_a_range_in_stability():
    assert ra.stability(**BASE, capacity=5)["capacity"][0] == 0
    assert ra.stability(**BASE | dict(price=1e-3, effort_scale=1e9))["price"][0] == 0


def test_an_unknown_name_gets_its_nearest(cli):
    assert "--reman-cost" in (error := cli("solve", "--cost", 1).err) and error.count("--") < 7
    with pytest.raises(ValueError, match=r"nearest are \w*hours\w*, \w*hours\w*, \w*hours\w*\.$"):
        ra.solve(**BASE, hours=1)


def test_solve_takes_a_spec(tmp_path):
    (path := tmp_path / "s.toml").write_text("p = 10\nc = [5, 6]\nN = 10\nm = 5\nD = 20\nsamples = 9")
    assert ra.solve(path, c=5).profit == ra.solve(str(path), reman_cost=[5, 6]).profit[0] == 28.125
    assert ra.solve("washing-machines-today", variables="regret").regret == pytest.approx(2254.806)
    for spec, words in (
        (path, "several values for reman_cost"),
        ("nowhere", "no spec file"),
        (BASE, "keywords"),
    ):
        with pytest.raises(ValueError, match=words):
            ra.solve(spec)


def test_a_plan_explains_itself(cli):
    words = ra.solve(**BASE, variables="profit").explain()
    assert repr(words) == words and all(
        part in cli("solve", *flags(BASE), "--explain").out for part in words.split("\n\n")
    )
    with pytest.raises(ValueError, match="one case"):
        ra.solve(**BASE | dict(price=[9, 10])).explain()
    assert ra.solve(**BASE, define=dict(report="2 * profit")).report == pytest.approx(67.5)


def test_a_plan_as_html(tmp_path):
    (path := tmp_path / "s.toml").write_text("title = '<b>Ours'")
    page = ra.solve(path, **BASE)._repr_html_()
    assert all(words in page for words in ("&lt;b&gt;Ours", "<td>33.8</td>", "remanufacture all"))
    given = ra.solve(**BASE, given_effort=1)
    assert "given plan" in given._repr_html_() and "given plan" in repr(given) and "given plan" not in page
    assert "(100 in all)" in ra.solve(**BASE | dict(price=range(100)))._repr_html_()


@pytest.mark.slow
def test_a_plan_writes_its_report_over_no_other_file(tmp_path):
    plan, path = ra.solve(**BASE, currency="CHF"), tmp_path / "plan.html"
    for title in "First", "Second":
        plan.report(path, title=title)
    assert "<h1>Second" in (page := path.read_text("utf-8")) and "33.75 CHF" in page
    path.write_text("mine")
    with pytest.raises(ValueError, match="exists"):
        plan.report(path)


@pytest.mark.parametrize("call", ["solve(", "Sweep(", "Sweep.from_file('paper', ", "stability("])
def test_parameters_complete_in_an_editor_and_stand_in_help(call, tmp_path, monkeypatch):
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))  # Workers race in a shared one.
    found = jedi.Script(
        f"import remanatlas as ra\nra.{call}reman_", environment=jedi.InterpreterEnvironment()
    ).complete()
    assert {"reman_cost=", "reman_hours="} <= {completion.name for completion in found}
    function = attrgetter(call.partition("(")[0])(ra)
    assert set(KEYS) <= inspect.signature(function).parameters.keys()
    assert re.search(r"reman_cost, c\n[ |]+cost to remanufacture", pydoc.render_doc(function))


def test_the_editors_file_follows_the_vocabulary():
    script = runpy.run_path(Path(__file__).parents[1] / "explore" / "write_keywords.py")
    assert script["STUB"].read_text("utf-8") == script["stub"](), "Run explore/write_keywords.py."


def charts_of(**case):
    return {chart.heading: chart for chart in features.charts(Story.of(Comparison.of(single_case(case))))}


def test_a_chosen_effort_is_no_plan_of_today(cli):
    for more in [], ["--given-effort", "2*x", "--choose", "x=0:2"]:
        text = told(cli, *flags(BASE), *more or ["--choose", "given_effort=0:5"])
        assert "Today's plan" not in text and "given plan" not in text
    assert "given plan" not in repr(ra.solve(**BASE, choose=dict(given_effort=(0, 5))))
    assert "Today's plan pays 1 a core" in told(
        cli, *flags(BASE), "--given-effort", 1, "--choose", "given_effort=0:5"
    )


def test_more_demand_never_seems_to_lower_profit():
    chart = charts_of(**BASE, holding_cost=0.2, opening_stock=5)["Which estimates matter"]
    assert dict(zip(chart.x, chart.series["10 % higher"], strict=True))["Demand"] > 0


def test_demand_and_wear_matter_though_they_are_formulas_or_each_members_own():
    priced = BASE | dict(demand_high="40 - 2 * price", choose=dict(price=(5, 19)))
    own = CORE | dict(products=dict(a=dict(demand_size=3), b=dict(demand="poisson", demand_mean=4)))
    for case in priced, own:
        assert {"Demand", "Wear"} <= {*charts_of(**case)["Which estimates matter"].x}


def test_an_estimate_that_cannot_move_a_tenth_keeps_its_bar():
    case = BASE | dict(salvage_value=9.5, capacity=12)
    chart = charts_of(**case)["Which estimates matter"]
    lower = dict(zip(chart.x, chart.series["10 % lower"], strict=True))
    assert lower["Price"] == pytest.approx(
        ra.solve(**case | dict(price=9.6)).profit - ra.solve(**case).profit
    )
    assert "Price is made to fall by only 4 %." in chart.caption


def test_explain_has_the_members_own_numbers():
    def total(price):
        return ra.solve(**BASE, products=dict(a=dict(price=price), b={})).total_profit[0]

    text = ra.solve(**BASE, products=dict(a=dict(price=12), b={})).explain()
    assert re.search(rf"price of a +12 +\+{(total(12.0012) / total(12) - 1) * 1e4:.3f}", text)


def test_an_exact_plan_is_not_told_as_means(cli):
    products = dict(kept=dict(demand_size=5, holding_cost=1), random=dict(demand="poisson", demand_mean=7))
    plan = ra.solve(**CORE, products=products)
    assert f"a profit of {plan.total_profit[0]:.6g}" in plan.explain() and "means" not in plan.explain()


def test_a_rule_may_take_more_hours_than_the_mean():
    case = BASE | dict(
        holding_cost=0.5, base_hours=1, workshop_hours=12, products=dict(a={}, b=dict(price=14))
    )
    text, empty = " ".join(ra.solve(**case).explain().split()), ra.solve(**case, opening_stock=0).hours.sum()
    assert empty > 12.5 and f"opens with no stock takes {empty:.3g} hours" in text
    assert "On average, the work takes 12 hours" in text and "pay the offer that its rule gives" in text


def test_the_end_of_a_horizon_is_told_as_a_cause(cli):
    assert "may wind down for that reason" in told(cli, *flags(BASE), "--periods", 3, "--holding-cost", 0.2)
    assert "wind down" not in told(cli, *flags(BASE), "--periods", 3)


def test_with_periods_both_plans_have_their_table(cli):
    text = told(cli, *flags(FIXED), "--periods", 2, "--given-effort", 1, "--variables", "effort")
    best = ra.solve(**FIXED).effort
    assert (
        f"best plan: period effort 1 {best:.6g} 2 {best:.6g} The results of the given plan: period effort 1 1"
        in text
    )


@pytest.mark.slow
def test_the_atlas_of_a_given_plan_does_not_call_it_best(cli, tmp_path):
    assert cli("atlas", *flags(BASE | dict(price="8:12:2", reman_cost="3:9:3", given_effort=1))).status == 0
    page = (tmp_path / "atlas/index.html").read_text("utf-8")
    assert not re.search("optimal|best strategy|is best", page) and "Profit (given plan)" in page
    assert "Profit (given plan)" in (tmp_path / "atlas/explore.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("more", "name", "label"),
    [
        (dict(holding_cost=1, opening_stock=2), "profit", "Profit (this period)"),
        (dict(holding_cost=1, opening_stock=2), "stock_value", "Value of stock (long run)"),
        (dict(given_effort=1), "regret", "Regret"),
        (
            dict(given_effort=1, risk_level=0.5),
            "grading_value",
            "Value of grading (best plan, in tail profit)",
        ),
        (dict(define=dict(hours="2 * offered")), "hours", "hours"),
    ],
)
def test_a_line_is_labelled_as_what_it_is(more, name, label):
    assert (
        ra.curves(ra.Sweep(**BASE | dict(supply=[10, 20]) | more), x="supply", variable=name).get_ylabel()
        == label
    )


SLOPED = CORE | dict(price=None, demand_size="40 - 2 * price", choose=dict(price=(5, 19)))


def explained(**case):
    return " ".join(ra.solve(**case).explain().split())


def test_a_value_that_is_chosen_for_todays_plan_is_named(cli):
    # Six cores meet the demand at a price of 17, and earn 102 - 6 - 15.
    assert "no value given for price, and so has the best one for it, 17. It earns 81." in explained(
        **SLOPED, given_effort=1
    )
    given = flags(CORE | dict(demand_size="40-2*price", choose="price=5:19", given_effort=1))
    assert (
        "It earns 39." in (text := told(cli, *given)) and "given plan, with price chosen anew for it:" in text
    )


def test_an_effort_that_follows_a_chosen_name_is_todays_at_todays_value():
    text = explained(**BASE, define=dict(x=1), given_effort="x", choose=dict(x=(0, 5)))
    assert "Today's plan pays 1 a core" in text and "-inf" not in text.partition("Scenario 2 holds")[0]


def test_a_formula_to_maximise_is_not_told_as_money():
    case = SLOPED | dict(price=17, maximise="sales", currency="EUR")
    assert re.search(r"gains [\d.]+ by the chosen objective \(sales\)", explained(**case))
    assert not [chart for chart in charts_of(**case).values() if "bjective (EUR)" in "".join(chart.labels)]


def test_a_discounted_gain_says_so_and_has_its_row(tmp_path):
    case = CORE | dict(periods=dict(demand_size=[0, 0, 14]), holding_cost=0.1, discount=0.6)
    today, best = (ra.solve(**case, given_effort=effort).total_profit[0] for effort in (1.2, None))
    assert f"gains {best - today:.6g} in all, discounted" in explained(**case, given_effort=1.2)
    ra.solve(**case, given_effort=1.2).report(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert (
        f"Profit in all, discounted</th><td>{today:.3g}</td><td>{best:.3g}"
        in re.sub(' data-label="[^"]*"', "", page)
        and "not discounted" in page
    )


def test_a_given_quantity_that_is_cut_is_told():
    for capacity in 3, 10:
        text = explained(**BASE, capacity=capacity, given_effort=2, given_offered=10)
        assert ("makes less than the given quantity" in text) == (capacity == 3)


def test_a_workshop_without_hours_is_not_full():
    assert "has none, and a first hour is worth 10." in explained(**FIXED, workshop_hours=0, base_hours=1)
