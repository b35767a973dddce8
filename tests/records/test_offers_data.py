"""The keys offers_*: a spec that fits its own curve."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import remanatlas as ra
from books import BEST_OFFER, FIRM, MONDAYS, MOVES, OFFERS, WEEKS, demand, earned, log_of, offers

AMPLE = FIRM | dict(demand_size=1000)
READ_LOG = dict(offers_column="offer", offers_date="date", demand_period="week")
GRADES = dict(price=20, reman_cost=1, demand_size=1000, quality_grades=dict(A=4, B=5), offers_by="grade")


def cores_at(offer, **keys):
    return ra.solve(**AMPLE | keys, given_effort=offer).acquired


@pytest.mark.parametrize("layout", ["periods", "shuffled", "devices", "file", "dict", "numbered"])
def test_the_best_offer_on_a_known_curve(layout, tmp_path):
    log_of(OFFERS).to_csv(tmp_path / "log.csv", index=False)
    keys = dict(
        periods=offers(),
        shuffled=offers(OFFERS.sample(frac=1, random_state=0)),
        devices=READ_LOG | dict(offers_data=log_of(OFFERS)),
        file=READ_LOG | dict(offers_data=tmp_path / "log.csv"),
        dict=offers() | dict(offers_data=OFFERS.to_dict("list")),
        numbered=offers(date=np.arange(WEEKS)),
    )[layout]
    plan = ra.solve(**AMPLE, **keys)
    assert_allclose(
        [plan.effort, plan.acquired, plan.profit], [BEST_OFFER, BEST_OFFER**2, earned(BEST_OFFER)]
    )


def test_a_going_offer_that_falls_does_not_flatten_the_curve():
    weeks = np.arange(104)
    moves = np.resize(MOVES, 104)
    table = pd.DataFrame(dict(date=pd.date_range("2024-01-01", periods=104, freq="7D")))
    keys = offers(table, offer=130 * np.exp(-0.005 * (weeks - 104)) * moves, cores=130 * moves**2)
    assert_allclose(cores_at([120, 130, 140], **keys), np.array([120, 130, 140]) ** 2 / 130, 1e-6)


def held_between(**keys):
    """The lowest offer and the highest that are ever advised."""
    return ra.solve(**AMPLE | keys | dict(price=[4.5, 1000], demand_size=1e4)).effort


@pytest.mark.parametrize("weeks_ago", [2, 4, 8])
@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_change_in_the_firms_own_offer_is_no_trend(factor, weeks_ago):
    paid = OFFERS.offer * np.where(OFFERS.index >= WEEKS - weeks_ago, factor, 1)
    keys = offers(offer=paid, cores=paid**2)
    assert_allclose(held_between(**keys), [paid.min(), paid.max()])
    assert ra.solve(**AMPLE, **keys, given_threshold=1).effort == pytest.approx(10 * factor, 0.05)


def test_a_campaign_is_an_offer_that_was_tried():
    paid = np.repeat([10, 12, 10], [15, 5, 4])
    keys = offers(offer=paid, cores=paid**2)
    assert_allclose(held_between(**keys), [10, 12])
    assert ra.solve(**AMPLE, **keys, given_threshold=1).effort == pytest.approx(10)


def test_a_step_that_rivals_made_too_leaves_the_old_offers_behind():
    keys = offers(offer=OFFERS.offer * np.where(OFFERS.index < 16, 1.5, 1))
    assert_allclose(held_between(**keys), [9, 11], 0.01)


def test_cores_that_are_bought_only_to_be_scrapped_are_pointed_out():
    words = "All cores are scrapped, at a loss. If you may turn them away, give effort_low = 0."
    assert words in " ".join(ra.solve(**AMPLE | dict(price=3), **offers()).explain().split())
    assert ra.solve(**AMPLE | dict(price=3), **offers(), effort_low=0).profit == 0
    assert "scrapped, at a loss" not in " ".join(ra.solve(**AMPLE, **offers()).explain().split())


@pytest.mark.parametrize(("weeks", "early"), [(WEEKS + 3, "offers"), (WEEKS - 3, "demand")])
def test_a_file_that_is_out_of_date_gets_a_warning(weeks, early, caplog):
    ra.solve(**FIRM | offers() | demand([100] * weeks))
    assert f"The records of {early} end 3 weeks before" in caplog.text


def test_a_source_beside_the_grades_must_say_what_its_cores_are():
    keys = GRADES | offers(grade="A") | dict(repair_yield=dict(A=1, B=0.5))
    broker = dict(acquisition="fixed", core_price=1, supply=8)
    with pytest.raises(ra.InputError, match="'broker' is none of the grades"):
        ra.solve(**keys, sources=dict(broker=broker))
    broker |= dict(quality="empirical", quality_data=["B"])
    assert_allclose(ra.solve(**keys, sources=dict(broker=broker)).offered, [BEST_OFFER**2, 4])


def test_a_spec_may_have_a_yield_for_each_grade(tmp_path):
    lines = ["price = 20", "reman_cost = 4", "demand_size = 1000", "acquisition = 'fixed'", "core_price = 1"]
    lines += ["supply = 8", "quality = 'empirical'", "quality_data = ['A', 'B']"]
    lines += ["quality_grades = { A = 1, B = 2 }", "repair_yield = { A = 1, B = 0.5 }"]
    (tmp_path / "firm.toml").write_text("\n".join(lines))
    assert ra.solve(tmp_path / "firm.toml").offered == pytest.approx(6)


def test_a_market_that_grows_is_that_of_the_next_period():
    keys = offers(cores=OFFERS.cores * np.exp(0.02 * (np.arange(WEEKS) - WEEKS)))
    assert cores_at(10, **keys) == pytest.approx(100, 1e-4)


def test_offers_are_measured_against_a_reference_that_wanders():
    going = np.random.default_rng(0).uniform(6, 14, WEEKS)
    going[-1] = 10
    keys = offers(offer=going * MOVES, going=going)
    assert ra.solve(**AMPLE, **keys, offers_reference="going").effort == pytest.approx(BEST_OFFER)


def test_the_exponent_of_noisy_counts_is_that_of_a_poisson_regression():
    table = OFFERS.head(11)  # The drift of so few weeks is a straight line.
    cores = np.random.default_rng(1).poisson(100 * table.cores)
    design = np.column_stack([np.log(table.offer), np.ones(11), table.index])
    expected = sm.GLM(cores, design, sm.families.Poisson()).fit().params[0]
    low, high = cores_at([9.5, 10.5], **offers(table, cores=cores), demand_size=1e6)
    assert np.log(high / low) / np.log(10.5 / 9.5) == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize(("price", "offer", "word"), [(40, 11, "highest"), (16, 9, "lowest")])
def test_the_advice_stays_within_the_offers_and_says_so(price, offer, word):
    plan = ra.solve(**AMPLE | dict(price=price), **offers())
    assert plan.effort == pytest.approx(offer, 0.005)
    assert f"The offer stops at the {word} that was tried." in " ".join(plan.explain().split())


def test_advice_within_the_offers_is_not_said_to_be_held_back():
    assert "stops at" not in ra.solve(**AMPLE, **offers()).explain()


def test_the_numbers_that_only_place_the_curve_are_not_told_as_estimates():
    words = ra.solve(**AMPLE, **offers()).explain()
    assert "reman_cost" in words
    assert "effort_scale" not in words


def test_wider_bounds_go_further_with_a_warning(caplog):
    assert ra.solve(**AMPLE | dict(price=22), **offers(), effort_high=15).effort == pytest.approx(12)
    assert "tried" in caplog.text


@pytest.mark.parametrize(
    ("table", "kept", "trials"),
    [
        (OFFERS.assign(offer=10, cores=100), 10, "9 and 11"),
        (OFFERS.assign(offer=np.linspace(15, 20, WEEKS), cores=100), 20, "18 and 22"),
        (OFFERS.assign(cores=100).iloc[:2], 10, "9 and 11"),
    ],
)
def test_without_a_curve_todays_offer_is_kept_and_trials_are_proposed(table, kept, trials, caplog):
    plan = ra.solve(**AMPLE | dict(price=90), **offers(table), effort_high=50)
    assert (plan.effort, plan.acquired) == pytest.approx((kept, 100))
    assert f"offer {trials} in turn" in caplog.text


@pytest.mark.parametrize("cores", [np.full(WEEKS, 100), 100 / MOVES])
def test_cores_that_do_not_rise_with_the_offer_tell_no_curve(cores, caplog):
    assert ra.solve(**AMPLE, **offers(cores=cores)).effort == pytest.approx(10, 0.01)
    assert "cannot tell" in caplog.text


def test_records_without_a_core_plan_none():
    plan = ra.solve(**AMPLE, **offers(cores=0))
    assert (plan.acquired, plan.profit) == (0, 0)


def test_cores_that_come_unasked_are_free():
    plan = ra.solve(**AMPLE, **offers(offer=0, cores=50))
    assert (plan.effort, plan.acquired, plan.profit) == (0, 50, 800)


def test_a_rule_of_today_has_the_usual_offer():
    plan = ra.solve(**AMPLE, **offers(), given_threshold=1)
    assert plan.effort == pytest.approx(10, 0.005)
    assert plan.profit == pytest.approx(earned(plan.effort))


def test_since_and_until_keep_the_records_between_them():
    cores = np.where(np.isin(np.arange(WEEKS), range(4, 20)), OFFERS.cores, 5000)
    span = dict(offers_since=str(MONDAYS[4].date()), offers_until="2024-05-19")
    assert cores_at(10, **offers(cores=cores), **span) == pytest.approx(100)


def test_each_product_has_the_rows_of_its_filter():
    table = pd.concat([OFFERS.assign(model="x"), OFFERS.assign(model="y", cores=OFFERS.cores * 3)])
    products = {name: dict(offers_where=dict(model=name)) for name in "xy"}
    plan = ra.solve(**AMPLE, **offers(table), products=products)
    assert_allclose(plan.acquired, [BEST_OFFER**2, 3 * BEST_OFFER**2])


def test_each_grade_is_a_source_with_its_own_curve_wear_and_yield():
    log = pd.concat([log_of(OFFERS, grade="A"), log_of(OFFERS.assign(cores=OFFERS.cores * 2), grade="b ")])
    plan = ra.solve(**GRADES, **READ_LOG, offers_data=log, repair_yield=dict(A=1, B=0.95))
    best = np.array([20 - 4, 0.95 * 20 - 5]) * 2 / 3
    assert_allclose(plan.effort, best)
    assert_allclose(plan.offered, best**2 * [1, 2 * 0.95])


def test_a_product_that_never_got_a_grade_has_none_of_it():
    table = pd.concat([OFFERS.assign(model=model, grade=grade) for model, grade in ("xA", "xB", "yB")])
    products = {name: dict(offers_where=dict(model=name)) for name in "xy"}
    plan = ra.solve(**GRADES, **offers(table), products=products)
    assert_allclose(plan.acquired, [[BEST_OFFER**2, 100], [0, 100]])


def test_sources_by_any_column_beside_one_with_a_price():
    table = pd.concat([OFFERS.assign(channel=name) for name in ("shop", "web")])
    broker = dict(acquisition="fixed", core_price=15, supply=7)
    plan = ra.solve(**AMPLE, **offers(table), offers_by="channel", sources=dict(broker=broker))
    assert_allclose(plan.acquired, [BEST_OFFER**2, BEST_OFFER**2, 7])


def test_a_cube_holds_the_curve_and_verifies_without_the_files(cli):
    OFFERS.to_csv("offers.csv", index=False)
    keys = FIRM | demand(np.arange(WEEKS) + 100) | offers() | dict(offers_data="offers.csv")
    ra.Sweep(**keys | dict(price=[19, 20]), demand_forecast=True).to_zarr("cube")
    OFFERS.head(0).to_csv("offers.csv", index=False)
    assert_allclose(ra.open_atlas("cube").effort, [10, BEST_OFFER])
    assert cli("verify", "cube").status == 0


def test_products_with_sources_may_say_which_offers_were_tried(caplog):
    keys = dict(supply=400, effort_scale=20, offers_tried=[1, 2], products=dict(x={}, y={}))
    assert ra.solve(**AMPLE, **keys, sources=dict(near={}, far={})).effort.min() > 2
    assert "tried" in caplog.text


@pytest.mark.parametrize("name", ["demand_forecast", "offers_by", "offers_date"])
def test_a_program_may_still_define_the_new_names(name):
    plan = ra.solve(**FIRM, supply=400, effort_scale=20, define={name: 7}, demand_size=name)
    assert plan.sales == 7


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(offers_data=None), "offers_acquired needs offers_data"),
        (dict(offers_data=[1, 2]), "Give a file, a DataFrame"),
        (dict(supply=5), "takes the place of supply"),
        (dict(effort_scale=5), "takes the place of effort_scale"),
        (dict(offers_date=None, offers_acquired=None), "has no date to sum it by"),
        (dict(demand_period=None), "offers_date needs demand_period"),
        (dict(offers_acquired="offer"), "must be different columns"),
        (dict(offers_column="paid"), "paid"),
        (dict(offers_since="2030-01-01"), "offers_since"),
        (offers(offer=-OFFERS.offer), "no number from 0 up"),
        (offers(going=0) | dict(offers_reference="going"), "no price above 0"),
        (offers(date=np.arange(WEEKS) // 2), "a period again"),
        (
            offers(bin=np.arange(WEEKS) % 2) | dict(offers_by="bin", sites=dict(x={}, y={})),
            "not go with sites",
        ),
        (
            offers(grade=np.resize([*"AZ"], WEEKS)) | GRADES | dict(quality=None, quality_data=None),
            "Z, which quality_grades lacks",
        ),
    ],
)
def test_bad_offers_are_refused(keys, words):
    with pytest.raises(ra.InputError, match=words):
        ra.solve(**{key: value for key, value in (AMPLE | offers() | keys).items() if value is not None})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(offers_date=None, demand_period=None), "without dates no drift is allowed for"),
        (dict(given_effort=20), "given_effort, 20, is far from the usual offer"),
        (offers(offer=OFFERS.offer.mask(OFFERS.index == 9, 100)), "mistyped"),
        (offers(pd.concat([OFFERS, OFFERS.assign(offer=2 * OFFERS.offer)])), "differs much within a period"),
    ],
)
def test_doubtful_offers_get_a_warning(keys, words, caplog):
    ra.solve(**{key: value for key, value in (AMPLE | offers() | keys).items() if value is not None})
    assert words in caplog.text


def test_sound_offers_get_no_warning(caplog):
    ra.solve(**AMPLE, **READ_LOG, offers_data=log_of(OFFERS))
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
