"""Other processes that take on jobs while this one is busy. Any job may be left undone, without an error."""

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numba

MOST_WORKERS, IDLE_SECONDS = 3, 10.0


class Crew:
    """A worker runs the `program`, which writes a line whenever it is ready, and then reads a job."""

    def __init__(self, program: str) -> None:
        self.program = program
        self._forget()
        atexit.register(self._stop)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self.waiting: list[str] = []
        self.begun: set[str] = set()
        self.workers: set[subprocess.Popen[bytes]] = set()
        self.change = threading.Condition()

    def _stop(self) -> None:
        for worker in self.workers.copy():
            worker.kill()
            worker.wait()

    def offer(self, urgent: Sequence[str], later: Sequence[str]) -> None:
        # In a program that embeds Python, the executable is that program.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        with self.change, suppress(OSError):
            jobs = dict.fromkeys([*urgent, *self.waiting, *later])
            self.waiting = [job for job in jobs if job not in self.begun]
            self.change.notify_all()
            spare_cores = numba.config.NUMBA_NUM_THREADS - 1
            while is_python and len(self.workers) < min(spare_cores, MOST_WORKERS, len(self.waiting) // 2):
                self._hire()

    def withdraw(self, job: str, waits: bool) -> bool:
        """Returns whether nobody else works on it now."""
        with self.change:
            self.waiting = [other for other in self.waiting if other != job]
            return self.change.wait_for(lambda: job not in self.begun, None if waits else 0)

    def _hire(self) -> None:
        """`multiprocessing` would fork our threads, or run the user's script again."""
        worker = subprocess.Popen(
            [
                sys.executable,
                "-c",
                f"import sys; sys.path[:] = sys.argv[1:]; {self.program}",
                *map(str, sys.path),
            ],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR, "OPENBLAS_NUM_THREADS": "1"},
        )
        self.workers.add(worker)
        threading.Thread(target=self._feed, args=[worker], daemon=True).start()

    def _feed(self, worker: "subprocess.Popen[bytes]") -> None:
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
        """For the next job, or none."""
        with self.change:
            self.begun.discard(done)
            self.change.notify_all()
            if not self.change.wait_for(lambda: self.waiting, IDLE_SECONDS):
                return ""
            self.begun.add(self.waiting[0])
            return self.waiting.pop(0)
