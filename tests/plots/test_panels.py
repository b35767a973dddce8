"""Figures of several panels, choices as axes, and families of lines."""

import itertools
import re

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats

import remanatlas as ra
from remanatlas.plots.keys import Key
from support import BASE, CORE, FIXED

PLANES = FIXED | dict(reman_cost="1:40:1", supply="1:60:1", effort_scale=[1, 2, 3, 5])
DEMANDS = ["normal", "poisson", stats.weibull_min(2, scale=5)]
SHAPES = CORE | dict(reman_cost="1:20:1", supply=[10, 30], demand=DEMANDS, demand_mean=12, demand_sd=4)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def legends(figure):
    found = [*figure.legends, *(ax.get_legend() for ax in figure.axes)]
    return [legend for legend in found if legend and legend.get_visible()]


def entries(figure):
    (legend,) = legends(figure)
    return [text.get_text() for text in legend.get_texts()]


def assert_tidy(figure):
    figure.draw_without_rendering()
    titles = [
        x
        for x in figure.findobj(Text)
        if x.get_text() and x.get_text() in {a.get_title("left") for a in figure.axes}
    ]
    labels = [
        axis.label
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
        if axis.label.get_visible() and axis.label.get_text()
    ]
    boxes = [x.get_window_extent() for x in (*titles, *labels, *figure.texts, *legends(figure), *figure.axes)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7


@pytest.mark.parametrize("variable", ["scenario", "profit"])
@pytest.mark.parametrize("size", [(6.85, 3.6), (15, 4.5)])
def test_three_maps_in_the_users_axes(variable, size):
    figure, axes = pyplot.subplots(1, 3, figsize=size)
    for ax, scale in zip(axes, (1, 3, 5), strict=True):
        ra.strategy_map(ra.Sweep(**PLANES), "c", "N", ax, at=dict(m=scale), variable=variable)
    assert_tidy(figure)
    assert [entry[0] for entry in entries(figure)] == list("12345678")


@pytest.mark.parametrize("variable", ["scenario", "profit"])
def test_three_panels_at_174_mm(variable):
    at = dict(m=[5, 2, 3])
    figure = ra.strategy_map(
        ra.Sweep(**PLANES), "c", "N", col="m", at=at, width="174mm", variable=variable
    ).figure
    assert_tidy(figure)
    panels = figure.axes[:3]
    assert [ax.get_title("left") for ax in panels] == ["(a) $m$ = 5", "(b) $m$ = 2", "(c) $m$ = 3"]
    assert figure.get_figwidth() * 25.4 == pytest.approx(174) and "$m$" not in figure.get_suptitle()
    assert {entry[0] for entry in entries(figure)} == {text.get_text() for ax in panels for text in ax.texts}
    if variable == "profit":
        best = ra.solve(**FIXED | dict(reman_cost=1, supply=60, effort_scale=2)).profit
        assert_allclose([ax.collections[0].get_clim()[1] for ax in panels], best)


@pytest.mark.slow
def test_panels_and_lines_from_the_command(cli, tmp_path):
    ra.Sweep(**PLANES | dict(demand_size=[10, 20])).to_zarr("c")
    panels = ["--x", "c", "--y", "N", "--col", "m=1,2,5", "--row", "D", "--width", "174mm", "--title", ""]
    assert cli("map", "c", *panels, "-o", "f.pdf").status == 0
    pdf = (tmp_path / "f.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(174 / 25.4 * 72, abs=0.1)
    assert b"/Type3" not in pdf
    assert (
        cli("map", "c", "--x", "c", "--hue", "m", "--at", "N=30,D=20", "--no-legend", "-o", "l.svg").status
        == 0
    )
    assert (
        "limit is 26"
        in cli("map", "c", "--x", "c", "--y", "m", "--col", "N", "--at", "D=20", "-o", "x.png").err
    )


def test_title_and_legend_can_be_replaced_or_left_out():
    ax = ra.strategy_map(ra.Sweep(**PLANES), "c", "N", at=dict(m=1), title="From $5 to $9", legend=False)
    assert (ax.get_title("left"), legends(ax.figure)) == (r"From \$5 to \$9", [])
    figure = ra.strategy_map(ra.Sweep(**PLANES), "c", "N", row="m", title=False, legend=False).figure
    assert (figure.get_suptitle(), legends(figure), len(figure.axes)) == ("", [], 4)


@pytest.mark.parametrize("turned", [False, True])
def test_a_choice_as_an_axis(turned):
    ax = ra.strategy_map(ra.Sweep(**SHAPES), *("demand", "c")[:: -1 if turned else 1], at=dict(N=30))
    ticks = (ax.get_yticklabels if turned else ax.get_xticklabels)()
    assert [" ".join(x.get_text().split()) for x in ticks] == [
        "normal",
        "Poisson",
        "Weibull (shape 2, scale 5)",
    ]
    for (k, demand), cost, side in itertools.product(
        enumerate(DEMANDS), np.arange(1.1, 20, 0.7), (-0.45, 0.45)
    ):
        own = [dict(demand_mean=12, demand_sd=4), dict(demand_mean=12), {}][k]
        scenario = ra.solve(**CORE | dict(reman_cost=cost, demand=demand), **own).scenario
        (patch,) = (
            x for x in ax.patches if x.get_path().contains_point((k + side, cost)[:: -1 if turned else 1])
        )
        assert to_hex(patch.get_facecolor()).upper() == Key("scenario", "normal").colours[scenario]


def test_a_title_names_a_distribution_in_words():
    title = ra.strategy_map(
        ra.Sweep(**SHAPES, quality="beta(2, 5)"), "c", "N", at=dict(demand=DEMANDS[2])
    ).get_title("left")
    assert "Weibull demand (shape 2, scale 5)" in title and "Beta wear (a 2, b 5)" in title
    assert "_min" not in title and "mean" not in title


def test_a_legend_has_no_level_that_the_picture_lacks(caplog):
    figure = ra.strategy_map(ra.Sweep(**PLANES), "c", "N", at=dict(m=5), levels=dict(profit=[30, 1e6])).figure
    assert [entry for entry in entries(figure) if "Profit" in entry] == ["Profit = 30"]
    assert "nowhere in this picture" in caplog.text


def test_a_family_of_lines():
    ax = ra.curves(ra.Sweep(**PLANES), "c", "offered", hue="m", at=dict(N=30), width="85mm")
    assert_tidy(ax.figure)
    assert entries(ax.figure) == [f"$m$ = {scale}" for scale in (1, 2, 3, 5)]
    expected = ra.solve(
        **FIXED | dict(reman_cost=np.arange(1, 41), effort_scale=[[1], [2], [3], [5]])
    ).offered
    assert_allclose([line.get_ydata() for line in ax.lines], expected)
    assert len(ra.curves(ra.Sweep(**PLANES), "m", hue="c", at=dict(N=30)).lines) == 6
    assert entries(ra.curves(ra.Sweep(**BASE | dict(price="1:9:1")), "p", ["sales", "shortage"]).figure) == [
        "Sales",
        "Shortage",
    ]


@pytest.mark.parametrize(
    ("draw", "options", "words"),
    [
        (ra.strategy_map, dict(col="c", at=dict(c=[1, 2], m=1)), "one role"),
        (ra.strategy_map, dict(col="m", row="m"), "both effort_scale"),
        (ra.strategy_map, dict(col="m", at=dict(m=[1, 4])), "not on the axis"),
        (ra.strategy_map, dict(col="m", ax="the axes"), "do not go with ax"),
        (ra.strategy_map, dict(at=dict(m=1), legend="left"), "True or False"),
        (ra.curves, dict(at=dict(N=30, m=1)), "no result 'N'"),
    ],
)
def test_refusals(draw, options, words):
    with pytest.raises(ValueError, match=words):
        draw(ra.Sweep(**PLANES), "c", "N", **options)


def test_lines_side_by_side_keep_their_own_legends():
    figure, axes = pyplot.subplots(1, 2)
    for ax, scales in zip(axes, ([1, 2], [2, 5]), strict=True):
        ra.curves(ra.Sweep(**PLANES), "c", hue="m", ax=ax, at=dict(N=30, m=scales))
    assert legends(figure) == [ax.get_legend() for ax in axes]
