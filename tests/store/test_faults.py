"""Stores that fail, lie, lose power or change under a reader."""

import functools
import http.server
import itertools
import json
import os
import shutil
import socket
import threading
import uuid

import fsspec
import numpy as np
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem
from numpy.testing import assert_array_equal

import remanatlas as ra
from remanatlas.store.cube import Cube
from remanatlas.store.folders import LocalFolder, RemoteFolder, folder_at
from remanatlas.store.verify import repair, verify
from support import BASE, CHUNKS, SMALL, cube_files, flags

NEW, OLD = (ra.Sweep(**BASE | dict(price=price, supply=[10, 20, 30])) for price in (10, 18))
TINY = dict(variables="profit", chunks=dict(supply=2), workers=1)
RIGHT = NEW.to_xarray().profit.values


def mend(address):
    cube = Cube.open(folder_at(address))
    repair(cube, verify(cube, 1), 1)


def begin(address, task):
    """Set the stage, and return the run."""
    if task == "overwrite":
        OLD.to_zarr(address, **TINY)
    elif task != "create":
        NEW.to_zarr(address, **TINY)
        folder = folder_at(address)
        folder.write("profit/c/1", b"torn")
        folder.remove("scenario/c/0")
        if task == "resume":
            folder.write("zarr.json", Cube.open(folder).layout.root_file(complete=False))
    if task == "repair":
        return lambda: mend(address)
    return lambda: NEW.to_zarr(address, overwrite=task == "overwrite", **TINY)


@pytest.mark.parametrize("lasting", [False, True], ids=["once", "killed"])
@pytest.mark.parametrize("kind", [LocalFolder, RemoteFolder])
@pytest.mark.parametrize("task", ["create", "resume", "overwrite", "repair"])
@pytest.mark.slow
def test_the_nth_operation_fails(task, kind, lasting, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda handle: None)
    for fatal in itertools.count():
        address = str(tmp_path / str(fatal)) if kind is LocalFolder else f"memory://{uuid.uuid4().hex}"
        run, seen = begin(address, task), itertools.count()

        def failing(real, *arguments, fatal=fatal, seen=seen, **options):
            if (number := next(seen)) == fatal or (lasting and number > fatal):
                raise OSError("made to fail")
            return real(*arguments, **options)

        with monkeypatch.context() as patch:
            for name in ("read", "write", "remove", "files", "stamp"):
                wrapped = functools.partial(failing, getattr(kind, name))
                patch.setattr(kind, name, lambda *args, wrapped=wrapped, **options: wrapped(*args, **options))
            try:
                run()
            except (OSError, RuntimeError) as error:
                assert "made to fail" in str(error)
        try:
            cube = ra.open_atlas(address).compute()
        except (ValueError, RuntimeError):
            pass
        else:
            assert_array_equal(cube.profit, (NEW if cube.price == 10 else OLD).to_xarray().profit)
        run()
        assert_array_equal(ra.open_atlas(address).profit, RIGHT)
        if next(seen) <= fatal:
            break
    assert fatal > 30


@pytest.mark.parametrize("remote", [False, True])
def test_a_cube_that_is_replaced_under_a_reader(tmp_path, remote):
    address = f"memory://{uuid.uuid4().hex}" if remote else tmp_path / "cube"
    NEW.to_zarr(address)
    first = ra.open_atlas(address)
    NEW.to_zarr(address, overwrite=True)
    assert_array_equal(first.profit, RIGHT)
    OLD.to_zarr(address, overwrite=True)
    with pytest.raises(RuntimeError, match="replaced"):
        first.profit.compute()
    second = ra.open_atlas(address)
    assert second.profit.data.name != first.profit.data.name
    folder_at(address).remove("profit/c/0")
    with pytest.raises(RuntimeError, match="has lost profit/c/0"):
        second.profit.compute()


@pytest.mark.parametrize("name", ["run[1]", "run?", "run*", "ru[n]1"])
def test_a_path_is_never_a_pattern(name):
    top, files = f"memory://{uuid.uuid4().hex}", fsspec.filesystem("memory")
    OLD.to_zarr(f"{top}/run1.zarr")
    neighbour = files.cat(f"{top}/run1.zarr", recursive=True, on_error="omit")
    for sweep in OLD, NEW:
        sweep.to_zarr(f"{top}/{name}.zarr", overwrite=True)
    assert_array_equal(ra.open_atlas(f"{top}/{name}.zarr").profit, RIGHT)
    assert files.cat(f"{top}/run1.zarr", recursive=True, on_error="omit") == neighbour


def test_a_store_that_keeps_what_is_deleted(monkeypatch):
    for name in ("rm", "rm_file"):
        monkeypatch.setattr(MemoryFileSystem, name, lambda *arguments, **options: None)
    address = f"memory://{uuid.uuid4().hex}"
    for sweep in OLD, NEW:
        sweep.to_zarr(address, overwrite=True, **TINY)
    assert_array_equal(ra.open_atlas(address).profit, RIGHT)


