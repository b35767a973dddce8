"""Real worker processes and an S3 server, all on loopback."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask
import fsspec
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from moto.server import ThreadedMotoServer

import remanatlas as ra
from remanatlas import version
from remanatlas.store.claim import claimed
from remanatlas.store.folders import RemoteFolder, folder_at
from remanatlas.store.layout import Layout
from remanatlas.store.schedulers import run_tasks
from support import BASE, CHUNKS, SMALL, cube_files, flags

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]


@pytest.fixture(scope="module")
def cluster():
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with LocalCluster(**options, silence_logs=50) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture(scope="module")
def s3():
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    options = dict(
        key="dummy", secret="dummy", endpoint_url=endpoint, client_kwargs=dict(region_name="eu-west-1")
    )
    fsspec.filesystem("s3", **options).mkdir("bucket")
    yield options
    server.stop()


def test_workers_in_another_folder_write_to_the_clients_path(cli, cluster, cube, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    with Client(cluster) as client:
        client.run(os.chdir, tmp_path / "elsewhere")
    chunks = [f"{axis}={length}" for axis, length in CHUNKS.items()]
    done = cli(
        "sweep",
        *flags(SMALL),
        "--chunks",
        *chunks,
        "-o",
        "relative",
        "--scheduler",
        cluster.scheduler_address,
    )
    assert done.status == 0
    assert cube_files(tmp_path / "relative") == cube_files(cube)
    assert not any((tmp_path / "elsewhere").iterdir())
    assert cli("verify", "relative", "--scheduler", cluster.scheduler_address).status == 0


@pytest.mark.parametrize(
    "link",
    [
        dict(periods=dict(supply=[40, 10, 20]), holding_cost=0.5),
        dict(sites=dict(a={}, b=dict(supply=2)), shipping_cost=0.5, choose=dict(capacity=(1, 30))),
    ],
)
def test_workers_solve_linked_cases_as_one_process_does(client, tmp_path, link):
    sweep = ra.Sweep(**BASE | link | dict(reman_cost="2:12:2"))
    sweep.to_zarr(tmp_path / "alone", chunks=dict(reman_cost=2), workers=1)
    sweep.to_zarr(tmp_path / "cube", chunks=dict(reman_cost=2))
    assert cube_files(tmp_path / "cube") == cube_files(tmp_path / "alone")


def test_a_killed_worker_loses_nothing_and_few_tasks_are_in_flight(client, cluster, tmp_path):
    sweep, chunks = ra.Sweep(**SMALL | dict(price="1:20:1")), dict(price=1, reman_cost=2, effort_scale=1)
    sweep.to_zarr(tmp_path / "unbroken", chunks=chunks, workers=1)
    victim, in_flight = next(iter(client.run(os.getpid).values())), []
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(sweep.to_zarr, tmp_path / "cube", chunks=chunks)
        while not run.done():
            in_flight.append(len(cluster.scheduler.tasks))
            if victim and (tmp_path / "cube/scenario/c/1").exists():
                victim = os.kill(victim, signal.SIGKILL)
            time.sleep(0.002)
        run.result()
    assert victim is None
    assert 0 < max(in_flight) < 20  # Of 75 tasks.
    assert cube_files(tmp_path / "cube") == cube_files(tmp_path / "unbroken")


def test_a_worker_of_another_version_is_named(client, tmp_path):
    def set_version(version):
        import remanatlas

        remanatlas.__version__ = version

    ra.Sweep(**SMALL).to_zarr(tmp_path / "cube")
    client.run(set_version, "0.1")
    try:
        with pytest.raises(RuntimeError, match=r"tcp://127.0.0.1:\d+ has remanatlas 0.1"):
            ra.Sweep(**SMALL).to_zarr(tmp_path / "cube", overwrite=True)
    finally:
        client.run(set_version, ra.__version__)
    assert ra.open_atlas(tmp_path / "cube").complete


def test_a_worker_of_another_build_is_named(client, tmp_path):
    def build_from(folder):
        from remanatlas import version

        version.__file__ = folder
        version.build.cache_clear()

    shutil.copytree(Path(version.__file__).parent, tmp_path / "copy")
    (tmp_path / "copy/sweep.py").write_text("# Another commit.")
    client.run(build_from, str(tmp_path / "copy/version.py"))
    try:
        with pytest.raises(RuntimeError, match=r"has remanatlas 1\.1\.0\+\w+\. Install"):
            ra.Sweep(**SMALL).to_zarr(tmp_path / "cube")
    finally:
        client.run(build_from, version.__file__)


def test_a_worker_that_cannot_see_the_cube_is_an_error(client):
    with pytest.raises(RuntimeError, match="cannot see the cube"):
        ra.Sweep(**SMALL).to_zarr("memory://only-in-this-process")


def test_a_cluster_writes_to_s3(client, s3, cube):
    ra.Sweep(**SMALL).to_zarr("s3://bucket/by-cluster", chunks=CHUNKS, storage_options=s3)
    xr.testing.assert_identical(
        ra.open_atlas("s3://bucket/by-cluster", storage_options=s3), ra.open_atlas(cube)
    )


def test_commands_on_s3(cli, s3, cube, monkeypatch):
    monkeypatch.setitem(fsspec.config.conf, "s3", s3)
    url, files = "s3://bucket/cube.zarr", fsspec.filesystem("s3")
    assert cli("sweep", *flags(SMALL | dict(price=11)), "-o", url).status == 0
    assert cli("sweep", *flags(SMALL), "-o", url).status == 2
    assert cli("sweep", *flags(SMALL), "-o", url, "--overwrite").status == 0
    files.rm(f"{url}/scenario/c/0/0/0")
    assert cli("info", url).status == 1
    assert cli("sweep", *flags(SMALL), "-o", url).status == 0
    files.pipe(f"{url}/profit/c/0/0/0", b"damaged")
    assert [cli("verify", url, *more).status for more in ([], ["--repair"])] == [1, 0]
    xr.testing.assert_equal(ra.open_atlas(url), ra.open_atlas(cube))


@pytest.mark.parametrize("creates", [True, False])
def test_two_runs_on_s3(s3, creates, monkeypatch):
    if not creates:  # As with botocore up to 1.35.20, and with some stores.
        write = RemoteFolder.write
        monkeypatch.setattr(RemoteFolder, "write", lambda *given, **options: write(*given))
    url, sweep = f"s3://bucket/contested-{creates}", ra.Sweep(**SMALL)
    layout = Layout.choose(sweep._study, "profit", None, "float64", "lz4")
    with claimed(folder_at(url, s3), layout) as first:
        with pytest.raises(RuntimeError, match="Another run is writing"):
            ra.Sweep(**SMALL | dict(price=11)).to_zarr(url, overwrite=True, storage_options=s3)
        sweep.to_zarr(url, "profit", storage_options=s3)  # The same work may take over.
        with pytest.raises(RuntimeError):
            first.confirm()


def test_no_task_runs_on_after_a_failed_run(client, tmp_path):
    def task(number):
        if number == 0:
            while not (tmp_path / "begun").exists():
                time.sleep(0.01)
            raise OSError("made to fail")
        (tmp_path / "begun").touch()
        time.sleep(1)
        (tmp_path / "ended").touch()

    with pytest.raises(OSError, match="made to fail"):
        run_tasks(task, range(2), print, None)
    assert (tmp_path / "ended").exists()


@pytest.mark.parametrize("scheduler", ["threads", "synchronous"])
def test_a_chosen_scheduler_wins_over_an_active_client(client, scheduler):
    processes = []
    with dask.config.set(scheduler=scheduler):
        run_tasks(lambda _: os.getpid(), range(2), processes.append, None)
    run_tasks(lambda _: os.getpid(), range(1), processes.append, None)
    assert [process == os.getpid() for process in processes] == [True, True, False]


def test_an_adaptive_cluster_is_shown_enough_work_to_grow():
    options = dict(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    targets = []

    def report(_):
        targets.append(cluster.scheduler.adaptive_target())
        if targets[-1] > 1 or len(targets) > 400:
            raise KeyboardInterrupt

    with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster), suppress(KeyboardInterrupt):
        run_tasks(lambda _: time.sleep(0.01), range(100_000), report, None)
    assert targets[-1] > 1


def test_choices_formulas_and_scipy_on_a_cluster(client, cli):
    choices = dict(
        demand=["poisson", "gamma(3, scale=3)"], demand_mean="2 * k", define=dict(k=[4, 5], z="profit / k")
    )
    sweep = ra.Sweep(p=10, c=5, m=5, N="5:50:1", **choices)
    sweep.to_zarr("c.zarr", "all", chunks=dict(supply=10))
    assert ra.open_atlas("c.zarr").z.equals(sweep.to_xarray("z").z)
    assert cli("verify", "c.zarr").status == 0


def test_samples_and_own_distributions_on_a_cluster(client, cli):
    from scipy import stats

    class Own(stats.rv_continuous):  # No worker could import it.
        def _pdf(self, x):
            return x / 200

    sweep = ra.Sweep(p="5:20:1", c="1:9:1", N=30, m=5, demand=[Own(a=0, b=20), "gamma(c)"], samples=300)
    sweep.to_zarr("there", chunks=dict(sample=64))
    sweep.to_zarr("here", chunks=dict(sample=64), workers=1)
    assert cube_files(Path("there")) == cube_files(Path("here"))
    assert (sweep.to_xarray(chunks=dict(sample=64)).profit == ra.open_atlas("there").profit).all()
