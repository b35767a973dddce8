"""The explorer in Chromium: as a file beside an atlas, and served by `view`."""

import http.client
import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress
from select import select
from urllib.parse import urlsplit

import pytest

import remanatlas as ra
from remanatlas.plots.keys import Key
from support import BASE, COMMAND, SMALL, flags

pytestmark = pytest.mark.slow

HOSTILE = "</script><script>document.title='run'</script> $\\oops{ & co"
STUDY = SMALL | dict(acquisition=["linear", "sqrt"], supply=dict(start=5, stop=500, num=21, log=True))


def settled(page):
    page.wait_for_function("document.querySelectorAll('[aria-busy=false]').length == 2")
    assert page.locator("#fault").is_hidden()


def readout(page):
    settled(page)
    rows = "[...document.querySelectorAll('#readout tr')].map(x => [x.dataset.name, x.lastChild.textContent])"
    return dict(page.evaluate(rows))


def point_at(page, x, y, click=False):
    (plot := page.locator("#plot")).scroll_into_view_if_needed()
    box = plot.bounding_box()
    (page.mouse.click if click else page.mouse.move)(
        box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"]
    )
    return readout(page)


def colour_at(page, x, y):
    script = """([x, y]) => {
        const canvas = document.querySelector("canvas");
        const pen = canvas.getContext("2d");
        return [...pen.getImageData(x * canvas.width, (1 - y) * canvas.height, 1, 1).data];
    }"""
    return "#{:02X}{:02X}{:02X}".format(*page.evaluate(script, [x, y]))


def check(told, cube, **held):
    """The readout against the cube, at the place that it names."""
    place = {name: float(told[name]) for name in cube.dims if name in told and name not in held}
    point = cube.sel(place, method="nearest").sel(held).compute()
    assert told["scenario"].startswith(f"{int(point.scenario)}:")
    for name in told.keys() & cube.data_vars.keys() - {"scenario", "routes"}:
        assert float(told[name]) == pytest.approx(float(point[name]), rel=6e-6)
    return point


def explore(page, address, cube):
    errors = []
    page.on("pageerror", errors.append)
    page.goto(address)
    settled(page)
    for x, y in (0.05, 0.05), (0.5, 0.5), (0.9, 0.2), (0.21, 0.95):
        point = check(point_at(page, x, y), cube, effort_scale=2, acquisition="linear")
        assert (float(point.reman_cost), float(point.supply)) == pytest.approx(
            (1 + 19 * x, 5 * 100**y), 0.13, 0.51
        )
        assert colour_at(page, x, y) in (Key("scenario", "uniform").colours[int(point.scenario)], "#222222")
    page.get_by_label("Effort scale", exact=True).press("ArrowRight")
    page.get_by_label("Acquisition", exact=True).select_option(label="square-root")
    page.select_option("#result", "sales")
    settled(page)
    check(told := point_at(page, 0.3, 0.6, click=True), cube, effort_scale=5, acquisition="sqrt")
    assert "sales" in told
    page.select_option("#x", label="Supply of cores")  # A swap.
    page.click("#closer")
    page.wait_for_function("location.hash.includes('zoom.supply')")
    picture = settled(page) or page.locator("canvas").screenshot()
    (other := page.context.browser.new_page()).goto(page.url)
    assert readout(other) == readout(page) == told
    assert other.locator("canvas").screenshot() == picture
    page.select_option("#y", label="Acquisition")
    settled(page)
    check(
        point_at(page, 0.5, 0.2),
        cube,
        effort_scale=5,
        acquisition="linear",
        reman_cost=float(told["reman_cost"]),
    )
    page.set_viewport_size(dict(width=375, height=700))
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.title() == page.inner_text("h1") == HOSTILE and not errors


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "s.toml").write_text(
        f"title = '''{HOSTILE}'''\nsupply = {{start = 5, stop = 500, num = 21, log = true}}"
    )
    return ["s.toml", "--x", "c", "--y", "N", *flags({key: STUDY[key] for key in STUDY if key != "supply"})]


def test_the_page_of_an_atlas_needs_no_other_file(cli, tmp_path, page, spec):
    assert cli("atlas", *spec).status == 0
    requests, alone = [], (tmp_path / "atlas/explore.html").rename(tmp_path / "alone.html")
    page.on("request", lambda request: requests.append(request.url))
    explore(page, alone.as_uri(), ra.open_atlas("atlas/cube.zarr", "all"))
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {alone.as_uri()}
    assert page.locator("#note").count() == 0


def test_a_large_cube_is_thinned_and_says_so(cli, tmp_path, page, monkeypatch):
    monkeypatch.setattr("remanatlas.plots.explorer.packing.MOST_BYTES", 200_000)
    monkeypatch.setattr("remanatlas.plots.explorer.packing.USUAL_BYTES", dict(number=1, code=0))
    assert cli("atlas", "paper", "--N", "5:100:0.5", "--m", "1:10:3", "--at", "m=7").status == 0
    path = tmp_path / "atlas/explore.html"
    assert path.stat().st_size <= 200_000
    page.goto(path.as_uri())
    assert "of the 381 values of reman_cost" in page.inner_text("#note")
    assert readout(page)["reman_cost"] == "5"
    check(point_at(page, 0.37, 0.11), ra.open_atlas("atlas/cube.zarr"), effort_scale=7, demand_low=5)


def test_routes_come_first_and_one_axis_makes_a_line(cli, tmp_path, page):
    assert cli("atlas", *flags(BASE | dict(price="0:20:1", reuse_price=4))).status == 0
    page.goto((tmp_path / "atlas/explore.html").as_uri())
    check(told := point_at(page, 0.75, 0.5), ra.open_atlas("atlas/cube.zarr", "all"))
    assert (page.input_value("#result"), told["price"]) == ("routes", "15")


def test_samples_are_dots(cli, tmp_path, page):
    assert cli("atlas", *flags(SMALL | dict(acquisition=["linear", "sqrt"])), "--samples", 300).status == 0
    page.goto(
        (tmp_path / "atlas/explore.html").as_uri()
        + "#x=reman_cost&y=supply&band.acquisition=2&band.effort_scale=3"
    )
    settled(page)
    told = point_at(page, 0.5, 0.5)
    assert (told["acquisition"], told["effort_scale"]) == ("square-root", "5")
    plan = ra.solve(
        **BASE | dict(reman_cost=float(told["reman_cost"]), supply=float(told["supply"]), acquisition="sqrt")
    )
    assert float(told["profit"]) == pytest.approx(plan.profit, rel=6e-6)


@contextmanager
def viewing(cube):
    with subprocess.Popen(
        [*COMMAND, "view", cube, "--no-browser"], stdout=subprocess.PIPE, text=True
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


def test_a_tap_before_the_new_plane_arrives_is_ignored(cube, page):
    with viewing(cube) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        before, held = readout(page), []
        page.route("**/values?*", lambda route: held.append(route))
        page.select_option("#x", label="Effort scale")
        page.locator("#plot").click(position=dict(x=300, y=20))
        assert held
        held[0].continue_()
        page.unroute("**/values?*")
        assert readout(page)["profit"] == before["profit"] and "undefined" not in page.url
