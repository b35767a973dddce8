"""The atlas page."""

import pytest
from PIL import Image

from support import BASE, CORE, contents, flags

pytestmark = pytest.mark.slow

HOSTILE = "<script>document.title='run'</script> $\\oops{ & co"


@pytest.mark.parametrize(
    ("study", "pictures", "words"),
    [
        (BASE | dict(reman_cost="0:20:1"), 6, "21 values from 0 to 20"),
        (BASE | dict(demand_low="0:30:5", demand_high="0:30:5"), 7, "invalid"),
        (
            dict.fromkeys([*CORE, "demand_size", "base_cost"], "1:9:4")
            | dict(supply="1:30:3", price="1:20:3"),
            24,
            "12 of 81 planes",
        ),
    ],
)
def test_atlas_pages(cli, tmp_path, page, study, pictures, words):
    (tmp_path / "s.toml").write_text(f"title = '''{HOSTILE}'''")
    assert cli("atlas", "s.toml", *flags(study)).status == 0
    page.goto((tmp_path / "atlas" / "index.html").as_uri())
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert words in page.inner_text("body")
    assert page.locator("h2").all_inner_texts()[-1] == "Parameters"
    for width in 1366, 360:
        page.set_viewport_size(dict(width=width, height=700))
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate("[...document.images].every(x => x.getBoundingClientRect().right <= innerWidth)")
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
    mine = Image.new("L", (1, 1))
    mine.save(tmp_path / "atlas/maps/sales.png")
    assert cli("atlas", *flags(study | dict(price=40)), "--overwrite").status == 0
    assert (tmp_path / "atlas/maps/sales.png").exists()
    assert "75.0 %" in (tmp_path / "atlas/index.html").read_text("utf-8")
    (tmp_path / "atlas/explore.html").write_text("mine")
    before = contents(tmp_path)
    assert "explore.html is not the atlas's own" in cli("atlas", *flags(study), "--overwrite").err
    assert contents(tmp_path) == before


SMALL_ATLAS = "atlas", "--p", 10, "--c", "1:9:1", "--N", "10:50:10", "--m", 5, "--D", 20, "-o", "out"


@pytest.mark.parametrize("overwrite", [False, True])
def test_pictures_of_an_earlier_release_go_only_on_overwrite(cli, tmp_path, overwrite):
    cli(*SMALL_ATLAS)
    old = '<meta name="generator" content="remanatlas 1.0.0"><img src="maps/multiples.png">'
    (tmp_path / "out/index.html").write_text(old)
    (tmp_path / "out/maps/multiples.png").write_bytes(b"in a paper by now")
    assert cli(*SMALL_ATLAS, *["--overwrite"] * overwrite).status == 0
    assert (tmp_path / "out/maps/multiples.png").exists() != overwrite


@pytest.mark.parametrize("command", ["atlas", "sweep"])
@pytest.mark.parametrize(("name", "status"), [(".DS_Store", 0), ("Thumbs.db", 0), (".env", 2)])
def test_a_folder_with_only_a_file_managers_litter_is_empty(cli, tmp_path, command, name, status):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("kept")
    assert cli(command, *SMALL_ATLAS[1:]).status == status
    assert (tmp_path / "out" / name).read_text() == "kept"
