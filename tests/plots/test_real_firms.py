"""The report and the atlas hold real names, many products and large currencies, on paper and on a phone."""

import base64
import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text

import remanatlas as ra
from remanatlas.plots import fonts
from remanatlas.plots.atlas import page as atlas
from remanatlas.plots.atlas.series import Tiles
from remanatlas.plots.keys import Key
from remanatlas.plots.lines.charts import profile_figure

pytestmark = pytest.mark.slow

NAMES = [
    *(f"Washing machine {size} kg" for size in (7, 8, 9)),
    "ドラム式洗濯乾燥機",
    "冷蔵庫",
    "Waschtrocknerkombinationsgerätezubehör",
    "Dishwasher, fully integrated, 60 cm",
    "Oven",
]
RUPIAH = """
currency = "IDR"
reman_cost = 700_000
base_cost = 650_000
effort_scale = 600_000
salvage_value = -250_000
demand = "normal"
demand_sd = "0.3 * demand_mean"
quality = "empirical"
quality_data = ["A", "B", "B", "C", "D"]
quality_grades = { A = 0.4, B = 1.1, C = 1.9, D = 2.6 }
"""
PRODUCTS = "".join(
    f"[products.{json.dumps(name, ensure_ascii=False)}]\n"
    f"price = {4 + k / 2}e6\nsupply = {9000 + 3000 * k}\ndemand_mean = 11000\n"
    for k, name in enumerate(NAMES)
)
ONE = "price = 4e6\ndemand_mean = 11000\n"
TWO = "[{0}.'Trade-in programme at the flagship store']\nsupply = 9000\n[{0}.'下取り']\nsupply = 14000\n"
SPECS = {
    "products": f"{RUPIAH}holding_cost = 20_000\ngiven_effort = 590_000\n"
    f"workshop_hours = 1e5\nbase_hours = 1\n{PRODUCTS}",
    "periods": f"{RUPIAH}holding_cost = 20_000\nperiods = 6\n{PRODUCTS}",
    "more products than columns": f"{RUPIAH}{ONE}supply = 9000\nperiods = 3\n{PRODUCTS}[products.Hob]\n",
    "sources": f"{RUPIAH}{ONE}holding_cost = 20_000\n{TWO.format('sources')}",
    "states": f"{RUPIAH}{ONE}{TWO.format('states')}",
    "variants": f"{RUPIAH}{ONE}supply = 9000\n"
    "[variants.outsourced]\nbase_cost = 9e5\nsalvage_value = false\n",
}
FAULTS = Path(__file__).with_name("overlaps.js").read_text()
SHEET = 703  # Pixels between the margins of A4.


def faults_in(page, width, media):
    page.emulate_media(media=media)
    page.set_viewport_size(dict(width=width, height=900))
    return page.evaluate(FAULTS)


def report_of(kind, cli, tmp_path, page):
    (tmp_path / "firm.toml").write_text(SPECS[kind], "utf-8")
    assert cli("solve", "firm.toml", "--report", "plan.html").status == 0
    page.goto((tmp_path / "plan.html").as_uri())
    return [
        base64.b64decode(x.split(",")[1]).decode()
        for x in page.evaluate("[...document.images].map(x => x.src)")
    ]


def test_the_check_finds_overlap_and_cut_text(page):
    page.set_content(
        "<p style='margin-bottom: -30px'>one<p>two<div style='overflow: auto; width: 9px'>three</div>"
    )
    assert faults_in(page, 320, "screen") == ["one over two", "cut: three"]


@pytest.mark.parametrize("kind", SPECS)
def test_nothing_in_a_report_overlaps_or_is_cut(kind, cli, tmp_path, page):
    charts = report_of(kind, cli, tmp_path, page)
    for width, media in (320, "screen"), (700, "screen"), (1200, "screen"), (SHEET, "print"):
        assert faults_in(page, width, media) == [], (width, media)
    assert not re.search(r"\b[a-z]+_[a-z]+ (=|\d)", page.inner_text("body"))
    for chart in charts:
        width = float(re.search(r'width="([\d.]+)pt"', chart)[1]) * 4 / 3
        page.set_content(f"<body style='margin: 0'>{chart[chart.index('<svg') :]}")
        assert faults_in(page, round(width) + 1, "screen") == []


