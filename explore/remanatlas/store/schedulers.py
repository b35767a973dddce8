"""Run one task for each block, on local threads or on a Dask cluster, with few in flight."""

import logging
import pkgutil
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any

from ..errors import InputError, RunError
from ..version import __version__

log = logging.getLogger(__name__)

Task = Callable[[int], Any]
Numbers = Sequence[int] | Any
Report = Callable[[Any], None]

WINDOW = 1024  # Tasks in one local graph.
BATCH = 8  # Blocks in one cluster task, whose overhead is that of solving a block.
MAX_WORKERS = 1024


def check_workers(workers: int | None) -> None:
    if workers is not None and not (hasattr(workers, "__index__") and 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"workers = {workers!r} is out of range. Give a whole number from 1 to {MAX_WORKERS}."
        )


def run_tasks(task: Task, numbers: Numbers, report: Report, workers: int | None) -> None:
    """Pass each `task(number)` to `report`, in any order. The first error stops the rest."""
    if workers is None and (client := _active_client()):
        _run_on_cluster(client, task, numbers, report)
    else:
        _run_on_threads(task, numbers, report, workers)


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def _run_on_threads(task: Task, numbers: Numbers, report: Report, workers: int | None) -> None:
    import dask.threaded
    from dask.system import CPU_COUNT

    after_each = (None, None, None, lambda key, result, *_: report(result), None)
    # Leaving the pool waits for the running tasks, so that none writes after the cube is released.
    with ThreadPoolExecutor(workers or CPU_COUNT) as pool:
        for start in range(0, len(numbers), WINDOW):
            # Dask starts with the highest key.
            graph = {("block", -k): (partial(task, k),) for k in map(int, numbers[start : start + WINDOW])}
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_each])


def _run_on_cluster(client: Any, task: Task, numbers: Numbers, report: Report) -> None:
    from distributed import KilledWorker, as_completed

    _check_versions(client)
    threads = sum(client.nthreads().values())
    if not threads:
        log.warning("The cluster has no workers yet. Waiting for one.")
    size = max(1, min(BATCH, len(numbers) // (8 * max(threads, 1))))
    batches = ([*map(int, numbers[start : start + size])] for start in range(0, len(numbers), size))
    # Unlike scattered data, the result of a task is made again when its worker is lost.
    shared = client.submit(partial(_unpack, [task]), pure=False)
    flying: set[Any] = set()
    finished = as_completed()
    try:
        while True:
            room = 2 * max(sum(client.nthreads().values()), 2) - len(flying)
            for batch in islice(batches, max(room, 0)):
                flying.add(future := client.submit(_run_batch, shared, batch, __version__, pure=False))
                finished.add(future)
            if not flying:
                return
            for future in finished.next_batch():
                flying.remove(future)
                for result in future.result():
                    report(result)
    except KilledWorker as error:
        raise RunError(
            f"Workers kept dying, the last at {error.last_worker.address}. See their logs."
        ) from None
    finally:
        client.cancel([*flying, shared])


def _check_versions(client: Any) -> None:
    # A function from the standard library runs even where the package is missing.
    versions = client.run(pkgutil.resolve_name, "remanatlas:__version__", on_error="return")
    for worker, version in versions.items():
        if version != __version__:
            found = f"remanatlas {version}" if isinstance(version, str) else "no remanatlas"
            raise RunError(
                f"The worker {worker} has {found}. Install remanatlas {__version__} on every worker."
            )


def _unpack(box: list[Task]) -> Task:
    return box[0]


def _run_batch(task: Task, batch: list[int], version: str) -> list[Any]:
    if version != __version__:  # A worker that joined late.
        raise RunError(
            f"A worker has remanatlas {__version__}. Install remanatlas {version} on every worker."
        )
    return [task(number) for number in batch]
