"""Run one task for each block, on local threads or on a Dask cluster, with few in flight."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from ..errors import InputError

Task = Callable[[int], Any]
Numbers = Sequence[int] | Any
Report = Callable[[Any], None]

WINDOW = 1024  # Tasks in one local graph.
MAX_WORKERS = 1024


def check_workers(workers: int | None) -> None:
    if workers is not None and not (hasattr(workers, "__index__") and 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"workers = {workers!r} is out of range. Give a whole number from 1 to {MAX_WORKERS}."
        )


def run_tasks(task: Task, numbers: Numbers, report: Report, workers: int | None) -> None:
    """Pass each `task(number)` to `report`, in any order. The first error stops the rest."""
    import dask
    from dask.system import CPU_COUNT

    scheduler = dask.config.get("scheduler", None)
    if workers is None and (client := _client_for(scheduler)):
        from .cluster import run_on_cluster

        run_on_cluster(client, task, numbers, report)
    else:
        serial = isinstance(scheduler, str) and scheduler.lower() in (
            "sync",
            "synchronous",
            "single-threaded",
        )
        default_workers = 1 if serial else dask.config.get("num_workers", None) or CPU_COUNT
        _run_on_threads(task, numbers, report, workers or default_workers)


def _client_for(scheduler: Any) -> Any:
    """The client that Dask itself would use under this setting, if any."""
    if "distributed" not in sys.modules:
        return None
    client = sys.modules["distributed"].Client
    if isinstance(owner := getattr(scheduler, "__self__", scheduler), client):
        return owner
    with suppress(ValueError):
        return client.current() if scheduler in (None, "distributed", "dask.distributed") else None
    return None


def _run_on_threads(task: Task, numbers: Numbers, report: Report, workers: int) -> None:
    import dask.threaded

    # Dask takes five callbacks, of which the fourth runs after each task.
    after_each = (None, None, None, lambda key, result, *_: report(result), None)
    # Leaving the pool waits for the running tasks, so that none writes after the cube is released.
    with ThreadPoolExecutor(workers) as pool:
        for start in range(0, len(numbers), WINDOW):
            # Dask starts with the highest key.
            graph = {("block", -k): (partial(task, k),) for k in map(int, numbers[start : start + WINDOW])}
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_each])
