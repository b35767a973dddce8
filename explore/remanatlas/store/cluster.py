"""Run one task for each block on a Dask cluster."""

import asyncio
import logging
import pkgutil
import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import dask
from dask.utils import parse_timedelta

from ..errors import RunError
from ..version import __version__, build

log = logging.getLogger(__name__)

BATCH = 8  # Blocks in one cluster task, whose overhead is that of solving a block.
MOST_QUEUED = 10_000

# On each worker: a run's name for each batch in progress, and the runs that have been called off.
_busy: list[str] = []
_stopped: set[str] = set()


def run_on_cluster(
    client: Any, task: Callable[[int], Any], numbers: Sequence[int], report: Callable[[Any], None]
) -> None:
    """Run `task` on the cluster for each number, in batches, and pass each result to `report`."""
    from distributed import KilledWorker, as_completed

    _check_builds(client)
    threads = sum(client.nthreads().values())
    if not threads:
        log.warning("The cluster has no workers yet. Waiting for one.")
    # A small job takes smaller batches, so that each thread gets about eight or more.
    batch_size = max(1, min(BATCH, len(numbers) // (8 * max(threads, 1))))
    batches = (
        [*map(int, numbers[start : start + batch_size])] for start in range(0, len(numbers), batch_size)
    )
    run = uuid.uuid4().hex
    remaining = -(-len(numbers) // batch_size)
    durations = deque[float](maxlen=8)
    # Unlike scattered data, the result of a task is made again when its worker is lost.
    sent_task = client.submit(partial(_unpack, [task]), pure=False)
    pending: set[Any] = set()
    finished = as_completed()
    try:
        while remaining:
            for batch in islice(batches, max(_window(client, remaining, durations) - len(pending), 0)):
                pending.add(future := client.submit(_run_batch, sent_task, batch, run, build(), pure=False))
                finished.add(future)
            for future in finished.next_batch():
                results, took = future.result()
                pending.remove(future)
                durations.append(took)
                remaining -= 1
                for result in results:
                    report(result)
    except KilledWorker as error:
        raise RunError(
            f"Workers kept dying, the last at {error.last_worker.address}. See their logs."
        ) from None
    finally:
        with suppress(Exception):  # The cluster may be gone, and that is the error to report.
            client.cancel([*pending, sent_task])
            if remaining:  # A cancelled task runs on, and must not write after the cube is released.
                client.run(_call_off, run, on_error="ignore")


def _window(client: Any, left: int, seconds: Sequence[float]) -> int:
    """How many batches to keep in flight, with `left` to go and the latest having taken these `seconds`.

    An adaptive cluster grows only with the work that is queued.
    """
    threads = max(sum(client.nthreads().values()), 1)
    # These are the seconds of queued work beyond which it grows.
    target_work = threads * parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
    if len(seconds) > threads or len(seconds) == 8:  # A worker's first batch includes its imports.
        batch_seconds = max(min(seconds), 1e-3)
        if left * batch_seconds > target_work:
            return max(min(int(4 * target_work / batch_seconds), MOST_QUEUED), 4 * threads)
    return 2 * max(threads, 2)


def _check_builds(client: Any) -> None:
    """Raise RunError unless every worker has the same build of remanatlas as this process."""
    # A function from the standard library runs even where the package is missing, or is of an older release.
    versions = client.run(pkgutil.resolve_name, "remanatlas:__version__", on_error="return")
    if all(version == __version__ for version in versions.values()):
        versions = client.run(build, workers=[*versions], on_error="return") if versions else {}
    for worker, version in versions.items():
        if version not in (build(), __version__):
            found = f"remanatlas {version}" if isinstance(version, str) else "no remanatlas like this one"
            raise RunError(_mismatch(f"The worker {worker} has {found}", build()))


def _mismatch(found: str, wanted: str) -> str:
    return f"{found}. Install remanatlas {wanted} on every worker, from the same wheel or commit."


def _unpack(box: list[Any]) -> Any:
    return box[0]


def _run_batch(
    task: Callable[[int], Any], batch: list[int], run: str, wanted: str
) -> tuple[list[Any], float]:
    """On a worker: the results of a batch, and the seconds that it took. `wanted` is the client's build."""
    if wanted != build():  # A worker that joined late.
        raise RunError(_mismatch(f"A worker has remanatlas {build()}", wanted))
    started = time.perf_counter()
    _busy.append(run)
    try:
        return [task(number) for number in batch if run not in _stopped], time.perf_counter() - started
    finally:
        _busy.remove(run)


async def _call_off(run: str) -> None:
    """On a worker: make a run skip its remaining blocks, and wait for those in progress."""
    _stopped.add(run)
    while run in _busy:
        await asyncio.sleep(0.02)
