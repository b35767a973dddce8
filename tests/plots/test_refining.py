"""A slow model's map is solved at few points, and looks like the one for which all are solved."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy import ndimage

import remanatlas as ra
from remanatlas.analysis.cubes.refining import refined
from remanatlas.cli import main
from remanatlas.engine import solving
from remanatlas.plots.explorer.server import _Site
from remanatlas.plots.maps.planes import read_plane

COSTS, SUPPLIES = np.linspace(1, 20, 300), np.linspace(1, 100, 300)
FIRM = dict(price=10, reman_cost=COSTS, supply=SUPPLIES, effort_scale=1, holding_cost=0.5)
NORMAL = dict(demand="normal", demand_mean=12, demand_sd=4)
MODELS = {
    "normal": FIRM | NORMAL,
    "grades": FIRM | NORMAL | dict(quality="empirical", quality_data=[0.2, 0.5, 0.9], base_cost=2),
    "poisson": FIRM | dict(demand="poisson", demand_mean=8, base_cost=1, capacity=12),
}
RESULTS = ["scenario", "profit", "stock", "effort"]


@pytest.fixture
def points(monkeypatch):
    """How many points each solve has."""
    counts = []
    solve = solving.solve_chosen

    def counted(problem, *arguments):
        counts.append(math.prod(problem.shape))
        return solve(problem, *arguments)

    monkeypatch.setattr(solving, "solve_chosen", counted)
    return counts


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    sweep = ra.Sweep(**MODELS[request.param])
    return sweep, sweep.to_xarray(RESULTS).compute()


def draw(source, **options):
    return ra.strategy_map(source, "reman_cost", "supply", Figure().add_subplot(), **options)


@pytest.mark.parametrize("variable", RESULTS[1:])
def test_a_heat_map_has_the_colours_of_the_dense_one(model, variable, points):
    sweep, dense = model
    shown = draw(sweep, variable=variable).collections[0].get_array().T
    assert sum(points) < 15_000
    steps = np.abs(shown - dense[variable].values) / np.ptp(dense[variable].values) * 256
    assert np.mean(steps > 1) < 0.005
    assert np.mean(steps > 4) < 0.0005


def test_regions_are_those_of_the_dense_map(model, points):
    sweep, dense = model
    regions = read_plane(sweep.to_xarray(), "reman_cost", "supply", None).regions
    assert sum(points) < 15_000
    inner = dense.scenario[1:-1, 1:-1]
    places = np.dstack(np.meshgrid(inner.reman_cost, inner.supply, indexing="ij")).reshape(-1, 2)
    assert {*np.unique(inner)} <= {*regions.outlines()}
    for scenario, rings in regions.outlines().items():
        inside = np.sum([Path(ring).contains_points(places) for ring in rings], axis=0) % 2 == 1
        wanted = inner.values.ravel() == scenario
        wrong = (inside != wanted).reshape(inner.shape)
        # A border may pass a point on its other side.
        wanted = wanted.reshape(inner.shape)
        beside_a_border = ndimage.maximum_filter(wanted, 3) != ndimage.minimum_filter(wanted, 3)
        assert not (wrong & ~beside_a_border).any()


def test_the_tip_of_a_thin_region_is_followed_between_the_first_points():
    def solve_at(x, y):
        return {"wedge": (np.abs(y - 0.31 - 0.27 * x) < 0.002 + 0.05 * (1 - x) ** 4).astype(np.uint8)}

    axis = np.linspace(0, 1, 401)
    found = refined(solve_at, (axis, axis), [np.arange(0, 401, 16)] * 2)
    np.testing.assert_array_equal(found["wedge"], solve_at(axis[:, None], axis)["wedge"])


def test_a_jump_and_a_hole_keep_their_edges_on_uneven_axes():
    def solve_at(x, y):
        return {"height": np.where(x + y > 9, np.nan, np.log(x) + 3 * (y > x / 2))}

    x, y = np.geomspace(0.1, 8, 333), np.linspace(0, 5, 250)
    found = refined(solve_at, (x, y), [np.r_[0:332:20, 332], np.r_[0:249:20, 249]])["height"]
    truth = solve_at(x[:, None], y)["height"]
    np.testing.assert_allclose(found, truth, atol=(np.nanmax(truth) - np.nanmin(truth)) / 256)


def test_a_narrow_scale_of_colours_is_as_fine(model):
    sweep, dense = model
    low, high = np.quantile(dense.profit, [0.45, 0.55])
    shown = draw(sweep, variable="profit", vmin=low, vmax=high, borders=False).collections[0].get_array().T
    steps = np.abs(shown.clip(low, high) - dense.profit.values.clip(low, high)) / (high - low) * 256
    assert np.mean(steps > 1) < 0.005


def test_samples_get_a_refined_plane(points):
    draw(ra.Sweep(**MODELS["normal"] | dict(holding_cost=[0.2, 0.5, 1]), samples=64), variable="profit")
    assert sum(points) < 15_000


def test_stored_and_masked_values_are_drawn_as_they_are():
    lazy = ra.Sweep(**MODELS["normal"] | dict(reman_cost=COSTS[::5], supply=SUPPLIES[::5])).to_xarray()
    for cube in lazy.compute(), lazy.where(lazy.supply > 30), lazy.assign(profit=2 * lazy.profit):
        shown = draw(cube, variable="profit").collections[0].get_array().T
        np.testing.assert_array_equal(shown.filled(np.nan), cube.profit)


def test_the_viewer_refines_only_a_picture(points):
    cube = ra.Sweep(**MODELS["normal"]).to_xarray("scenario")
    site = _Site(cube)
    query = "result=stock&result=scenario" + f"&at={','.join(map(str, range(300)))}" * 2
    points.clear()
    drawn = np.frombuffer(site.values(f"{query}&picture=1")).reshape(2, -1)
    assert sum(points) < 15_000
    solved = np.frombuffer(site.values(query)).reshape(2, -1)
    exact = ra.solve(**MODELS["normal"] | dict(reman_cost=COSTS[:, None]), variables="stock").stock
    np.testing.assert_allclose(solved[0], exact.ravel(), rtol=1e-9)
    assert np.mean(np.abs(drawn[0] - solved[0]) > np.ptp(solved[0]) / 256) < 0.005
    assert np.mean(drawn[1] != solved[1]) < 1e-4


@pytest.mark.parametrize("keeps_stock", [False, True])
def test_the_resolution_sets_the_cells_and_the_borders(keeps_stock):
    sweep = ra.Sweep(**MODELS["normal"] | ({} if keeps_stock else dict(holding_cost=None)))
    coarse, fine = (draw(sweep, variable="profit", resolution=size).collections for size in (12, 200))
    assert (coarse[0].get_array().shape, fine[0].get_array().shape) == ((12, 12), (200, 200))
    corners = [sum(map(len, drawn[1].get_segments())) for drawn in (coarse, fine)]
    assert corners[1] > 8 * corners[0] > 0


def test_a_heat_map_without_borders_solves_none(points):
    ax = draw(ra.Sweep(**MODELS["normal"]), variable="profit", borders=False)
    assert (len(ax.collections), len(ax.texts), ax.get_legend()) == (1, 0, None)
    assert sum(points) < 4000


@pytest.mark.parametrize(
    "options, words",
    [
        (dict(resolution=1), "from 2 to 2,500"),
        (dict(resolution=2501), "from 2 to 2,500"),
        (dict(resolution=50.5), "whole number"),
        (dict(borders=False), "Only a heat map"),
        (dict(variable="profit", borders="no"), "True or False"),
    ],
)
def test_unfit_options_are_refused(options, words):
    with pytest.raises(ra.InputError, match=words):
        draw(ra.Sweep(**MODELS["normal"]), **options)


def test_the_command_has_both_options(tmp_path, capsys):
    ra.Sweep(price=10, reman_cost="1:20:1", supply="5:50:5", effort_scale=3, D=12).to_zarr(tmp_path / "c")
    command = ["map", str(tmp_path / "c"), "--x", "c", "--variable", "profit", "--overwrite", "-o"]
    command += [str(picture := tmp_path / "map.svg"), "--no-borders", "--resolution", "5"]
    assert main(command) == 2
    assert "are for a plane" in capsys.readouterr().err
    assert main([*command, "--y", "N"]) == 0
    assert "LineCollection_2" not in picture.read_text()
