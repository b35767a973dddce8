"""The one-page report."""

import re

import numpy as np
import pytest

import remanatlas as ra
from remanatlas.analysis.sensitivity import outlook
from remanatlas.analysis.sensitivity.estimates import swings
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.engine.single.demand import profits_at
from remanatlas.grid.study import single_case
from remanatlas.narrative.story import Chart
from remanatlas.plots.report import panels
from support import BASE, FIXED, GENERAL, OUTLETS, flags

HOSTILE = "<script>document.title='run'</script> $\\oops{ & co"


def test_the_curves_and_the_spread():
    case = BASE | dict(shortage_penalty=1, salvage_value=2)
    problem, plan = single_case(case), ra.solve(**case)
    demands = outlook.demand_outcomes(problem, plan)
    assert demands == pytest.approx((np.arange(2000) + 0.5) / 100)
    assert profits_at(ResolvedCase.of(problem).numbers, plan, demands).mean() == pytest.approx(
        plan.profit, rel=1e-6
    )
    less = ra.solve(**case, capacity=np.array([2, 6])).profit
    assert outlook.over_quantity(problem, np.array([2, 6, 31]), (0, 9)) == pytest.approx(
        [*less, np.nan], rel=1e-6, nan_ok=True
    )
    assert [side.objective for side in swings(problem)["price"]] == pytest.approx(
        ra.solve(**case | dict(price=[9, 11])).profit
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        FIXED,
        FIXED | dict(price=0),
        GENERAL | OUTLETS | dict(capacity=5, risk_level=0.3, given_effort=0.2),
        BASE | dict(reman_cost="k * p", define="k=0.5", quality="expon(scale=0.5)"),
    ],
)
def test_any_model_has_a_report(cli, tmp_path, case):
    assert cli("solve", *flags(case), "--report", "plan.html").status == 0
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert page.count("<img") >= (3 if "demand_size" in case else 5)
    assert ("spread of profit" in page) == ("demand_size" not in case)
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", page))
    assert ("Beside today" in page) == ("given_effort" in case)
    assert cli("solve", *flags(case), "--report", "plan.html").status == 2


@pytest.mark.slow
def test_the_example_prints_on_one_page(cli, tmp_path, page):
    assert cli("solve", "washing-machines-today", "--report", "plan.html").status == 0
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "plan.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
    today = ra.Sweep.from_file("washing-machines-today", price=[250]).to_xarray("regret").regret.values[0]
    for words in f"gains €{today:,.0f} a week, or 48 %", "all of A and B", "51 weeks", "from orders.csv":
        assert words in page.inner_text("body")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1


@pytest.mark.slow
def test_users_text_stays_text(cli, tmp_path, page):
    spec = f"title = '''{HOSTILE}'''\nquality = 'empirical'\n"
    spec += "quality_data = ['<b>A']\nquality_grades = { '<b>A' = 0.2 }"
    (tmp_path / "s.toml").write_text(spec)
    assert cli("solve", "s.toml", *flags(FIXED), "--report", "plan.html").status == 0
    page.goto((tmp_path / "plan.html").as_uri())
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert "all of <b>A" in page.inner_text("ul")


def test_the_first_chart_shows_the_gain_and_the_offers_tried():
    offers = np.linspace(0, 100, 200)
    marks = dict(best=(20, 1230), today=(10, 1000))
    curve = {"": 1230 - 4.9 * (offers - 20) ** 2}
    ax = panels.curve_panel(Chart("curve", "", "", ("", ""), curve, offers, marks, (4, 45))).axes[0]
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    assert left <= 4 and 45 <= right < 55 and 500 < low < 1000 < 1230 < high < 1400


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            ["washing-machines-today", "--capacity", 60],
            ["is full", "more unit is worth €", "Demand over time"],
        ),
        (["washing-machines-today"], ["about €117,000 a year", "Buy-back offer", "Units remanufactured"]),
        (["three-products", "--given-effort", 12], ["one more hour is worth €", "Demand over time"]),
        (["many.toml"], ["s0", "s39", "At full capacity"]),
    ],
)
def test_the_page_speaks_to_a_manager(cli, tmp_path, page, case, words):
    sites = "".join(f"[sites.s{k}]\nsupply = {5 + 3 * k}\ncapacity = {1 + k / 7}\n" for k in range(40))
    (tmp_path / "many.toml").write_text(
        f"p = 10\nc = 5\nm = 5\nD = 9\nshipping_cost = 1\ngiven_effort = 1\n{sites}"
    )
    assert cli("solve", *case, "--report", "plan.html").status == 0
    page.goto((tmp_path / "plan.html").as_uri())
    text = page.inner_text("body")
    assert [part for part in words if part not in text] == []
    assert not re.search(r"\d\.\d{4}|[Ee]ffort\b|[Qq]uantity offered|\bnan\b", text.partition("A core is")[0])
    assert ("period" in text) == (case == ["many.toml"])
    sheets = len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))
    assert sheets == (2 if case == ["many.toml"] else 1)
    page.set_viewport_size(dict(width=375, height=700))
    assert page.evaluate("document.documentElement.scrollWidth") == 375
