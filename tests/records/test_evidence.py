"""The interval of the gain, and the backtest, against ledgers that are kept by hand."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from books import BEST_OFFER, FIRM, MONDAYS, OFFERS, WEEKS, demand, earned, log_of, offers

RANDOM = np.random.default_rng(0)
LUCK = RANDOM.uniform(0.9, 1.1, WEEKS)
ORDERS = RANDOM.integers(70, 130, WEEKS)
EXACT = FIRM | offers() | demand(1000)
NOISY = FIRM | offers(cores=(OFFERS.cores * LUCK).round()) | demand(ORDERS)
PLANNED = slice(12, None)


def words_of(plan, folder):
    plan.report(folder / "plan.html")
    page = Path(folder, "plan.html").read_text("utf-8")
    return html.unescape(" ".join(re.sub(r"(?s)<style.*</style>|<.*?>", " ", page).split())).replace(
        "( ", "("
    )


def test_records_without_scatter_leave_no_doubt():
    assert_allclose(ra.solve(**EXACT, given_effort=9).gain(), earned(BEST_OFFER) - earned(9), 1e-5)


def test_the_advised_plan_gains_nothing_on_itself():
    best = ra.solve(**NOISY)
    assert ra.solve(**NOISY, given_effort=best.effort).gain() == pytest.approx((0, 0, 0), abs=1e-3)


def test_the_interval_from_demand_alone_is_that_of_a_mean():
    """Both plans are fixed, so each week of the history has its own gain."""
    history = np.random.default_rng(2).uniform(0, 200, 400)
    keys = FIRM | dict(supply=400, effort_scale=20, acquisition="power", acquisition_exponent=2)
    keys |= dict(demand="empirical", demand_data=history)
    best = ra.solve(**keys)
    gains = 20 * (np.minimum(history, best.offered) - np.minimum(history, 144))
    gains += 12 * 144 + 4 * 144 - (best.effort + 4) * best.offered
    mean, low, high = ra.solve(**keys, given_effort=12, given_offered=144).gain()
    assert mean == pytest.approx(gains.mean(), 0.02)
    assert 1 <= (high - low) / (2 * 1.645 * gains.std() / 20) <= 2


def test_the_gain_repeats_and_is_less_sure_from_noisier_records():
    def gain(power):
        return ra.solve(**EXACT | offers(cores=OFFERS.cores * LUCK**power), given_effort=9).gain()

    assert gain(1) == gain(1)
    assert 0 < gain(0.2).high - gain(0.2).low < (gain(1).high - gain(1).low) / 3


def test_the_report_leads_with_the_interval(tmp_path):
    plan = ra.solve(**NOISY | dict(price=12), given_effort=11, given_threshold=1)
    words = words_of(plan, tmp_path)
    found = re.search(r"gains about (\S+) a week \(90 % interval (\S+) to (\S+)\)", words)
    assert_allclose([*map(float, found.groups())], plan.gain(), 6e-3)
    assert found.start() < words.index("The best plan")
    table = ra.backtest(**NOISY | dict(price=12), given_effort=11, given_threshold=1)
    found = re.search(r"In 12 past weeks, .*? earned (\S+) a week, and today's practice (\S+)\.", words)
    assert_allclose([*map(float, found.groups())], table[["best", "today"]].mean(), 6e-3)
    assert "follow from the fitted curve" in words


def test_an_interval_that_includes_0_shows_no_gain(tmp_path):
    plan = ra.solve(**NOISY | demand(1000), given_effort=10.3)
    assert plan.gain().low < 0 < plan.gain().high
    words = words_of(plan, tmp_path)
    assert "The records do not show a gain." in words
    assert "advice gains" not in words


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (EXACT, "none is given"),
        (EXACT | dict(given_effort=10, periods=2), "Remove periods"),
        (
            EXACT | offers(OFFERS.tail(7)) | dict(given_effort=10),
            "8 weeks of records, and those of offers have 7",
        ),
        (EXACT | dict(given_effort=10, price=[19, 20]), "gain takes one case"),
        (FIRM | dict(supply=9, effort_scale=9, demand_size=9, given_effort=1), "there are none"),
    ],
)
def test_a_gain_without_its_grounds_is_refused(keys, words):
    with pytest.raises(ra.InputError, match=words):
        ra.solve(**keys).gain()


def test_the_backtest_on_a_known_curve():
    table = ra.backtest(**EXACT)
    assert table.index.start_time.equals(MONDAYS[PLANNED])
    assert_allclose(table.best, earned(BEST_OFFER), 1e-6)
    assert_allclose(table.today, earned(np.exp(np.log(OFFERS.offer).mean())), 1e-6)
    assert_allclose(ra.backtest(**EXACT, given_effort=9).today, earned(9), 1e-6)


def test_without_a_curve_both_paths_have_the_offers_and_cores_that_were_recorded():
    paid = np.repeat([10, 12], [18, 6])
    table = ra.backtest(**EXACT | offers(offer=paid, cores=ORDERS))
    for path in "best", "today":
        assert_allclose(table[path], ((16 - paid) * ORDERS)[PLANNED])


def test_a_fixed_demand_is_met_from_worse_grades_in_a_poor_week():
    keys = NOISY | dict(quality_data=[1, 2], quality_weights=[1, 1], given_effort=10, given_threshold=2)
    keys = {key: keys[key] for key in keys if not key.startswith("demand")}
    plan = ra.solve(**keys, demand_size=90, demand_period="week", effort_low=10, effort_high=10)
    assert plan.gain() == (0, 0, 0)


def test_an_offer_that_was_raised_once_is_judged_by_the_weeks_since():
    paid = np.repeat([10, 15], [20, 4])
    keys = FIRM | offers(offer=paid, cores=paid**2) | demand(150)
    assert ra.solve(**keys, given_threshold=1).gain().low > 0


@pytest.mark.parametrize("members", ["products", "sources"])
def test_a_chosen_name_without_a_value_of_today(members, tmp_path):
    keys = EXACT | {members: dict(x={}, y={})} | dict(choose=dict(grading_cost=(0, 1)), given_effort=9)
    assert_allclose(ra.backtest(**keys).best, 2 * earned(BEST_OFFER), 1e-6)
    assert_allclose(ra.solve(**keys).gain(), 2 * (earned(BEST_OFFER) - earned(9)), 1e-5)


def test_a_chosen_name_with_products_and_sources():
    keys = dict(products=dict(x={}, y={}), sources=dict(a={}, b={}, c={}), choose=dict(grading_cost=(0, 1)))
    assert_allclose(
        ra.solve(**EXACT, **keys, given_effort=9).gain(), 6 * (earned(BEST_OFFER) - earned(9)), 1e-5
    )


@pytest.mark.parametrize("members", [{}, dict(products=dict(x={}, y={}))])
def test_a_rule_that_makes_more_than_is_sold_tells_its_ceiling(members):
    keys = NOISY | demand(ORDERS / 2) | dict(holding_cost=0.5, salvage_value=5) | members
    words = " ".join(ra.solve(**keys).explain().split())
    assert 0 <= float(re.search(r"Keep what is left up to (\S+) units", words)[1]) < 50


@pytest.mark.parametrize("more", [{}, dict(holding_cost=0.5), dict(capacity=90), dict(repair_yield=0.8)])
def test_each_path_keeps_true_books(more):
    money = dict(salvage_value=2, shortage_penalty=3, scrap_value=0.5, grading_cost=0.25)
    table = ra.backtest(**NOISY | money | more, given_effort=10, given_threshold=1)
    # Every other week had today's offer, and so the cores that were recorded.
    assert_allclose(table.today_acquired[1::2], NOISY["offers_data"].cores[PLANNED][1::2], 1e-6)
    made = np.minimum(table.today_acquired * more.get("repair_yield", 1), more.get("capacity", np.inf))
    assert_allclose(table.today_offered, made)
    for path in "best", "today":
        week = table.filter(like=f"{path}_").rename(columns=lambda name: name.partition("_")[2])
        in_hand = week.carried.shift(fill_value=0) + week.offered
        assert_allclose(week.sales, np.minimum(in_hand, ORDERS[PLANNED]))
        assert week.carried.any() == ("holding_cost" in more)
        income = 20 * week.sales + 2 * (in_hand - week.sales - week.carried)
        income += 0.5 * (week.acquired - week.offered)
        costs = (week.effort + 0.25) * week.acquired + 4 * week.offered / more.get("repair_yield", 1)
        costs += 3 * (ORDERS[PLANNED] - week.sales) + 0.5 * week.carried
        assert_allclose(table[path], income - costs)


def test_a_week_is_planned_as_solve_would_have_from_the_records_before_it():
    keys = NOISY | offers(NOISY["offers_data"], going=10.0) | dict(offers_reference="going", price=25)
    table = ra.backtest(**keys, demand_forecast=True)
    for week in 12, 17, 23:
        then = {key: keys[key].head(week) for key in ("offers_data", "demand_data")}
        plan = ra.solve(**keys | then, demand_forecast=True)
        assert table.best_effort.iloc[week - 12] == pytest.approx(plan.effort)


def test_later_demand_changes_no_earlier_week():
    keys = NOISY | dict(holding_cost=0.5, demand_forecast=True)
    first = ra.backtest(**keys)
    second = ra.backtest(**keys | demand(ORDERS * np.where(np.arange(WEEKS) >= 18, 3, 1)))
    assert_allclose(first[:6], second[:6])
    assert first.best_effort.iloc[6] == pytest.approx(second.best_effort.iloc[6])
    assert first.best_effort.iloc[-1] < second.best_effort.iloc[-1]


def test_a_rich_week_is_repaired_by_the_grades_that_came():
    log = log_of(OFFERS)
    is_poor = (log.date >= MONDAYS[20]) & (log.date < MONDAYS[21])
    log["grade"] = np.where(np.arange(len(log)) % np.where(is_poor, 9, 2) == 0, "A", "B")
    keys = dict(offers_data=log, offers_column="offer", offers_date="date", price=20, reman_cost=1)
    keys |= dict(quality="empirical", quality_data=log, quality_column="grade")
    table = ra.backtest(**keys | demand(1000), quality_grades=dict(A=1, B=30), given_threshold="A")
    good = (log.grade == "A").groupby(log.date.dt.to_period("W")).mean()[PLANNED]
    assert_allclose(table.today_offered / table.today_acquired, good)
    assert_allclose(table.best_offered / table.best_acquired, good, 1e-5)


def test_products_add_up_and_keep_within_their_hours():
    one = ra.backtest(**NOISY)
    twins = NOISY | dict(products=dict(x={}, y={}))
    assert_allclose(ra.backtest(**twins)[["best", "today"]], 2 * one[["best", "today"]])
    tight = ra.backtest(**twins, workshop_hours=150, base_hours=1)
    assert_allclose(tight[["best_offered", "today_offered"]].max(), 150)


def test_sources_share_one_demand():
    table = pd.concat([OFFERS.assign(channel=name) for name in ("shop", "web")])
    found = ra.backtest(**EXACT | offers(table), offers_by="channel")
    assert_allclose(found.best, 2 * earned(BEST_OFFER), 1e-6)
    assert_allclose(found.best_demand, 1000)


def test_the_command_prints_and_writes_the_same_profits(cli):
    NOISY["offers_data"].assign(units=ORDERS).to_csv("weeks.csv", index=False)
    keys = NOISY | dict(offers_data="weeks.csv", demand_data="weeks.csv")
    Path("firm.toml").write_text("\n".join(f"{key} = {value!r}" for key, value in keys.items()))
    expected = ra.backtest(**NOISY)[["best", "today"]]
    lines = cli("backtest", "firm.toml").out.replace(",", "").splitlines()[1:13]
    assert_allclose([[*map(float, line.split()[1:])] for line in lines], expected, 6e-3)
    assert cli("backtest", "firm.toml", "-o", "out.csv").status == 0
    assert_allclose(pd.read_csv("out.csv")[["best", "today"]], expected)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (FIRM | offers() | dict(demand_size=9), "the demand has no dates"),
        (EXACT | offers(date=np.arange(WEEKS)), "the offers have no dates"),
        (EXACT | offers(OFFERS.head(12)), "have 12 whole weeks in common"),
        (FIRM | demand(9) | dict(supply=9, effort_scale=9), "no practice of today"),
        (EXACT | dict(periods=2), "Remove periods"),
    ],
)
def test_a_backtest_says_what_is_missing(keys, words):
    with pytest.raises(ra.InputError, match=words):
        ra.backtest(**keys)
