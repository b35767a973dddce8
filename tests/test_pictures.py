"""Maps, the atlas page and the viewer."""

import itertools
import subprocess

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import remanatlas as ra
from remanatlas.plots.style import colours
from support import BASE, COMMAND, CORE, SMALL, contents, flags

FIXED = dict(price=10, effort_scale=1, demand_size=20)
HOSTILE = "<script>document.title='run'</script> $\\oops{ & co"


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
        assert colour_at(c, n) == colours("fixed")[ra.solve(**FIXED, c=c, N=n).scenario]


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
        assert draw(cube, "c", "N")[1](18, 90) == colours("uniform")[3]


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


@pytest.mark.parametrize(
    ("study", "pictures", "words"),
    [
        (BASE | dict(reman_cost="0:20:1"), 6, "21 values from 0 to 20"),
        (BASE | dict(demand_low="0:30:5", demand_high="0:30:5"), 6, "invalid"),
        (
            dict.fromkeys([*CORE, "demand_size", "base_cost"], "1:9:4")
            | dict(supply="1:30:3", price="1:20:3"),
            8,
            "16 of 81 planes",
        ),
    ],
)
def test_atlas_pages(cli, tmp_path, page, study, pictures, words):
    (tmp_path / "s.toml").write_text(f"title = '''{HOSTILE}'''")
    assert cli("atlas", "s.toml", *flags(study)).status == 0
    page.goto((tmp_path / "atlas" / "index.html").as_uri())
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert words in page.inner_text("body")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * pictures


def test_an_atlas_can_be_run_again_and_replaced(cli, tmp_path):
    study = BASE | dict(reman_cost=[2, 5, 10, 20])
    assert cli("atlas", *flags(study)).status == 0
    first = contents(tmp_path)
    assert "75.0 %" not in (page := first["atlas/index.html"].decode())
    assert page.count("50.0 %") == 2
    assert "up to date" in cli("atlas", *flags(study)).err
    assert cli("atlas", *flags(study | dict(price=20))).status == 2
    assert cli("atlas", *flags(study), "--overwrite", "--at", "c=3").status == 2
    assert contents(tmp_path) == first
    assert cli("atlas", *flags(study | dict(price=40)), "--overwrite").status == 0
    assert "75.0 %" in (tmp_path / "atlas/index.html").read_text("utf-8")


def test_the_viewer_in_a_browser(tmp_path, page):
    from playwright.sync_api import expect

    (tmp_path / "s.toml").write_text(f"title = '''{HOSTILE}'''")
    ra.Sweep.from_file(tmp_path / "s.toml", **SMALL).to_zarr(tmp_path / "cube")
    image = "window.Bokeh?.documents[0]?.get_model_by_name('map')?.data.values[0]"
    highest = f"{image}?.reduce((a, b) => Math.max(a, b), 0)"
    with subprocess.Popen(
        [*COMMAND, "view", tmp_path / "cube", "--no-browser"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = server.stdout.readline().split()[2]
            assert address.startswith("http://127.0.0.1:")
            page.goto(address)
            page.wait_for_function(f"{highest} == 4")
            expect(page.get_by_text(HOSTILE)).to_be_visible()

            page.locator(".noUi-handle:visible").press("ArrowRight")
            page.wait_for_function(f"{highest} == 2")  # At effort_scale 5, nobody acquires all.
            page.locator(".bk-events").hover()
            expect(page.get_by_text("scenario 1: acquire some, remanufacture some; effort")).to_be_visible()

            page.get_by_label("Result").select_option("profit")
            page.wait_for_function(f"{highest} > 50")
            page.get_by_label("y axis").select_option("effort_scale")
            expect(page.locator(".bk-slider-title", has_text="supply")).to_be_visible()
        finally:
            server.kill()
