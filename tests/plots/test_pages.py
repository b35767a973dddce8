"""The atlas page and the viewer."""

import subprocess
from types import SimpleNamespace

import pytest

import remanatlas as ra
from support import BASE, COMMAND, CORE, SMALL, contents, flags

pytestmark = pytest.mark.slow

HOSTILE = "<script>document.title='run'</script> $\\oops{ & co"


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
    page.set_viewport_size(dict(width=360, height=700))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.wait_for_function("[...document.images].every(image => image.complete)")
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


def test_the_viewer_with_choices_routes_and_a_result_that_changes_sign(tmp_path):
    from remanatlas.plots.viewer import Viewer

    study = SMALL | dict(acquisition=["linear", "sqrt"], reuse_price=4, define=dict(gain="profit - 60"))
    ra.Sweep(**study).to_zarr(tmp_path / "c")
    viewer = Viewer(ra.open_atlas(tmp_path / "c"))
    viewer.sliders["acquisition"].value, viewer.result.value = 1, "gain"
    assert viewer.mapper.low == -viewer.mapper.high < 0
    viewer.describe(SimpleNamespace(x=5, y=30))
    expected = ra.solve(**study | dict(reman_cost=5, supply=30, effort_scale=2, acquisition="sqrt")).gain
    assert f"gain {expected:.6g}" in viewer.readout.text
    viewer.result.value = "routes"
    assert "remanufacture, reuse" in viewer.legend.text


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
