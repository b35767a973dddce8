"""Variants: other models beside a study, whose results any formula may use."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose

import remanatlas as ra
from support import BASE, FIXED, flags

GAIN = dict(gain="profit - other.profit")
GRADED = dict(quality="empirical", quality_data=[*"ABC"], quality_grades=dict(A=0.2, B=0.5, C=0.9))
TWO = dict(north=dict(supply=60), south=dict(supply=8))
PRICED = dict(choose=dict(price=(5, 19)), demand_high="40 - 2 * price")
# Cheap repairs at a higher offer, against the study's.
RIVALS = dict(lean=dict(reman_cost=2, effort_scale=9), dear=dict(price=11, base_cost=2))
PLANE = BASE | dict(
    reman_cost="0:12:0.5", supply="5:60:5", variants=RIVALS, define=dict(gain="lean.profit - profit")
)


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


@pytest.mark.parametrize(
    ("study", "changes", "whole"),
    [
        (dict(holding_cost=0.5), dict(holding_cost=None), {}),
        (dict(base_cost=1), dict(base_cost=False), {}),
        (dict(base_cost=1), dict(base_cost=0, N=60), dict(supply=60)),
        ({}, dict(holding_cost=0.5), dict(holding_cost=0.5)),
        (GRADED, dict(quality="uniform"), {}),
        (GRADED, dict(quality_data=[*"AAB"]), GRADED | dict(quality_data=[*"AAB"])),
        (
            GRADED,
            dict(repair_yield=dict(A=1, B=0.9, C=0.5)),
            GRADED | dict(repair_yield=dict(A=1, B=0.9, C=0.5)),
        ),
        (
            dict(quality="empirical", quality_data=[0.1, 0.9]),
            dict(quality_data=[0.3, 0.4]),
            dict(quality="empirical", quality_data=[0.3, 0.4]),
        ),
        (PRICED, dict(supply=60), PRICED | dict(supply=60)),
        (PRICED, dict(choose=None), dict(demand_high=20)),
        (PRICED, dict(price=12), dict(price=12, demand_high=16)),
        (dict(demand_high="40 - 2 * price"), dict(choose=dict(price=(5, 19))), PRICED),
        (dict(uncertain=dict(supply="uniform(10, 40)")), dict(uncertain=None), {}),
        (dict(uncertain=dict(supply="uniform(10, 40)")), dict(supply=60), dict(supply=60)),
        ({}, dict(uncertain=dict(supply="uniform(10, 40)")), dict(uncertain=dict(supply="uniform(10, 40)"))),
        ({}, dict(states=TWO), dict(states=TWO)),
        (dict(sites=TWO, shipping_cost=0.3), dict(shipping_cost=None), dict(sites=TWO)),
        (dict(products=TWO), dict(products=None), {}),
        ({}, dict(sources=TWO), dict(sources=TWO)),
        (dict(periods=3, holding_cost=1), dict(periods=2), dict(periods=2, holding_cost=1)),
        (dict(given_effort=1), dict(given_effort=None), {}),
        (dict(base_cost="2 * k", define=dict(k=1)), dict(define=dict(k=2)), dict(base_cost=4)),
    ],
)
def test_a_variant_is_the_model_with_those_keys(study, changes, whole, cli):
    keys = BASE | study | dict(variants=dict(other=changes))
    keys["define"] = study.get("define", {}) | dict(its="other.total_profit", gain="total_profit - its")
    expected = [
        np.ravel(ra.solve(**BASE | whole | dict(reman_cost=c), variables="total_profit").total_profit)[0]
        for c in (5, 9)
    ]
    assert_allclose(ra.solve(**keys).its, expected[0], 1e-9)

    sweep = ra.Sweep(**keys | dict(reman_cost=[5, 9]))
    sweep.to_zarr("cube", ["its", "gain", "total_profit", "best_variant"])
    cube = ra.open_atlas("cube")
    again = ra.Sweep(**json.loads(cube.spec)).to_xarray("its")
    assert again.spec == cube.spec
    for found in cube, again:
        assert_allclose(found.its.values.reshape(2, -1)[:, 0], expected, 1e-9)
    assert_allclose(cube.gain, cube.total_profit - cube.its)
    assert (cube.best_variant == (cube.gain < -1e-9)).all()
    assert cube.remanatlas_format == 4
    done = cli("verify", "cube")
    assert done.status == 0, done.out
    assert "The variants:" in ra.solve(**keys).explain()


def test_members_and_periods_are_compared_one_by_one():
    keys = BASE | dict(products=TWO, periods=dict(price=[8, 10, 12]))
    del keys["price"]
    plan = ra.solve(
        **keys, variants=dict(other=dict(base_cost=1)), define=GAIN | dict(only="gain * (product == 'south')")
    )
    expected = ra.solve(**keys).profit - ra.solve(**keys, base_cost=1).profit
    assert_allclose(plan.gain, expected)
    assert_allclose(plan.only, expected * [[0], [1]])
    lazy = ra.Sweep(
        **keys | dict(reman_cost=[5, 9]), variants=dict(other=dict(base_cost=1)), define=GAIN
    ).to_xarray("gain")
    assert lazy.gain.sel(reman_cost=5, product="south", period=3) == pytest.approx(expected[1, 2])


def test_a_parameter_may_take_a_variants_result(cli):
    """Here that gives the value of the stochastic solution."""
    chance = BASE | dict(uncertain=dict(supply="uniform(10, 40)"))
    variants = dict(naive=dict(uncertain=None), kept=dict(given_effort="naive.effort"))
    regret = ra.solve(**chance, given_effort=1.5).regret
    assert ra.solve(
        **chance, variants=variants, define=dict(gain="profit - kept.profit")
    ).gain == pytest.approx(regret)
    keys = chance | dict(
        given_effort="naive.effort", variants=dict(naive=dict(uncertain=None, given_effort=None))
    )
    assert ra.solve(**keys).regret == pytest.approx(regret)
    assert "Today's plan" in ra.solve(**keys).explain()
    ra.Sweep(**keys | dict(reman_cost=[5, 9])).to_zarr("cube", "all")
    assert ra.open_atlas("cube").regret[0] == pytest.approx(regret)
    assert cli("verify", "cube").status == 0


def test_a_variants_chosen_and_defined_names_are_results():
    names = dict(margin="profit / revenue", rise="price - other.price", ratio="margin / other.margin")
    plan = ra.solve(**BASE | PRICED, variants=dict(other=dict(supply=60)), define=names)
    other = ra.solve(**BASE | PRICED | dict(supply=60))
    assert plan.rise == pytest.approx(plan.price - other.price)
    assert plan.ratio == pytest.approx(plan.margin / (other.profit / other.revenue))


def test_a_variant_is_solved_once_and_only_if_it_is_used(monkeypatch):
    from remanatlas.engine import variants

    calls, real = [], variants.solve_chosen
    monkeypatch.setattr(variants, "solve_chosen", lambda *given: calls.append(1) or real(*given))
    keys = BASE | dict(variants=RIVALS, define=dict(gain="lean.profit + lean.effort"))
    for variables, count in ("profit", 1), ("gain", 2), ("gain,best_variant", 3):
        calls.clear()
        ra.solve(**keys, variables=variables)
        assert len(calls) == count


def test_the_best_variant_has_the_greatest_objective_and_the_first_wins_a_tie():
    cube = ra.Sweep(**PLANE | dict(variants=RIVALS | dict(same={}))).to_xarray("best_variant")
    grid = BASE | dict(reman_cost=cube.reman_cost.values[:, None], supply=cube.supply.values)
    profits = np.broadcast_arrays(*(ra.solve(**grid | own).profit for own in ({}, *RIVALS.values())))
    assert_allclose(
        np.take_along_axis(np.array(profits), cube.best_variant.values[None], 0)[0], np.max(profits, axis=0)
    )
    assert {*np.unique(cube.best_variant)} == {0, 1}
    assert cube.best_variant.flag_meanings.split()[:4] == ["study", "lean", "dear", "same"]


@pytest.mark.parametrize("changes", [dict(capacity=30), dict(capacity=30, choose=None)])
def test_a_variant_that_chooses_nothing_is_still_judged_by_the_aim(changes, cli):
    keys = BASE | dict(
        choose=dict(capacity=(0, 30)), maximise="profit - 2 * capacity", variants=dict(v=changes)
    )
    assert ra.solve(**keys, variables="best_variant").best_variant == 0
    assert "-26.25" in ra.solve(**keys).explain()
    ra.Sweep(**keys | dict(reman_cost=[5, 9])).to_zarr("cube", "best_variant")
    assert not ra.Sweep(**json.loads(ra.open_atlas("cube").spec)).to_xarray("best_variant").best_variant.any()
    assert cli("verify", "cube").status == 0


def test_variants_that_are_given_add_to_those_of_a_spec():
    keys = dict(reman_cost=5, define=dict(freight=1))
    plan = ra.solve("network-grading", **keys, variants=dict(carry_first=dict(base_cost=0.1), more={}))
    other = ra.solve(**BASE | dict(supply=60, effort_scale=4, demand_high=30), grading_cost=1, base_cost=0.1)
    assert plan.gain == pytest.approx(plan.profit - other.profit)


def test_the_atlas_and_its_explorer_show_the_best_variant(cli):
    assert cli("atlas", "network-grading", "--c", "2:20:2", "--define", "freight=0:3:0.5").status == 0
    assert "Best variant" in Path("atlas/index.html").read_text("utf-8")
    assert "1: carry first" in Path("atlas/explore.html").read_text("utf-8")


def test_borders_and_level_lines_lie_where_two_policies_tie():
    for wanted in dict(variable="best_variant"), dict(variable="gain", level=0):
        border = ra.boundaries(ra.Sweep(**PLANE), "reman_cost", "supply", **wanted)
        there = ra.solve(**PLANE | dict(reman_cost=border.reman_cost.values, supply=border.supply.values))
        assert len(border) > 10
        assert_allclose(there.gain, 0, atol=1e-7)


def test_the_map_of_the_best_variant_has_their_labels():
    sweep = ra.Sweep(**PLANE, labels=dict(study="Costs $5 or $6", lean="Lean repairs"))
    legend = ra.strategy_map(sweep, "reman_cost", "supply", variable="best_variant").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [r"0: Costs \$5 or \$6", "1: Lean repairs"]


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("formula", ["lean.profit - profit", "gain + 0 * supply"])
def test_a_formula_serves_as_a_result(formula, is_stored, tmp_path):
    source = ra.Sweep(**PLANE, labels=dict(gain="Gain"), units=dict(gain="€ a week"))
    if is_stored:
        source.to_zarr(tmp_path / "cube", "gain")
        source = ra.open_atlas(tmp_path / "cube")
    xr.testing.assert_allclose(ra.sensitivity(source, formula), ra.sensitivity(source, "gain"))
    drawn, named = (ra.strategy_map(source, "reman_cost", "supply", variable=x) for x in (formula, "gain"))
    assert_allclose(drawn.collections[0].get_array(), named.collections[0].get_array(), atol=1e-12)
    assert [ax.figure.axes[1].get_ylabel() for ax in (drawn, named)] == [formula, "Gain (€ a week)"]
    assert ra.rules(source, f"{formula} > 0").equals(ra.rules(source, "best_variant == 1"))


def test_samples_take_a_formula_too():
    sweep = ra.Sweep(**PLANE, samples=512)
    xr.testing.assert_allclose(ra.sensitivity(sweep, "lean.profit - profit"), ra.sensitivity(sweep, "gain"))


def test_where_a_variant_is_invalid_its_formulas_have_no_value(cli):
    keys = BASE | dict(demand_high=[5, 20], variants=dict(other=dict(demand_low=10)), define=GAIN)
    ra.Sweep(**keys).to_zarr("cube", ["profit", "gain", "best_variant"])
    cube = ra.open_atlas("cube")
    assert (cube.gain.isnull().values.tolist(), cube.best_variant.values.tolist()) == ([True, False], [0, 1])
    assert cube.profit.notnull().all()
    assert cli("verify", "cube").status == 0
    with pytest.raises(ra.InputError, match="The variant 'other': demand_low"):
        ra.solve(**keys)


@pytest.mark.parametrize(("name", "value"), [("gain", 1.0), ("best_variant", 2), ("best_variant", 9)])
def test_verify_finds_a_changed_comparison(name, value, cli):
    ra.Sweep(**PLANE).to_zarr("cube", ["gain", "best_variant"])
    zarr.open_group("cube")[name][3, 3] = value
    assert cli("verify", "cube").status == 1


def test_toml_and_flags_remove_a_key(cli):
    lines = [f"{key} = {value!r}" for key, value in FIXED.items()]
    lines += ["base_cost = 1", "variants.other.base_cost = false", "define.gain = 'profit - other.profit'"]
    Path("firm.toml").write_text("\n".join(lines))
    expected = ra.solve(**FIXED, base_cost=1).profit - ra.solve(**FIXED).profit
    typed = [
        *flags(FIXED),
        "--base-cost",
        1,
        "--variants",
        "other.base_cost=none",
        "--define",
        "gain=profit - other.profit",
    ]
    for arguments in ["firm.toml"], typed:
        assert json.loads(cli("solve", *arguments, "--json").out)["gain"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(variants=dict(other=dict(suply=1))), "The variant 'other': There is no parameter 'suply'"),
        (dict(variants=dict(other=dict(supply=[1, 2]))), "supply has several values"),
        (dict(variants=dict(other=dict(supply=None))), "The variant 'other': Missing supply"),
        (dict(variants=dict(other=dict(variants={}))), "belongs to the whole study"),
        (dict(variants=dict(study={})), "that of the study itself"),
        (dict(variants={}), "1 to 14"),
        (dict(variants=dict(other={}), define=dict(x="other.proft")), "no result 'proft'.* profit"),
        (dict(variants=dict(other={}), define=dict(x="another.profit")), "no result of a variant"),
        (dict(variants=dict(other=dict(products=TWO)), define=GAIN), "other.profit differs by product"),
        (
            dict(variants=dict(other={}), given_effort="other.effort"),
            "need their own results: other -> other",
        ),
        (dict(variables="best_variant"), "needs variants"),
        (dict(labels=dict(gain="Gain")), "not defined"),
        (dict(define=dict(gain="profit"), units=dict(gain=3)), "Give 1 to 100 letters"),
    ],
)
def test_bad_variants_are_refused(keys, words):
    with pytest.raises(ra.InputError, match=words):
        ra.solve(**BASE | keys)


def test_a_map_of_the_whole_needs_no_member_to_be_named():
    sweep = ra.Sweep(**PLANE | dict(supply=30, base_cost="0:4:0.5", sites=TWO, shipping_cost=0.5, define={}))
    legends = [
        [text.get_text() for text in ax.get_legend().get_texts()]
        for at in (None, dict(site="south"))
        for ax in [ra.strategy_map(sweep, "reman_cost", "base_cost", variable="best_variant", at=at)]
    ]
    assert legends[0] == legends[1] and len(legends[0]) > 1
    with pytest.raises(ra.InputError, match="Give a value for site"):
        ra.strategy_map(sweep, "reman_cost", "base_cost", variable="best_variant", levels=dict(profit=1))


def test_legends_and_panels_use_the_label_of_a_defined_axis():
    keys = dict(base_cost="fee", define=dict(fee=[0, 1]), labels=dict(fee="Fee"), variants=None)
    sweep = ra.Sweep(**PLANE | keys)
    legend = ra.curves(sweep, "reman_cost", hue="fee", at=dict(supply=30)).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Fee = 0", "Fee = 1"]
    assert ra.strategy_map(sweep, "reman_cost", "supply", col="fee").get_title("left") == "(a) Fee = 0"
