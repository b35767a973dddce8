"""Run one task for each block, on local threads or on a Dask cluster, with few in flight."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from remanatlas_kernels.machine.jobs import Job, within_this_job

from ..errors import InputError

log = logging.getLogger(__name__)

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


def run_tasks(
    task: Task, numbers: Numbers, report: Report, workers: int | None, label: str = "Working", done: int = 0
) -> None:
    """Pass each `task(number)` to `report`, in any order. The first error stops the rest.

    Their progress is shown under this `label`, after so many tasks that are `done` already.
    """
    import dask
    from dask.system import CPU_COUNT

    job = Job(label, done + len(numbers), done)

    def count(result: Any) -> None:
        report(result)
        job.advance()

    scheduler = dask.config.get("scheduler", None)
    if workers is None and (client := _client_for(scheduler)):
        from .cluster import run_on_cluster

        with job:
            run_on_cluster(client, task, numbers, count)
    else:
        serial = isinstance(scheduler, str) and scheduler.lower() in (
            "sync",
            "synchronous",
            "single-threaded",
        )
        default_workers = 1 if serial else dask.config.get("num_workers", None) or CPU_COUNT
        _run_on_threads(task, numbers, count, workers or default_workers, job)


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


def _run_on_threads(task: Task, numbers: Numbers, report: Report, workers: int, job: Job) -> None:
    import dask.threaded

    # Dask takes five callbacks, of which the fourth runs after each task.
    after_each = (None, None, None, lambda key, result, *_: report(result), None)
    # Leaving the job calls the running tasks off, and leaving the pool waits for them. So none writes after
    # the cube is released.
    with ThreadPoolExecutor(workers) as pool, job, answering_ctrl_c():
        task = within_this_job(task)
        for start in range(0, len(numbers), WINDOW):
            # Dask starts with the highest key.
            graph = {("block", -k): (partial(task, k),) for k in map(int, numbers[start : start + WINDOW])}
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_each])


@contextmanager
def answering_ctrl_c() -> Iterator[None]:
    """Say at once that Ctrl-C was heard, since the tasks at hand may take a moment to end."""
    try:
        yield
    except KeyboardInterrupt:
        log.info("Stopping.")
        raise


def counting_tasks(on_threads: bool = True) -> Any:
    """A context in which Dask computes on this machine, and each of its graphs is a job."""
    import dask.threaded

    def compute(graph: Any, keys: Any, **options: Any) -> Any:
        with Job("Going through the cube", 1) as job:

            def begin(_: Any, state: Any) -> None:
                job.total = len(state["ready"]) + len(state["waiting"])

            callbacks = [(None, begin, None, lambda *_: job.advance(), None)]
            get: Any = dask.threaded.get if on_threads else dask.get
            return get(graph, keys, callbacks=callbacks, **options)

    return dask.config.set(scheduler=compute)