@pytest.mark.parametrize("study", ["three-products", "three-products-quarter", "washing-machines-stock"])
def test_nor_in_that_of_a_bundled_study(study, cli, tmp_path, page):
    assert cli("solve", study, "--given-effort", 12, "--report", "plan.html").status == 0
    page.goto((tmp_path / "plan.html").as_uri())
    for width, media in (320, "screen"), (700, "screen"), (1200, "screen"), (SHEET, "print"):
        assert faults_in(page, width, media) == [], (width, media)


def test_every_product_keeps_its_name_and_its_rule(cli, tmp_path, page):
    charts = report_of("products", cli, tmp_path, page)
    in_charts = re.sub(r"<[^>]*>|\s", "", "".join(charts))
    for width, media in (320, "screen"), (SHEET, "print"):
        faults_in(page, width, media)
        text = page.inner_text("body")
        for name in NAMES:
            assert f"The rule for {name}" in text
            assert name.replace(" ", "") in in_charts
        assert len(re.findall(r"grade [A-D]\b", page.inner_text(".each"))) == len(NAMES)
    whole = page.locator(".whole").all_inner_texts()
    assert "-250,000" in whole


def test_a_report_says_what_a_variant_changes(cli, tmp_path, page):
    report_of("variants", cli, tmp_path, page)
    assert "outsourced: base cost 900,000; no salvage value." in page.inner_text("body")


def texts_of(figure: Figure):
    """The texts that are drawn, each with its box."""
    hidden = set()
    for ax in figure.axes:
        for axis in ax.xaxis, ax.yaxis:
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.majorTicks, *axis.minorTicks]
            drawn = ticks[: len(axis.get_majorticklocs())]
            unseen = [tick for tick in ticks if tick not in drawn or not low <= tick.get_loc() <= high]
            hidden |= {label for tick in unseen for label in (tick.label1, tick.label2)}
    texts = [x for x in figure.findobj(Text) if x.get_visible() and x.get_text() and x not in hidden]
    return [(text.get_text(), text.get_window_extent()) for text in texts]


@pytest.mark.parametrize(
    "spec, words",
    [
        (
            "currency = 'JPY'\nprice = '150:380:10'\nreman_cost = '50:250:10'\n"
            "supply = 50000\neffort_scale = 130\n"
            "demand = 'normal'\ndemand_mean = 12000\ndemand_sd = 3000\ncapacity = 11000\n"
            "define = { kilograms_of_carbon_dioxide_avoided_by_remanufacturing = '55 * sales' }",
            [
                "Profit (JPY)",
                "2.5M",
                "Price, $p$ (JPY)",
                "kilograms_of_carbon_dioxide_avoided_by_remanufacturing",
            ],
        ),
        (
            f"{RUPIAH}price = '3e6:9e6:2e5'\ndemand_mean = '10000:10400:20'\n{TWO.format('sources')}",
            ["5M", "10.2k"],
        ),
        (
            f"{RUPIAH}price = '3e6:9e6:5e5'\ndemand_mean = '5000:20000:1000'\n{TWO.format('states')}",
            ["Money (IDR)"],
        ),
    ],
    ids=["millions", "sources", "states"],
)
def test_nothing_in_an_atlas_overlaps_or_is_cut(spec, words, cli, tmp_path, page, monkeypatch):
    seen, faults = set(), []
    write = atlas.png_writer

    def checked(figure, note):
        writer = write(figure, note)
        texts = texts_of(figure)
        for k, (text, box) in enumerate(texts):
            seen.add(text.replace("\n", ""))
            if not (figure.bbox.padded(1).contains(*box.min) and figure.bbox.padded(1).contains(*box.max)):
                faults.append(f"cut: {text}")
            faults.extend(f"{text} over {x}" for x, other in texts[k + 1 :] if box.padded(-1).overlaps(other))
        return writer

    monkeypatch.setattr(atlas, "png_writer", checked)
    (tmp_path / "firm.toml").write_text(spec, "utf-8")
    assert cli("atlas", "firm.toml").status == 0
    assert faults == []
    assert [part for part in words if part not in seen] == []
    assert ra.open_atlas("atlas/cube.zarr").profit.units in ("JPY", "IDR")
    page.goto((tmp_path / "atlas/index.html").as_uri())
    for width, media in (320, "screen"), (1200, "screen"), (SHEET, "print"):
        assert faults_in(page, width, media) == [], (width, media)


