"""Figures for print, and level lines."""

import re

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from PIL import Image

import remanatlas as ra
from remanatlas.plots.lines.charts import profile_figure
from support import BASE, FIXED

PLANE = FIXED | dict(reman_cost="1:40:1", supply="1:60:1", effort_scale=1, shortage_penalty=3)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("width", [55, 85, 180])
@pytest.mark.parametrize("variable", ["scenario", "profit"])
def test_all_text_is_readable_and_on_the_page(width, variable, tmp_path):
    figure = ra.strategy_map(ra.Sweep(**PLANE), "c", "N", variable=variable, width=f"{width}mm").figure
    figure.savefig(tmp_path / "m.pdf")
    figure.draw_without_rendering()
    pdf = (tmp_path / "m.pdf").read_bytes()
    assert b"/Type3" not in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(width / 25.4 * 72)
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    figure.axes[0].get_legend().set_in_layout(True)
    box = figure.get_tightbbox()
    assert (
        box.x0 >= 0 and box.y0 >= 0 and box.x1 <= figure.get_figwidth() and box.y1 <= figure.get_figheight()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [["--y", "N", "--level", "profit=0,50"], ["--y", "N", "--variable", "profit"], ["--at", "N=30"]]
)
def test_the_command_in_greyscale(cli, more):
    ra.Sweep(**PLANE).to_zarr("c.zarr")
    assert (
        cli("map", "c.zarr", "--x", "c", *more, "--width", "85mm", "--greyscale", "-o", "m.png").status == 0
    )
    picture = Image.open("m.png")
    assert np.ptp(np.asarray(picture)[..., :3], axis=2).max() == 0
    assert picture.width / picture.info["dpi"][0] * 25.4 == pytest.approx(85, abs=0.01)
    assert "no width" in cli("map", "c.zarr", "--x", "c", *more, "--width", "85", "-o", "n.png").err


def test_greys_and_hatchings_tell_all_regions_apart():
    ax = ra.strategy_map(ra.Sweep(**PLANE), "c", "N", greyscale=True)
    assert len({patch.get_hatch() for patch in ax.patches}) == len(ax.patches) == 6


def test_rcparams_and_the_scale():
    sweep = ra.Sweep(**PLANE)
    with mpl.rc_context({"font.size": 14, "image.cmap": "magma", "figure.figsize": (9, 7)}):
        ax = ra.strategy_map(sweep, "c", "N", variable="offered")
    assert (ax.collections[0].cmap.name, ax.xaxis.label.get_fontsize(), ax.figure.get_figwidth()) == (
        "magma",
        14,
        9,
    )
    assert ra.strategy_map(sweep, "c", "N", variable="profit").collections[0].norm(0) == 0.5
    mesh = ra.strategy_map(sweep, "c", "N", variable="profit", cmap="cividis", vmin=10, vmax=90).collections[
        0
    ]
    assert (mesh.cmap.name, mesh.get_clim()) == ("cividis", (10, 90))
    assert mpl.rcParams["pdf.fonttype"] == 3


def test_the_money_adds_up_with_a_penalty():
    lines = profile_figure(ra.Sweep(**PLANE).to_xarray(), "reman_cost", dict(supply=10))[0].axes[0].lines
    revenue, *costs, profit = (np.asarray(line.get_ydata()) for line in lines)
    assert np.allclose(revenue - sum(costs), profit)
    assert np.allclose(
        costs[2], 3 * ra.solve(**PLANE | dict(reman_cost=np.arange(1, 41), supply=10)).shortage
    )


@pytest.mark.parametrize(("variable", "level"), [("profit", 30), ("fill_rate", [0.5, 0.8]), ("half", 15)])
def test_level_lines(variable, level):
    case = BASE | dict(define=dict(half="profit / 2"))
    sweep = ra.Sweep(**case | dict(reman_cost="1:20:1", supply="5:100:5"))
    line = ra.boundaries(sweep, "reman_cost", "supply", variable=variable, level=level)
    assert (len(line) > 10, line.curve.nunique()) == (True, np.size(level))
    there = ra.solve(**case | dict(reman_cost=line.reman_cost, supply=line.supply), variables=variable)
    assert np.allclose(there[variable], line.level, rtol=1e-11, atol=0)
    ax = ra.strategy_map(sweep, "c", "N", levels={variable: level})
    points = np.concatenate(ax.collections[-1].get_segments())
    drawn = ra.solve(**case | dict(reman_cost=points[:, 0], supply=points[:, 1]), variables=variable)
    assert np.allclose(drawn[variable], np.ravel(level)[-1], rtol=1e-9)


def test_break_even_where_an_idle_plan_earns_exactly_nothing():
    sweep = ra.Sweep(**BASE | dict(base_cost="0:14:1.1", supply=[10, 20]))
    assert np.allclose(
        ra.boundaries(sweep, "base_cost", "N", variable="profit", level=0).base_cost, 10, rtol=1e-9
    )
    with pytest.raises(ValueError, match="Give a level"):
        ra.boundaries(sweep, "base_cost", "N", variable="profit")
