"""The explorer in Chromium and Firefox: as a file beside an atlas, in a frame, and served by `view`."""

import html
import http.client
import re
import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress
from select import select
from urllib.parse import urlsplit

import pytest
from selenium.webdriver import Keys

import browsers
import remanatlas as ra
from remanatlas.plots.explorer import server
from remanatlas.plots.keys import Key
from support import BASE, COMMAND, SMALL, flags

pytestmark = pytest.mark.slow

HOSTILE = "</script><script>document.title='run'</script> $\\oops{ & co"
STUDY = SMALL | dict(acquisition=["linear", "sqrt"], supply=dict(start=5, stop=500, num=21, log=True))
PLANE = BASE | dict(reman_cost="1:41:1", supply="10:50:1", effort_scale=[2, 5, 9])
ROWS = "[...document.querySelectorAll('#readout tr')].map(x => [x.dataset.name, x.lastChild.textContent])"


@pytest.fixture(scope="module", params=browsers.PROGRAMS)
def page(request):
    browser = browsers.launch(request.param)
    yield browser
    browser.driver.quit()


def settled(page):
    page.wait_for("document.querySelectorAll('[aria-busy=false]').length == 2")
    assert not page.find("#fault").is_displayed(), page.find("#fault").text


def readout(page):
    settled(page)
    return dict(page.value_of(ROWS))


def point_at(page, x, y, click=False):
    settled(page)
    actions = page.mouse_at("#plot", x, y)
    (actions.click() if click else actions).perform()
    return readout(page)


def press(page, selector):
    """The mouse leaves the map, so that the readout is the mark's."""
    page.mouse_at(selector, 0.5, 0.5).click().perform()
    return readout(page)


def type_in(page, axis, text):
    box = page.find(f"[name='typed.{axis}']")
    box.send_keys(Keys.CONTROL, "a")
    box.send_keys(text, Keys.ENTER)


def colour_at(page, x, y):
    pixel = f"canvas.getContext('2d').getImageData({x} * canvas.width, {1 - y} * canvas.height, 1, 1).data"
    script = f"(canvas => [...{pixel}])(document.querySelector('canvas'))"
    return "#{:02X}{:02X}{:02X}".format(*page.value_of(script))


def picture(page):
    settled(page)
    return page.value_of("document.querySelector('canvas').toDataURL()")


def in_view(page, axis):
    page.wait_for(f"location.hash.includes('at.{axis}')")
    page.wait_for("window.eval('!addressTimer')")
    return [*map(float, re.findall(rf"zoom\.{axis}=([\d.]+)", page.driver.current_url))]


def check(told, cube, **held):
    """The readout against the cube, at the place that it names."""
    place = {name: float(told[name]) for name in cube.dims if name in told and name not in held}
    point = cube.sel(place, method="nearest").sel(held).compute()
    assert told["scenario"].startswith(f"{int(point.scenario)}:")
    for name in told.keys() & cube.data_vars.keys() - {"scenario", "routes"}:
        assert float(told[name]) == pytest.approx(float(point[name]), rel=6e-6)
    return point


def explore(page, address, cube):
    page.open(address)
    for x, y in (0.05, 0.05), (0.5, 0.5), (0.9, 0.2), (0.21, 0.95):
        point = check(point_at(page, x, y), cube, effort_scale=2, acquisition="linear")
        assert (float(point.reman_cost), float(point.supply)) == pytest.approx(
            (1 + 19 * x, 5 * 100**y), 0.13, 0.51
        )
        assert colour_at(page, x, y) in (Key("scenario", "uniform").colours[int(point.scenario)], "#222222")
    assert "Border (scenario)" in page.find("#legend").text
    page.find("[name=effort_scale]").send_keys(Keys.RIGHT)
    page.choose("[name=acquisition]", "square-root")
    page.choose("#result", "Sales")
    check(told := point_at(page, 0.3, 0.6, click=True), cube, effort_scale=5, acquisition="sqrt")
    assert "sales" in told
    page.choose("#x", "Supply of cores")  # A swap.
    assert press(page, "#closer") == told
    assert in_view(page, "supply")
    before = picture(page)
    page.open(page.driver.current_url)
    assert (readout(page), picture(page)) == (told, before)
    page.choose("#y", "Acquisition")
    held = dict(effort_scale=5, acquisition="linear", reman_cost=float(told["reman_cost"]))
    check(point_at(page, 0.5, 0.2), cube, **held)
    assert page.driver.title == page.find("h1").text == HOSTILE


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "s.toml").write_text(
        f"title = '''{HOSTILE}'''\nsupply = {{start = 5, stop = 500, num = 21, log = true}}"
    )
    return ["s.toml", "--x", "c", "--y", "N", *flags({key: STUDY[key] for key in STUDY if key != "supply"})]