CUTS = {
    "empty": lambda path: path.write_bytes(b""),
    "short": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "zeros": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "missing": lambda path: path.unlink(),
}


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize(
    "key", ["profit/c/1/0/2", "scenario/c/0/0/0", "supply/c/0", "price/c", "effort/zarr.json"]
)
def test_the_same_sweep_mends_a_power_cut(cube, key, cut):
    sound = cube_files(cube)
    CUTS[cut](cube / key)
    ra.Sweep(**SMALL).to_zarr(cube)
    assert cube_files(cube) == sound


@pytest.mark.parametrize("cut", ["empty", "zeros", "missing"])
def test_overwrite_replaces_our_cube_without_its_root(cube, cut):
    CUTS[cut](cube / "zarr.json")
    with pytest.raises(RuntimeError, match="--overwrite"):
        ra.Sweep(**SMALL).to_zarr(cube)
    ra.Sweep(**SMALL | dict(price=11)).to_zarr(cube, chunks=CHUNKS, overwrite=True)
    xr.testing.assert_equal(ra.open_atlas(cube), ra.Sweep(**SMALL | dict(price=11)).to_xarray())


def test_metadata_is_synced_and_chunks_are_not(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda handle: synced.add(os.fstat(handle).st_ino))
    NEW.to_zarr(tmp_path / "cube")
    for path in (tmp_path / "cube").rglob("zarr.json"):
        assert path.stat().st_ino in synced
    assert (tmp_path / "cube/supply/c/0").stat().st_ino in synced


@pytest.mark.slow
@pytest.mark.slow
def test_any_flipped_bit_in_the_root_is_found_or_harmless(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda handle: None)
    ra.Sweep(p=10, c=5, N=[10, 30], m=5, D=20).to_zarr(path := tmp_path / "cube", "profit")
    root, expected, mended = (path / "zarr.json").read_bytes(), xr.open_zarr(path).load(), 0
    vital = range(root.index(b'"spec"'), root.index(b'"checksum"'))
    places = np.random.default_rng(0).choice(len(root), 300, replace=False)
    for place in [root.rindex(b'"/"') + 1, *places]:
        (path / "zarr.json").write_bytes(root[:place] + bytes([root[place] ^ 1]) + root[place + 1 :])
        try:
            cube = Cube.open(folder_at(path))
        except RuntimeError:
            assert place in vital
            continue
        if verify(cube, 1).faults:
            mend(path)
            mended += 1
        found = xr.open_zarr(path).load()
        xr.testing.assert_equal(found, expected)
        assert (found.demand, found.scenario.flag_meanings) == ("fixed", expected.scenario.flag_meanings)
    assert mended > 200


def test_an_attribute_that_changes_the_values_is_found(cli, cube):
    root = json.loads((cube / "zarr.json").read_text())
    root["consolidated_metadata"]["metadata"]["profit"]["attributes"] |= dict(scale_factor=2)
    (cube / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(RuntimeError, match="verify --repair"):
        ra.open_atlas(cube)
    assert [cli("verify", cube, *more).status for more in ([], ["--repair"])] == [1, 0]


@pytest.mark.slow
def test_a_web_server_that_lists_no_folders(cli, cube):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def list_directory(self, path):
            self.send_error(403)

        def log_message(self, *arguments):
            pass

    handler = functools.partial(Handler, directory=cube.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/cube.zarr"
        try:
            xr.testing.assert_identical(ra.open_atlas(url), ra.open_atlas(cube))
            assert "18 of 18 blocks" in cli("info", url).out
            assert cli("verify", url).status == 0
            (cube / "profit/c/0/0/0").unlink()
            with pytest.raises(RuntimeError, match="has lost"):
                ra.open_atlas(url).compute()
        finally:
            server.shutdown()


def test_a_store_that_does_not_answer(cli):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        failed = cli("info", f"http://127.0.0.1:{unheard.getsockname()[1]}/cube.zarr")
    assert (failed.status, failed.err.count("\n"), "Cannot use http" in failed.err) == (1, 1, True)


@pytest.mark.parametrize("scheme", ["file://localhost", "file://", "file:", "FILE://"])
def test_file_urls(cli, tmp_path, scheme):
    assert cli("sweep", *flags(SMALL), "-o", f"{scheme}{tmp_path}/my%20cube").status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["my cube"]


@pytest.mark.parametrize("address", ["file://server/share/cube", "s3:/bucket/cube"])
def test_what_only_looks_like_a_local_path(cli, tmp_path, address):
    assert cli("sweep", *flags(SMALL), "-o", address).status == 2
    assert not any(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "part", [dict(reman_cost=slice(3, 18)), dict(supply=[5, 55, 60, 65], effort_scale=2)]
)
@pytest.mark.parametrize("stored", [True, False])
def test_a_slice_can_be_saved(cube, tmp_path, part, stored):
    whole = ra.open_atlas(cube, "sales") if stored else ra.Sweep(**SMALL).to_xarray(chunks=CHUNKS)
    whole.sel(part).to_zarr(tmp_path / "slice")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "slice"), whole.compute().sel(part))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_copy_made_with_xarray_is_still_a_cube(cube, tmp_path):
    ra.open_atlas(cube).to_zarr(tmp_path / "copy")
    shutil.rmtree(cube)
    xr.testing.assert_equal(ra.open_atlas(tmp_path / "copy"), ra.Sweep(**SMALL).to_xarray())
