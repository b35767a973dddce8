"""Busy servers, and what Windows and macOS do otherwise. Those two are emulated."""

import functools
import http.server
import os
import sys
import threading
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

import remanatlas as ra
from remanatlas.files import patience
from remanatlas.store import folders, guard, writer
from support import SMALL, flags


@pytest.fixture
def pauses(monkeypatch):
    slept = []
    monkeypatch.setattr(patience, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def server(cube):
    """It answers with `status` wherever `fails` says so, given the path and how often that was asked for."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            web.asked[self.path] += 1
            if not web.fails(self.path, web.asked[self.path]):
                return super().send_head()
            self.send_response(web.status)
            self.send_header("Retry-After", web.retry_after)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *arguments):
            pass

    handler = functools.partial(Handler, directory=cube.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as web:
        web.asked, web.fails, web.status, web.retry_after = Counter(), lambda *_: False, 503, "0"
        web.url = f"http://127.0.0.1:{web.server_port}/cube.zarr"
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        yield web
        web.shutdown()


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_server_that_is_busy_at_first(cli, cube, server, pauses, status):
    server.fails, server.status = lambda path, count: count % 4 != 0, status
    assert "18 of 18 blocks" in cli("info", server.url).out
    assert cli("verify", server.url).status == 0
    xr.testing.assert_identical(ra.open_atlas(server.url), ra.open_atlas(cube))


@pytest.mark.parametrize(("status", "retry_after"), [(503, "0"), (429, "10"), (429, "86400"), (401, "0")])
@pytest.mark.parametrize("command", ["info", "verify"])
def test_a_server_that_stays_busy_is_no_damage(cli, server, pauses, command, status, retry_after):
    server.fails = lambda path, _: path.endswith("profit/c/1/0/0")
    server.status, server.retry_after = status, retry_after
    failed = cli(command, server.url)
    assert (failed.status, str(status) in failed.err, "repair" in failed.err) == (1, True, False)
    assert sum(pauses) <= patience.LONGEST_WAIT
    assert len(pauses) == {"0": 0 if status == 401 else 6, "10": 3, "86400": 0}[retry_after]


def test_the_root_is_not_fetched_for_every_chunk(server, monkeypatch):
    monkeypatch.setattr(guard, "TRUSTED_SECONDS", 1000)
    opened = ra.open_atlas(server.url)
    server.asked.clear()
    opened.compute()
    assert len(server.asked) >= 4 * 18
    assert server.asked["/cube.zarr/zarr.json"] == 0


def test_a_cube_that_is_replaced_on_the_server(server, cube, monkeypatch):
    monkeypatch.setattr(guard, "TRUSTED_SECONDS", 0)
    opened = ra.open_atlas(server.url)
    ra.Sweep(**SMALL | dict(price=11)).to_zarr(cube, overwrite=True)
    with pytest.raises(RuntimeError, match="replaced"):
        opened.compute()


def pretend(monkeypatch, platform):
    for module in folders, writer, patience:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform))


@pytest.mark.parametrize(("refusals", "status"), [(3, 0), (100, 1)])
def test_a_file_that_a_reader_holds_open_on_windows(cli, monkeypatch, pauses, refusals, status):
    tried, replace = Counter(), os.replace

    def held_open(source, target):
        tried[source] += 1
        if tried[source] <= refusals:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    pretend(monkeypatch, "win32")
    monkeypatch.setattr(os, "replace", held_open)
    done = cli("sweep", *flags(SMALL), "-o", "cube")
    assert (done.status, "damage" in done.err) == (status, False)
    assert status or cli("export", "cube", "-o", "cube.csv").status == 0


def test_a_url_with_a_drive(monkeypatch):
    pretend(monkeypatch, "win32")
    for address in "file:///C:/my%20cubes/a", "file://C:/my cubes/a", "file://localhost/C:/my cubes/a":
        assert folders._without_file_scheme(address) == "C:/my cubes/a"


@pytest.mark.parametrize("name", ["aux", "CON", "nul", "com1"])
def test_a_name_that_windows_keeps_for_a_device(name, tmp_path, monkeypatch, caplog):
    sweep = ra.Sweep(**SMALL, define={name: [1, 2]})
    if sys.platform != "win32":
        sweep.to_zarr(tmp_path / "here")
        assert "cannot be copied there" in caplog.text
    pretend(monkeypatch, "win32")
    with pytest.raises(ValueError, match=f"cannot have a folder called {name}"):
        sweep.to_zarr(tmp_path / "there")
    assert not (tmp_path / "there").exists()


def test_macos_is_asked_to_reach_the_disk(tmp_path, monkeypatch):
    asked, fcntl = [], pytest.importorskip("fcntl")
    pretend(monkeypatch, "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda handle, command: asked.append(command))
    folders.folder_at(tmp_path).write("zarr.json", b"{}", sync=True)
    assert (asked, Path(tmp_path, "zarr.json").read_bytes()) == ([51, 51], b"{}")
