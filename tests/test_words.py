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
from remanatlas.schema.keys import KEYS
from support import BASE, FIXED, flags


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
    assert "Pay $2 " not in text and "given plan: scenario 6" in text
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
    assert "reman_cost, c: cost to remanufacture" in pydoc.render_doc(function)


def test_the_editors_file_follows_the_vocabulary():
    script = runpy.run_path(Path(__file__).parents[1] / "explore" / "write_keywords.py")
    assert script["STUB"].read_text("utf-8") == script["stub"](), "Run explore/write_keywords.py."
