"""Runs that are killed, interrupted, refused or doubled."""

import errno
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import zarr

import remanatlas as ra
from remanatlas.store.folders import LocalFolder
from support import BASE, CHUNKS, SMALL, contents, cube_files, flags

SWEEP = ["sweep", *flags(SMALL), "--chunks", *(f"{axis}={length}" for axis, length in CHUNKS.items())]
# The real command, which dawdles from the middle of its sixth block on and says so.
DAWDLING = """
import sys, time
from remanatlas.cli import main
from remanatlas.store.folders import LocalFolder
if sys.argv[2] == "lockless":
    import errno, fcntl
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "no locks")
    fcntl.flock = flock
real, seen = LocalFolder.write, []
def write(self, key, *data, **options):
    seen.extend([key] * key.startswith("effort/c"))
    if len(seen) > 5:
        print("dawdling", flush=True)
        time.sleep(float(sys.argv[1]))
    real(self, key, *data, **options)
LocalFolder.write = write
sys.exit(main(sys.argv[3:]))
"""


@contextmanager
def dawdling_run(path, pause=600, system="locking"):
    arguments = [sys.executable, "-c", DAWDLING, str(pause), system, *SWEEP, "--workers", "1", "-o", path]
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    # A shell's background job inherits an ignored SIGINT, so the child gets the default back.
    with subprocess.Popen(
        arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as run:
        try:
            assert run.stdout.readline() == "dawdling\n"
            yield run
        finally:
            run.kill()


@pytest.mark.slow
def test_kill_and_resume(cli, cube, tmp_path):
    with dawdling_run("broken"):
        second = cli(*SWEEP, "-o", "broken", "--overwrite")
        assert (second.status, "Another run is writing" in second.err) == (1, True)
    (tmp_path / "broken" / "profit" / f".{'0' * 32}.partial").write_bytes(b"half a chunk")
    with pytest.raises(RuntimeError, match="unfinished: it has 5 of 18 blocks"):
        ra.open_atlas("broken")
    assert cli("export", "broken", "-o", "x.csv").status == 1
    assert "5 of 18 blocks" in cli("info", "broken").out
    assert set(np.unique(ra.open_atlas("broken", allow_incomplete=True).scenario)) > {255}
    assert (
        cli(
            "map", "broken", "--x", "c", "--y", "N", "--at", "m=1", "--allow-incomplete", "-o", "m.png"
        ).status
        == 0
    )

    kept = {path: path.stat().st_mtime_ns for path in (tmp_path / "broken/scenario/c").glob("*/*/*")}
    assert "13 of 18 blocks are left" in cli(*SWEEP, "-o", "broken").err
    assert all(path.stat().st_mtime_ns == time for path, time in kept.items())
    assert cube_files(tmp_path / "broken") == cube_files(cube)


def test_a_kill_on_a_file_system_without_locks(cli, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr("fcntl.flock", flock)
    other = ["sweep", *flags(SMALL | dict(price=11)), "-o", "broken", "--overwrite"]
    with dawdling_run("broken", system="lockless"):
        assert "Another run is writing" in cli(*other).err
    assert cli(*other).status == 0


def test_the_same_overwrite_resumes(cli, cube, tmp_path):
    with dawdling_run("broken"):
        pass
    assert "13 of 18 blocks are left" in cli(*SWEEP, "-o", "broken", "--overwrite").err
    assert cube_files(tmp_path / "broken") == cube_files(cube)


@pytest.mark.slow
def test_ctrl_c_says_how_to_resume(cli, cube, tmp_path):
    with dawdling_run("broken", pause=0.3) as run:
        run.send_signal(signal.SIGINT)
        error = run.communicate()[1]
    assert (run.returncode, "run the same command again" in error, "Traceback" in error) == (1, True, False)
    assert "unfinished" in cli("info", "broken").out
    assert cli(*SWEEP, "-o", "broken").status == 0
    assert cube_files(tmp_path / "broken") == cube_files(cube)


@pytest.mark.slow
@pytest.mark.parametrize("replacing", [False, True])
@pytest.mark.parametrize("room", [0, 1, 2, 3, 9, 25, 60, 90])
def test_a_disk_that_fills_at_any_moment(cli, cube, tmp_path, monkeypatch, room, replacing):
    if replacing:
        ra.Sweep(**BASE | dict(price=[1, 2])).to_zarr("broken", "all")
    real, writes = LocalFolder.write, iter(range(10**6))

    def write(self, key, *data, **options):
        if next(writes) >= room:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(self, key, *data, **options)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "write", write)
        failed = cli(*SWEEP, "-o", "broken", "--overwrite")
    assert (failed.status, "No space left" in failed.err) == (1, True)
    assert cli(*SWEEP, "-o", "broken", *["--overwrite"] * (replacing and room < 2)).status == 0
    assert cube_files(tmp_path / "broken") == cube_files(cube)


def test_a_finished_cube_is_left_alone(cli, cube, monkeypatch):
    monkeypatch.delattr("remanatlas.engine.choosing.evaluate")
    monkeypatch.delattr(LocalFolder, "write")
    done = cli("sweep", *flags(SMALL), "-o", cube)
    assert (done.status, "already finished" in done.err) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (flags(SMALL | dict(price=11)), "price is 10 there and 11 here"),
        (flags(SMALL | dict(base_cost=1)), "base_cost is not given there and 1 here"),
        (flags(dict(reversed(SMALL.items()))), "order of the axes"),
        ([*flags(SMALL), "--dtype", "float32"], "dtype is float64 there and float32 here"),
        ([*flags(SMALL), "--variables", "all"], "variables is"),
        ([*flags(SMALL), "--chunks", "supply=3"], "chunks is"),
        ([*flags(SMALL | dict(price=-1)), "--overwrite"], "price = -1"),
        ([*flags(SMALL), "--overwrite", "--compression", "zip"], "compression"),
        (
            [
                *flags(SMALL | dict(price=1e30, demand_high=1e20, supply=1e20)),
                "--overwrite",
                "--dtype",
                "float32",
            ],
            "too large",
        ),
        ([*flags(SMALL), "--overwrite", "--workers", "0"], "workers"),
        (
            [*flags(SMALL | dict.fromkeys(["price", "supply", "reman_cost"], "1:14000:1")), "--overwrite"],
            "GB free",
        ),
    ],
)
def test_a_refusal_leaves_the_cube_untouched(cli, cube, arguments, message):
    before, refused = contents(cube), cli("sweep", *arguments, "-o", cube)
    assert refused.status == 2
    assert message in refused.err
    assert contents(cube) == before


