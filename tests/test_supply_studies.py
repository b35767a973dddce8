"""The supply side as a user meets it: its errors, its words, its cubes and its two studies."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remanatlas as ra
from kernels.test_supply import BROKER, BY_GRADE, GRADES, MARKET, THREE
from remanatlas.plots.lines.charts import profile_figure
from support import BASE, flags

YIELDS = dict(A=0.95, B=0.9, C=0.6)
GRADED = BASE | GRADES


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (BASE | dict(repair_yield=0), "repair_yield = 0 .* more than 0 and at most 1"),
        (BASE | dict(grading_accuracy=80), "grading_accuracy = 80 .* from 0 to 1"),
        (BASE | dict(effort_low=2, effort_high=1), "effort_low = 2 must be at most effort_high = 1"),
        (BASE | dict(core_price=1), "core_price does not apply to linear acquisition"),
        (BASE | BROKER, "effort_scale does not apply to fixed acquisition"),
        (MARKET | BROKER | dict(effort_high=2), "effort_high does not apply to fixed acquisition"),
        (MARKET | dict(acquisition="fixed"), "Missing core_price"),
        (MARKET | BROKER | dict(given_effort=2), "given_effort buys all of supply"),
        (BASE | dict(given_threshold=0.5), "given_threshold needs given_effort"),
        (GRADED | dict(given_effort=1, given_threshold="D"), "given_threshold = 'D' is no grade.* A, B, C"),
        (BASE | dict(repair_yield=YIELDS), "repair_yield .* needs quality_grades"),
        (GRADED | dict(repair_yield=dict(A=1, B=1)), "repair_yield has no value for grade C"),
        (GRADED | dict(repair_yield=YIELDS | dict(D=1)), "repair_yield names 'D'"),
        (GRADED | dict(repair_yield=YIELDS | dict(B=90)), "repair_yield of grade B = 90"),
        (GRADED | dict(repair_yield=YIELDS, reuse_price=3), "does not go with reuse_price"),
        (
            GRADED | dict(repair_yield=YIELDS, periods=dict(grading_accuracy=[1, 0.5])),
            "cannot change by period",
        ),
        (BASE | dict(sources=dict(a=dict(price=3))), "The source 'a': price belongs to all sources together"),
        (BASE | dict(sources=dict(a=dict(demand_high=3))), "demand_high belongs to all sources"),
        (BASE | dict(sources=dict(a=dict(repair_yield=2))), "The source 'a': repair_yield = 2"),
        (BASE | dict(sources=dict(a={}, b={}), price="9 + (source == 'a')"), "source 'a' has its own price"),
        (BASE | dict(sources=dict(a=dict(periods=dict(price=[1, 2]))), periods=2), "has its own price"),
        (BASE | dict(sources={k: {} for k in range(201)}), "Give 1 to 200 names"),
        (BASE | dict(products=dict(x=dict(sources=dict(a={})), y={})), "The product 'y' has no sources"),
        (
            MARKET | dict(sources=THREE, choose=dict(price=(5, 9)), maximise="profit - acquired"),
            "maximise mixes profit, which belongs to all sources, with acquired",
        ),
    ],
)
def test_bad_input_names_its_key(case, words):
    with pytest.raises(ra.InputError, match=words):
        ra.solve(**case)


def test_a_program_may_keep_the_new_names_for_its_own():
    own = dict(core_price=2, effort_low=9, effort_high=1, repair_yield=7, given_threshold=3, source=1)
    plan = ra.solve(**BASE, given_effort=1, define=own | dict(failed="core_price * given_threshold"))
    assert (plan.failed, plan.profit) == (6, ra.solve(**BASE, given_effort=1).profit)
    assert "The best plan gains 3.75" in " ".join(plan.explain().split())


@pytest.mark.parametrize("table", ["a=0.95, b=0.9,C=0.6", pd.Series(YIELDS)])
def test_yields_by_grade_in_other_forms(table):
    assert ra.solve(**GRADED, repair_yield=table).profit == ra.solve(**GRADED, repair_yield=YIELDS).profit


def test_grades_that_are_named_by_numbers():
    case = GRADED | dict(
        quality_data=["1", "2", "3"], quality_grades={1: 0.2, 2: 0.5, 3: 0.9}, given_effort=2
    )
    assert_allclose([ra.solve(**case, given_threshold=x).offered for x in ("2", 2, 2.0)], [8.4, 8.4, 12])
    for several in [1, 2], range(1, 3), np.array([1, 2]), pd.Series([1, 2]):
        assert_allclose(ra.solve(**case, given_threshold=several).offered, [3.6, 8.4])
    assert_allclose(ra.solve(**case, periods=dict(given_threshold=[1, 2])).offered, [3.6, 8.4])
    table = pd.DataFrame(dict(source=["a", "b"], given_threshold=[1, 2]))
    assert_allclose(ra.solve(**case, sources=table).offered, [3.6, 8.4])


def test_a_source_of_one_grade_may_have_its_yield_and_an_outlet():
    case = GRADED | dict(reuse_price=3, reuse_cost=2)
    own = {grade: keys | dict(repair_yield=YIELDS[grade]) for grade, keys in BY_GRADE.items()}
    shared = ra.solve(**case, sources=BY_GRADE, repair_yield=YIELDS)
    assert_allclose(shared.failed, ra.solve(**case, sources=own).failed)


def test_a_site_at_a_fixed_price_needs_no_supply():
    plan = ra.solve(
        **MARKET, sites=dict(dock=THREE["new"], town=dict(supply=0, effort_scale=1)), shipping_cost=0.5
    )
    assert_allclose(plan.offered, [10 + 8, 0])


@pytest.mark.parametrize("cost", [1, 3, 7])
def test_cores_that_cost_their_scrap_are_bought_only_as_needed(cost):
    case = MARKET | GRADES | dict(acquisition="fixed", core_price=1, scrap_value=1, reman_cost=cost)
    unused_outlet = dict(reuse_price=0, reuse_cost=20)
    assert_allclose(ra.solve(**case, **unused_outlet).acquired, (20 - 2 * (1 + 0.2 * cost)) / 0.3)


def test_a_table_of_sources(cli):
    Path("sources.csv").write_text(
        "Source,Acquisition,Core price (EUR),Supply,Effort scale,Reman cost,Base cost\n"
        "trade_in,,,30,5,,\nbroker,fixed,1.5,2,,,\nnew,fixed,0,,,0,5\n"
    )
    done = cli("solve", *flags(MARKET), "--sources", "sources.csv", "--json", "-o", "plan.csv")
    assert json.loads(done.out)["source"] == [*THREE]
    assert_allclose(pd.read_csv("plan.csv", index_col="source").offered[[*THREE]], [7.5, 2, 0.5])


def test_a_table_of_cases_at_fixed_prices(cli):
    Path("cases.csv").write_text("acquisition,core_price,supply\nfixed,1,\nfixed,1,12\n")
    assert cli("solve", *flags(MARKET), "--table", "cases.csv", "-o", "plans.csv").status == 0
    assert_allclose(pd.read_csv("plans.csv").profit, [46.7544468, 42.5454545])


def test_a_shared_offer_of_today_is_not_the_brokers():
    plan = ra.solve(**MARKET, sources=THREE, given_effort=1)
    assert plan.effort.tolist() == [1, 1.5, 0] and plan.acquired[0] == 6
    plan = ra.solve(**MARKET, **GRADES, sources=THREE, given_effort=1, given_threshold="A")
    assert_allclose(plan.offered[[0, 1]], [1.8, 2])


def test_a_source_may_have_its_own_periods():
    sources = THREE | dict(broker=BROKER | dict(periods=dict(supply=[2, 0])))
    assert_allclose(ra.solve(**MARKET, sources=sources, periods=2).offered, [[7.5, 7.5], [2, 0], [0.5, 2.5]])


def test_choosing_with_sources_counts_the_desk_once():
    """A unit is worth 10 - K/2 at the capacity K, and new ones cost 5."""
    sources = dict(a=THREE["new"], b=THREE["new"] | dict(base_cost=6))
    case = MARKET | dict(sources=sources, choose=dict(capacity=(0, 20)))
    for aim in "profit - capacity", "total_profit - capacity":
        assert_allclose(ra.solve(**case, maximise=aim).capacity, 8, 1e-6)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            MARKET | dict(sources=THREE),
            "Take 7.5 units from trade_in, 2 units from broker, 0.5 units from new.",
        ),
        (MARKET | dict(sources=THREE), "trade_in 1.25 7.5 7.5 Remanufacture all of them. broker 1.5 2 2"),
        (MARKET | dict(sources=THREE, capacity=3), "No units come from broker, new."),
        (GRADED | dict(sources=BY_GRADE), "A 2.295 4.131 4.131 Remanufacture all of A."),
        (MARKET | BROKER | dict(supply=4), "Pay 1.5 a core to acquire 4 cores, 100 % of the supply."),
        (MARKET | dict(acquisition="fixed", core_price=1), "Pay 1 a core to acquire 21.6228 cores. Reman"),
        (BASE | dict(repair_yield=0.8), "Expect 1.68367 repairs to fail, and 6.73469 to give a good unit."),
        (BASE | dict(reman_cost=12, grading_accuracy=0.5), "those with graded wear up to 0.79"),
        (GRADED | dict(repair_yield=YIELDS, grading_accuracy=1), "Scenario 1 holds"),
        (GRADED | dict(reman_cost=9, repair_yield=dict(A=0.15, B=1, C=1)), r"scrap [\d.]+\. Expect to sell"),
        (
            GRADED | dict(reman_cost=9, repair_yield=dict(A=0.15, B=1, C=1), holding_cost=0.5),
            "offer a core repair .* B, C",
        ),
        (GRADED | dict(capacity=5), "shadow_acquired 0: some cores"),
        (MARKET | dict(sources=THREE, given_effort=2), "It has no offer given for broker, new, and so has"),
        (BASE | dict(effort_high=1), "The offer is the highest that is allowed."),
        (BASE | dict(effort_low=2, given_effort=1.5), "but only with an offer that is not allowed."),
        (
            GRADED | dict(repair_yield=YIELDS | dict(A=0.05, C=1)),
            "Remanufacture all of B and C; scrap all of A.",
        ),
        (
            GRADED | dict(given_effort=2, given_threshold="B"),
            "It has this rule: remanufacture all of A and B;",
        ),
    ],
)
def test_what_is_said(case, words):
    assert re.search(words, " ".join(ra.solve(**case).explain().split()))


CUBES = {
    "accuracy": GRADED | dict(repair_yield=YIELDS, grading_accuracy=[0, 0.5, 1], reman_cost=[5, 12]),
    "a rule": GRADED | dict(repair_yield=YIELDS, given_effort=2, given_threshold="A,B,C"),
    "curves": BASE | dict(acquisition=["linear", "fixed"], core_price=[1, 2], effort_high=1),
    "grades": GRADED | dict(sources=BY_GRADE, repair_yield=YIELDS, price=[8, 10], given_effort=1),
    "a history": dict(price=[8, 9], reman_cost=5, demand="empirical", demand_data=[3, 9, 20], sources=THREE),
    "products": MARKET
    | dict(sources=THREE, periods=2, holding_cost=[0.3, 1], base_hours=1, workshop_hours=18)
    | dict(products=dict(x={}, y=dict(price=14, sources=dict(spare=BROKER | dict(supply="period"))))),
    "samples": MARKET | dict(sources=THREE, price="8:12:0.1", repair_yield="0.5:1:0.1", samples=50),
}


@pytest.mark.parametrize("name", CUBES)
def test_a_cube_holds_its_study_and_verifies(cli, name):
    sweep = ra.Sweep(**CUBES[name])
    sweep.to_zarr("cube", ["all", "grading_value", "integration_value"])
    cube = ra.open_atlas("cube")
    assert cube.attrs["remanatlas_format"] == 4 and cube.profit.notnull().all()
    again = ra.Sweep(**json.loads(cube.attrs["spec"])).to_xarray()
    assert again.attrs["spec"] == cube.attrs["spec"]
    assert_allclose(again.offered, cube.offered, rtol=1e-6)
    verified = cli("verify", "cube")
    assert verified.status == 0, verified.out


def test_a_profile_has_the_costs_of_all_sources():
    cube = ra.Sweep(**MARKET | dict(price=[10, 12]), sources=THREE).to_xarray("all")
    figure, _ = profile_figure(cube, "price", dict(source="broker"))
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    spends = (cube.acquisition_spend + cube.reman_spend).sum("source")
    assert_allclose(lines["Costs of all sources"], spends)
    assert "Acquisition spend" not in lines


def test_the_gain_of_an_offer_for_each_grade(cli):
    assert cli("atlas", "offers-by-grade", "--reman-cost", "1:15:2", "--define", "cores=10:50:10").status == 0
    assert "synthetic" in Path("atlas/index.html").read_text()
    plan = ra.solve("offers-by-grade", reman_cost=5, define=dict(cores=30))
    assert_allclose(plan.gain_in_per_cent, 100 * (35.19225 / 32.4135 - 1), 1e-6)
    assert cli("verify", "atlas/cube.zarr").status == 0


def test_the_accuracy_that_grading_needs(cli):
    assert (
        cli("atlas", "grading-accuracy", "--grading-accuracy", "0:1:0.1", "--grading-cost", "0:1:0.25").status
        == 0
    )
    assert "synthetic" in Path("atlas/index.html").read_text()
    study = ra.Sweep.from_file("grading-accuracy", reman_cost=12, grading_cost=0.25)
    value = study.to_xarray("grading_value").grading_value.values
    assert value[0] < 0 < value[-1] and (np.diff(value) > -1e-9).all()
    assert cli("verify", "atlas/cube.zarr").status == 0


def test_the_atlas_of_a_chosen_single_offer_claims_no_optimum_and_no_plan_of_today(cli, tmp_path):
    assert cli("atlas", "offers-by-grade", "--c", "2:14:4", "--define", "cores=20,50", "-o", "a").status == 0
    page = (tmp_path / "a/index.html").read_text("utf-8")
    assert "The best plan that keeps to one offer" in page
    assert "Regret: what keeping to one offer loses" in page
    assert "Gain from an offer for each grade (%): gain_in_per_cent = " in page
    assert "The optimal" not in page and "the given plan" not in page


OFFERS = dict(offer=[4, 5, 6, 5] * 3, cores=[16, 25, 36, 25] * 3)


@pytest.mark.parametrize("products", [None, dict(a={}, b=dict(price=11))])
@pytest.mark.parametrize(
    "key, curve",
    [
        ("effort_scale", dict(supply=30, effort_scale=5)),
        ("core_price", dict(acquisition="fixed", core_price=0.5, supply=30)),
        ("offers_data", dict(offers_data=OFFERS, offers_column="offer", offers_acquired="cores")),
    ],
)
def test_a_broker_alone_does_not_drop_the_firms_own_supply_in_silence(key, curve, products):
    case = dict(price=10, reman_cost=5, demand_size=20, products=products, **curve)
    broker = dict(acquisition="fixed", core_price=1, supply=2)
    whose = " of 'b'" if products else ""
    assert f"No source{whose} uses {key}" in ra.solve(**case, sources=dict(broker=broker)).explain()
    of_a_product = dict(price=10, reman_cost=5, demand_size=20, products=dict(a=curve))
    assert f"No source of 'a' uses {key}" in ra.solve(**of_a_product, sources=dict(broker=broker)).explain()
    assert "No source" not in ra.solve(**case, sources=dict(own={}, broker=broker)).explain()


def test_sources_that_all_override_a_shared_curve_get_no_warning():
    sources = dict(near=dict(effort_scale=2), far=dict(effort_scale=3))
    plan = ra.solve(price=10, reman_cost=5, demand_size=20, supply=30, effort_scale=5, sources=sources)
    assert "No source" not in plan.explain()
