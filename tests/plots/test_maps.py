"""Maps."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import remanatlas as ra
from remanatlas.plots.keys import Key
from support import SMALL

FIXED = dict(price=10, effort_scale=1, demand_size=20)


def draw(cube, x, y, **options):
    ax = ra.strategy_map(cube, x, y, Figure(figsize=(7.6, 4.6)).add_subplot(), **options)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())

    def colour_at(*point):
        column, row = ax.transData.transform(point)
        return to_hex(pixels[-1 - int(row), int(column)] / 255).upper()

    return ax, colour_at


@pytest.mark.parametrize(
    ("supply", "scale"),
    [
        ("1:60:0.7", "linear"),
        ([60, 1, 2, 19, 55], "linear"),
        (dict(start=1, stop=60, num=9, log=True), "log"),
        (dict(start=1, stop=60, num=701, log=True), "log"),
    ],
)
def test_each_place_has_the_colour_of_its_scenario(supply, scale):
    ax, colour_at = draw(ra.Sweep(**FIXED, reman_cost="1:40:3", supply=supply), "c", "N")
    assert ax.get_yscale() == scale
    for c, n in [(2, 3), (12, 3), (38, 55), (5, 55), (1.3, 38), (8, 20)]:  # The last is on the line N = D.
        assert colour_at(c, n) == Key("scenario", "fixed").colours[ra.solve(**FIXED, c=c, N=n).scenario]


def test_labels_are_there_and_neither_overlap_nor_are_clipped():
    ax, _ = draw(ra.Sweep(**FIXED, reman_cost="1:40:1", supply="1:60:1"), "c", "N")
    assert sorted(text.get_text() for text in ax.texts) == list("1235678")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Remanufacturing cost, $c$", "Supply of cores, $N$")
    assert "$p$ = 10" in ax.get_title("left")
    boxes = [artist.get_window_extent() for artist in (*ax.texts, ax.get_legend(), ax.xaxis.label)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_an_edited_or_bare_dataset_is_drawn_as_it_is():
    plane = ra.Sweep(**SMALL).to_xarray().sel(effort_scale=5).compute()
    edited = plane.assign(scenario=plane.scenario.where(plane.supply < 50, 3))
    for cube in (edited, edited.drop_attrs()):
        assert draw(cube, "c", "N")[1](18, 90) == Key("scenario", "uniform").colours[3]


def test_averaged_scenarios_are_not_drawn():
    averaged = ra.Sweep(**SMALL).to_xarray().mean("effort_scale")
    assert not draw(averaged, "c", "N", variable="profit")[0].texts
    with pytest.raises(ValueError, match="not scenario numbers"):
        draw(averaged, "c", "N")


def test_a_heat_map_shows_the_result_under_the_borders():
    sweep = ra.Sweep(**SMALL)
    mesh, borders = draw(sweep, "N", "c", variable="sales", at=dict(m=1))[0].collections
    assert np.array_equal(mesh.get_array(), sweep.to_xarray("sales").sales.sel(effort_scale=1))
    assert len(borders.get_segments()) >= 4


def test_a_name_from_the_user_stays_text_in_a_label():
    plane = ra.Sweep(**SMALL).to_xarray().sel(effort_scale=5)
    name = "cost in $\\oops{$"
    ax, _ = draw(plane.rename(profit=name), "c", "N", variable=name)  # Drawing it as mathematics would fail.
    assert "cost in" in ax.figure.axes[1].get_ylabel()


def test_map_files(cli, cube, tmp_path):
    for name in ("m.png", "m.pdf", "m.svg"):
        assert cli("map", cube, "--x", "reman-cost", "--y", "N", "--at", "m=1", "-o", name).status == 0
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Subtype /Image" not in (tmp_path / "m.pdf").read_bytes()
    assert "<image" not in (tmp_path / "m.svg").read_text()
    assert cli("map", cube, "--x", "c", "--at", "m=1,N=30", "-o", "line.png").status == 0
