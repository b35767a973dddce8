"""Other processes that take on jobs while this one is busy. They hand over through files, and may fail."""

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import chain
from pathlib import Path

import numba

MOST_WORKERS, IDLE_SECONDS = 3, 30.0
PROGRAM = f"""
import gc, sys
gc.set_threshold(200_000)  # The libraries make many lasting objects, which the collector need not revisit.
sys.path[:] = sys.argv[3:]
import {__name__} as pool
pool.serve(*sys.argv[1:3])
"""


class HelperPool:
    """Worker processes that call one function of a module on each job.

    A job is a line of ASCII. A worker's first is empty, which lets it get ready.
    """

    waiting: list[str]
    begun: set[str]
    workers: "set[subprocess.Popen[bytes]]"
    change: threading.Condition

    def __init__(self, module: str, function: str) -> None:
        self.work = module, function
        self._forget()
        atexit.register(self._stop)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def hire(self, count: int) -> None:
        """Start workers until there are `count`, as far as the spare cores and MOST_WORKERS allow.

        They are plain subprocesses: `multiprocessing` would fork our threads, or rerun the user's script.
        """
        if not Path(sys.executable or "").name.lower().startswith("python"):
            return  # It is a program that embeds Python.
        settings = dict(
            NUMBA_CACHE_DIR=numba.config.CACHE_DIR, NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"
        )
        with self.change, suppress(OSError):
            while len(self.workers) < min(count, numba.config.NUMBA_NUM_THREADS - 1, MOST_WORKERS):
                worker = subprocess.Popen(
                    [sys.executable, "-c", PROGRAM, *self.work, *map(str, sys.path)],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | settings,
                )
                self.workers.add(worker)
                threading.Thread(target=self._feed, args=[worker], daemon=True).start()

    def offer(self, urgent: Sequence[str], later: Sequence[str] = ()) -> None:
        """Put the `urgent` jobs at the front of the queue and the `later` at the back, and hire workers."""
        with self.change:
            jobs = dict.fromkeys([*urgent, *self.waiting, *later])
            self.waiting = [job for job in jobs if job not in self.begun]
            self.change.notify_all()
            self.hire(len(self.waiting) // 2)

    def take_back(self, jobs: Sequence[str]) -> Iterator[str]:
        """Yield each job once no worker has it, and take it off the queue. A worker may have done it already.

        The last job that is free comes first. If workers have all that remain, this waits for them.
        """
        remaining = [*jobs]
        while remaining:
            with self.change:
                job = self.change.wait_for(lambda: [job for job in remaining if job not in self.begun])[-1]
                self.waiting = [other for other in self.waiting if other != job]
            remaining.remove(job)
            yield job

    def _forget(self) -> None:
        """Start with no jobs and no workers. A forked child must not use those of its parent."""
        self.waiting = []
        self.begun = set()
        self.workers = set()
        self.change = threading.Condition()

    def _stop(self) -> None:
        for worker in self.workers.copy():
            worker.kill()
            worker.wait()

    def _feed(self, worker: "subprocess.Popen[bytes]") -> None:
        """Send the worker a job each time that it asks, until it fails or no job comes. Then drop it."""
        assert worker.stdin and worker.stdout
        job = ""
        with suppress(OSError), worker:
            while worker.stdout.readline() and (job := self._swap(job)):
                worker.stdin.write(f"{job}\n".encode())
        with self.change:
            self.workers.discard(worker)
            self.begun.discard(job)
            self.change.notify_all()

    def _swap(self, done: str) -> str:
        """Release the job that is `done`, and claim the next. Returns "" if none comes in IDLE_SECONDS."""
        with self.change:
            self.begun.discard(done)
            self.change.notify_all()
            if not self.change.wait_for(lambda: self.waiting, IDLE_SECONDS):
                return ""
            self.begun.add(self.waiting[0])
            return self.waiting.pop(0)


def serve(module: str, function: str) -> None:
    """Run a worker: call the function on each line of input, and write an empty line to ask for the next."""
    work = getattr(import_module(module), function)
    answers = sys.stdout
    sys.stdout = sys.stderr  # Whatever a job prints must not pass for a request.
    for job in chain([""], sys.stdin):
        with suppress(Exception):  # Whoever takes the job back will meet the error, and report it.
            work(job.strip())
        print(file=answers, flush=True)