@pytest.fixture
def plane(cli, tmp_path):
    assert cli("atlas", *flags(PLANE)).status == 0
    return tmp_path / "atlas/explore.html"


def test_the_page_of_an_atlas_needs_no_other_file(cli, tmp_path, page, spec):
    assert cli("atlas", *spec).status == 0
    alone = (tmp_path / "atlas/explore.html").rename(tmp_path / "alone.html")
    explore(page, alone.as_uri(), ra.open_atlas("atlas/cube.zarr", "all"))
    fetched = page.value_of("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert [address for address in fetched if not address.startswith(("data:", "blob:"))] == []
    assert not page.value_of("document.getElementById('note')")


@pytest.mark.parametrize("way", ["srcdoc", "blob"])
def test_it_works_in_a_frame_as_in_jupyterlab_and_at_320_pixels(way, page, plane, tmp_path):
    """JupyterLab shows a trusted file from a blob's address, in a sandbox."""
    text = html.escape(plane.read_text("utf-8"))
    frame = f'<iframe width=320 height=900 sandbox="allow-scripts" srcdoc="{text}"></iframe>'
    if way == "blob":
        frame += """<script>
            const frame = document.querySelector("iframe"), text = frame.srcdoc;
            frame.removeAttribute("srcdoc");
            frame.src = URL.createObjectURL(new Blob([text], {type: "text/html"}));
        </script>"""
    (tmp_path / "lab.html").write_text(f"<meta charset=utf-8>{frame}", "utf-8")
    page.open((tmp_path / "lab.html").as_uri())
    page.driver.switch_to.frame(0)
    settled(page)
    type_in(page, "effort_scale", "9")
    check(readout(page), ra.open_atlas("atlas/cube.zarr", "all"), effort_scale=9)
    assert page.value_of("document.documentElement.scrollWidth") <= 320


def test_no_word_of_a_sliders_label_is_broken(page, plane):
    page.open(plane.as_uri())
    settled(page)
    lines_of_words = page.value_of("""[...document.querySelectorAll("#sliders span")].flatMap(label =>
        [...label.textContent.matchAll(/\\S+/g)].map(({0: word, index}) => {
            const range = new Range();
            range.setStart(label.firstChild, index);
            range.setEnd(label.firstChild, index + word.length);
            return [word, range.getClientRects().length];
        }))""")
    assert ["Remanufacturing", 1] in lines_of_words
    assert {lines for _, lines in lines_of_words} == {1}


def test_values_can_be_typed(page, plane):
    page.open(plane.as_uri())
    settled(page)
    type_in(page, "reman_cost", "33")
    type_in(page, "effort_scale", "9")
    check(told := readout(page), ra.open_atlas("atlas/cube.zarr", "all"), effort_scale=9)
    assert (told["reman_cost"], page.find("#notice").text) == ("33", "")
    type_in(page, "supply", "12.4")
    assert readout(page)["supply"] == "12"
    assert page.find("#notice").text == "Supply of cores has no value “12.4” here, so it is 12."
    type_in(page, "supply", "1,5")
    assert readout(page)["supply"] == "12"
    assert page.find("#notice").text.startswith("“1,5” is no number.")


def test_the_view_pans_steps_out_and_follows_its_mark(page, plane):
    page.open(f"{plane.as_uri()}#x=reman_cost&y=supply&at.reman_cost=21&at.supply=30")
    settled(page)
    press(page, "#closer")
    press(page, "#closer")
    assert in_view(page, "reman_cost") == [16, 26]
    page.find("#plot").send_keys(Keys.RIGHT * 8)
    assert (readout(page)["reman_cost"], in_view(page, "reman_cost")) == ("29", [19, 29])
    assert page.find("#mark").is_displayed()
    assert press(page, "[aria-label='Pan left']")["reman_cost"] == "25"
    assert in_view(page, "reman_cost") == [15, 25]
    page.mouse_at("#plot", 0.5, 0.25, page.mouse_at("#plot", 0.5, 0.7).click_and_hold()).release().perform()
    assert in_view(page, "supply") == [30, 40]
    press(page, "#further")
    assert in_view(page, "reman_cost") == [15, 35]
    press(page, "#further")
    assert in_view(page, "reman_cost") == []
    key = "new KeyboardEvent('keydown', {key: 'ArrowLeft', altKey: true, cancelable: true})"
    assert page.value_of(f"document.getElementById('plot').dispatchEvent({key})")  # It is not cancelled.


def test_what_the_address_asks_in_vain_is_told(page, plane):
    page.open(f"{plane.as_uri()}#result=proft&x=cost&at.supply=99")
    assert readout(page)["supply"] == "50"
    for words in "no result “proft”", "no axis “cost”", "no value “99” here, so it is 50":
        assert words in page.find("#notice").text


def test_a_large_cube_is_thinned_and_says_so(cli, tmp_path, page, monkeypatch):
    monkeypatch.setattr("remanatlas.plots.explorer.packing.MOST_BYTES", 200_000)
    monkeypatch.setattr("remanatlas.plots.explorer.packing.USUAL_BYTES", dict(number=1, code=0))
    assert cli("atlas", "paper", "--N", "5:100:0.5", "--m", "1:10:3", "--at", "m=7").status == 0
    path = tmp_path / "atlas/explore.html"
    assert path.stat().st_size <= 200_000
    page.open(path.as_uri())
    assert "of the 381 values of reman_cost" in page.find("#note").text
    assert press(page, "h1")["reman_cost"] == "5"
    check(point_at(page, 0.37, 0.11), ra.open_atlas("atlas/cube.zarr"), effort_scale=7, demand_low=5)


def test_routes_come_first_and_one_axis_makes_a_line(cli, tmp_path, page):
    assert cli("atlas", *flags(BASE | dict(price="0:20:1", reuse_price=4))).status == 0
    page.open((tmp_path / "atlas/explore.html").as_uri())
    check(told := point_at(page, 0.75, 0.5), ra.open_atlas("atlas/cube.zarr", "all"))
    assert (page.find("#result").get_property("value"), told["price"]) == ("routes", "15")


def test_samples_are_dots_with_numbers(cli, tmp_path, page):
    assert cli("atlas", *flags(SMALL | dict(acquisition=["linear", "sqrt"])), "--samples", 300).status == 0
    cube = ra.open_atlas("atlas/cube.zarr")
    address = (tmp_path / "atlas/explore.html").as_uri()
    page.open(f"{address}#x=reman_cost&y=supply&band.acquisition=2&band.effort_scale=3&sample=9999")
    marked = press(page, "h1")
    assert (marked["acquisition"], marked["effort_scale"]) == ("square-root", "5")
    assert press(page, "#closer") == marked
    press(page, "#whole")
    page.find("#plot").send_keys(Keys.RIGHT)
    moved = readout(page)
    assert float(moved["reman_cost"]) > float(marked["reman_cost"])
    for told in marked, moved, point_at(page, 0.1, 0.9):
        sample = cube.isel(sample=int(told["sample"]))
        assert float(told["profit"]) == pytest.approx(float(sample.profit), rel=6e-6)
        assert float(told["supply"]) == float(sample.supply)


def test_states_and_variants_are_described(cli, tmp_path, page):
    spec = "currency = 'EUR'\np = 10\nc = '1:9:1'\nm = '1:5:1'\nD = 12\nN = 77\n"
    spec += "states = { lean = { supply = 10 }, rich = { supply = 40 } }\nvariants.dear.base_cost = 2\n"
    (tmp_path / "s.toml").write_text(spec)
    assert cli("atlas", "s.toml").status == 0
    page.open((tmp_path / "atlas/explore.html").as_uri())
    settled(page)
    page.choose("[name=state]", "rich")
    check(readout(page), ra.open_atlas("atlas/cube.zarr"), state="rich")
    text = page.find("body").text
    assert "The variant dear: base cost 2." in text
    assert "Profit (EUR)" in text
    assert "supply = 77" not in text


@contextmanager
def viewing(cube, port=0):
    with subprocess.Popen(
        [*COMMAND, "view", cube, "--no-browser", "--port", str(port)], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = urlsplit(server.stdout.readline().split()[2])
            assert address.hostname == "127.0.0.1"
            yield address.port
        finally:
            server.kill()


@contextmanager
def tunnel_to(port):
    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                while data := (source := select([self.request, far], [], [])[0][0]).recv(65536):
                    (far if source is self.request else self.request).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            yield relay.server_address[1]
        finally:
            relay.shutdown()


def test_the_viewer_through_a_tunnel_on_another_port(tmp_path, page, spec):
    ra.Sweep.from_file(tmp_path / "s.toml", **STUDY).to_zarr(cube := tmp_path / "cube")
    with viewing(cube) as port, tunnel_to(port) as near:
        explore(page, f"http://localhost:{near}/#x=reman_cost&y=supply", ra.open_atlas(cube, "all"))


def test_the_viewer_refuses_strangers_and_nonsense(cube):
    def status(path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request("GET", path, headers={key.replace("_", "-"): x for key, x in headers.items()})
        return connection.getresponse().status

    values = "/values?result=profit&at=0,1&at=2&at=0"
    with viewing(cube) as port:
        assert status("/") == status(values) == status(values, Host="localhost:9") == 200
        for path in "/", values:
            assert (
                status(path, Host="evil.example")
                == status(path, Host=f"localhost.evil.example:{port}")
                == 403
            )
            assert (
                status(path, Origin="http://evil.example") == status(path, Origin="http://localhost:9") == 403
            )
        assert status(values, Sec_Fetch_Site="cross-site") == 403
        assert status("/zarr.json") == 404
        for bad in (
            "=profit&at=0",
            "=other&at=0&at=0&at=0",
            "=profit&at=20&at=0&at=0",
            "=profit&at=-1&at=0&at=0",
        ):
            assert status(f"/values?result{bad}") == 400


def shows_no_number(page):
    return not page.value_of(ROWS) and not page.find("#legend").is_displayed()


def test_no_number_stands_under_other_settings_while_the_viewer_is_slow(cube, page):
    with viewing(cube) as port:
        page.open(f"http://127.0.0.1:{port}/#result=profit")
        before = press(page, "h1")
        page.driver.execute_script(
            "const real = fetch, gate = new Promise(open => window.release = open);"
            "window.fetch = (...given) => gate.then(() => real(...given));"
        )
        page.find("[name=effort_scale]").send_keys(Keys.RIGHT)
        assert shows_no_number(page)
        page.mouse_at("#plot", 0.9, 0.9).click().perform()  # A tap before the new plane arrives is ignored.
        page.driver.execute_script("release()")
        after = press(page, "h1")
        assert (after["reman_cost"], after["supply"]) == (before["reman_cost"], before["supply"])
        check(after, ra.open_atlas(cube, "all"), effort_scale=5)


def test_an_open_tab_takes_no_numbers_from_another_cube(cube, page, tmp_path):
    ra.Sweep(**SMALL | dict(price=99)).to_zarr(other := tmp_path / "other")
    with viewing(cube) as port:
        page.open(f"http://127.0.0.1:{port}/")
        settled(page)
    page.find("[name=effort_scale]").send_keys(Keys.RIGHT)
    page.wait_for("document.getElementById('fault').textContent.includes('does not answer')")
    assert shows_no_number(page)
    with viewing(other, port):
        page.choose("#result", "Profit")
        page.wait_for("document.getElementById('fault').textContent.includes('another cube')")
        assert shows_no_number(page)


def test_the_viewer_shows_every_sample_whatever_an_atlas_could_hold(monkeypatch):
    monkeypatch.setattr("remanatlas.plots.explorer.packing.MOST_BYTES", 1000)
    assert 'id="note"' not in server._Site(ra.Sweep(**SMALL, samples=5000).to_xarray().compute()).page


def test_the_viewer_answers_a_browser_that_python_waits_for(cube, cli, monkeypatch):
    statuses = []
    has_answered = threading.Event()

    def browser(address):
        connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=20)
        try:
            connection.request("GET", "/")
            statuses.append(connection.getresponse().status)
        finally:
            has_answered.set()

    def serve_once(self):
        if not has_answered.is_set():
            self.handle_request()
            has_answered.wait(20)

    monkeypatch.setattr("webbrowser.open", browser)
    monkeypatch.setattr(server.ThreadingHTTPServer, "serve_forever", serve_once)
    assert cli("view", cube).status == 0
    assert statuses == [200]


LONG_NAMES = [
    f"Galaxy Enterprise Edition {size} GB {colour} (dual SIM)" for size in (128, 256) for colour in "KW"
]
OVERLAPPING_TICKS = """[...document.querySelectorAll(".named")].flatMap(box => {
    const spans = [...box.children].map(span => span.getBoundingClientRect());
    return spans.filter((a, k) => spans.slice(k + 1).some(
        b => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1));
}).length"""
BROKEN_NUMBERS = """[...document.querySelectorAll("#readout td")].filter(cell => {
    const range = new Range();
    range.selectNodeContents(cell);
    return Number.isFinite(Number(cell.textContent)) && range.getClientRects().length > 1;
}).length"""


@pytest.mark.parametrize("sides", ["x=product&y=reman_cost", "x=supply&y=product", "x=supply&y=reman_cost"])
def test_long_names_and_large_numbers_fit_a_phone(sides, cli, tmp_path, page):
    spec = "currency = 'IDR'\np = 4e6\nc = [1e6, 9e6]\nN = [1e3, 5e3]\nm = 2e6\nD = 900\n"
    (tmp_path / "s.toml").write_text(spec + "".join(f"[products.'{name}']\n" for name in LONG_NAMES))
    assert cli("atlas", "s.toml").status == 0
    frame = f"<iframe width=320 height=900 src='atlas/explore.html#result=profit&{sides}'></iframe>"
    (tmp_path / "phone.html").write_text(frame)
    page.open((tmp_path / "phone.html").as_uri())
    page.driver.switch_to.frame(0)
    assert readout(page)["product"] == LONG_NAMES[0]
    assert page.value_of("document.querySelector('[name=product]').options[3].text") == "…256 GB W…"
    plot, ticks = (page.find(part).rect for part in ("#plot", "#y-ticks"))
    assert (ticks["y"], ticks["height"]) == pytest.approx((plot["y"], plot["height"]), abs=1)
    assert (page.value_of(OVERLAPPING_TICKS), page.value_of(BROKEN_NUMBERS)) == (0, 0)
    assert page.value_of("document.documentElement.scrollWidth") <= 320


def test_an_address_of_samples_is_followed_or_else_says_so(cli, tmp_path, page):
    spec = "samples = 200\np = 10\nc = '1:9:1'\nm = '1:5:1'\nD = '5:9:1'\nN = 30\n"
    (tmp_path / "s.toml").write_text(spec + "states = { lean = { supply = 10 }, usual = {} }\n")
    assert cli("atlas", "s.toml").status == 0
    address = (tmp_path / "atlas/explore.html").as_uri() + "#x=reman_cost&y=effort_scale"
    page.open(f"{address}&sample=143&dot=1")
    told = press(page, "h1")
    assert (told["sample"], told["state"], page.find("#notice").text) == ("143", "usual", "")
    for wish, words in (
        ("sample=9999", "is not in view"),
        ("band.demand_size=99", "has no band “99”"),
        ("at.state=lean", "is not held at one value"),
    ):
        page.open(f"{address}&{wish}")
        page.wait_for(f"document.querySelector('#notice').textContent.includes('{words}')")
    type_in(page, "demand_size", "500")
    assert "has no value “500” here, so it is 9." in page.find("#notice").text