@pytest.mark.parametrize(
    ("variable", "label"), [("grading_value", "Value of grading: 0 throughout"), ("profit", "Profit")]
)
def test_a_heat_map_of_one_value_says_so(variable, label):
    """Grading is worth nothing where all cores have the same wear."""
    study = ra.Sweep(p=10, c="1:8:1", N="10:50:10", m=5, D=20, quality="empirical", quality_data=[0.5])
    figure = ra.strategy_map(study, "reman_cost", "supply", variable=variable).figure
    assert figure.axes[-1].get_ylabel().replace("\n", " ") == label


@pytest.mark.parametrize(("attribute", "label"), [("EUR", "Money (EUR)"), (978, "Money")])
def test_a_profile_names_only_what_is_a_currency(attribute, label):
    cube = ra.Sweep(p=10, c="1:8:1", N=30, m=5, D=20).to_xarray().assign_attrs(currency=attribute)
    figure, _ = profile_figure(cube, "reman_cost", {}, ())
    assert figure.axes[0].get_ylabel() == label


def test_a_small_map_keeps_a_thin_band_whole():
    products = {f"p{k}": dict(price=3 + k / 4, demand_size=20 + 5 * k) for k in range(12)}
    firm = dict(effort_scale=2, workshop_hours=400, base_hours=1, given_effort=0.9, products=products)
    cube = ra.Sweep(**firm, reman_cost="0.5:9:0.5", supply="0:600:50").to_xarray().compute()
    tiles = Tiles(cube, "reman_cost", "supply", [dict(product="p0")], "scenario")
    ax = tiles.draw(dict(product="p0")).figure.axes[0]
    colour = to_rgba(Key.of(cube).colours[7])
    band = [patch.get_path() for patch in ax.patches if patch.get_facecolor() == colour]
    for cost in np.arange(1, 9, 0.5):
        supplies = np.arange(0.0, 200)
        (within,) = (ra.solve(**firm, reman_cost=cost, supply=supplies).scenario[:, 0] == 7).nonzero()
        assert any(path.contains_point((cost, np.median(within))) for path in band), cost


def test_a_map_of_samples_keeps_the_currency(tmp_path):
    keys = dict(price=10, reman_cost="1:9:1", supply="5:50:5", effort_scale=5, demand_size=20, currency="IDR")
    ra.Sweep(**keys, samples=64).to_zarr(tmp_path / "cube")
    ax = ra.strategy_map(ra.open_atlas(tmp_path / "cube"), "reman_cost", "supply", variable="profit")
    assert ax.get_xlabel().endswith("(IDR)")
    assert ax.figure.axes[-1].get_ylabel() == "Profit (IDR)"


def test_a_font_that_matplotlib_has_not_listed_yet_is_found(monkeypatch):
    listed = font_manager.fontManager.ttflist
    late = next(
        entry
        for entry in listed
        if entry.name == "STIXGeneral" and entry.weight == 400 and entry.style == "normal"
    )
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [x for x in listed if x.name != late.name])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [late.fname])
    assert late.name in dict(fonts._fonts.__wrapped__())