def test_a_grid_that_fits_only_compressed_is_accepted(tmp_path, monkeypatch):
    flat = ra.Sweep(p=0, c="1:500:1", N="1:500:1", m=1, D=1)
    monkeypatch.setattr(LocalFolder, "free_bytes", lambda self: 1_000_000)
    with pytest.raises(ValueError, match="250,000 points"):
        flat.to_zarr(tmp_path / "cube", compression="none")
    flat.to_zarr(tmp_path / "cube")


def test_what_is_not_ours_is_never_replaced(cli, cube, tmp_path):
    zarr.open_group(tmp_path / "other.zarr").create_array("profit", shape=3, dtype="f8")
    (tmp_path / "file").write_text("mine")
    (cube / "notes.txt").write_text("mine")
    (tmp_path / "index.html").write_text("mine")
    before = contents(tmp_path)
    for path in ("other.zarr", "file", "file/inside", "."):
        for command in ("sweep", "atlas"):
            assert cli(command, *flags(SMALL), "-o", path, "--overwrite").status == 2
    assert contents(tmp_path) == before
    assert cli("sweep", *flags(BASE | dict(price=[1, 2])), "-o", cube, "--overwrite").status == 0
    assert (cube / "notes.txt").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("part", [dict(supply=slice(20, 40)), dict(supply=30)])
def test_a_slice_saved_with_xarray_is_not_taken_for_a_cube(cli, cube, tmp_path, part):
    ra.open_atlas(cube).sel(part).drop_encoding().compute().to_zarr("slice")
    before, refused = contents(tmp_path), cli("verify", "slice", "--repair")
    assert (refused.status, "xarray.open_zarr" in refused.err) == (2, True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("there", "here", "words"),
    [
        (
            dict(sites=dict(a={}, b=dict(price=12))),
            dict(sites=dict(a={}, b=dict(price=13))),
            "sites has other",
        ),
        (dict(periods=dict(price=[8, 9])), dict(periods=dict(price=[8, 10])), "periods has other"),
        (dict(choose=dict(price=(5, 9))), dict(choose=dict(price=(5, 12))), r"choose is .*9.0.* there"),
        (dict(choose=dict(p=(5, 9))), dict(choose=dict(p=(5, 9)), maximise="sales"), "maximise is not given"),
        (dict(samples=5), dict(samples=6), "samples is 5 there and 6 here"),
    ],
)
def test_every_key_tells_two_sweeps_apart(tmp_path, there, here, words):
    case = dict(p=10, c=[5, 6], N=30, m=5, D=20)
    ra.Sweep(**case, **there).to_zarr(tmp_path / "c")
    with pytest.raises(ValueError, match=words):
        ra.Sweep(**case, **here).to_zarr(tmp_path / "c")
