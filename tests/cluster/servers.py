"""A real Dask scheduler and workers, as processes on the loopback interface."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from symkoop.support.cache import cache_directory
from tests.batch.support import wait_until

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Servers:
    def __init__(self, folder: Path):
        self.folder, self.workers = folder, []
        card = folder / "scheduler.json"
        # If the tests are themselves killed, the idle scheduler ends, and its workers with it.
        options = ["--port", "0", "--scheduler-file", str(card), "--idle-timeout", "300s"]
        self.scheduler = self._start("scheduler", *options)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    @property
    def living(self):
        return [worker for worker in self.workers if worker.poll() is None]

    def add_worker(self):
        """With a working folder and a compile cache of its own."""
        home = self.folder / f"worker-{len(self.workers)}"
        cache = _copy_of_shared_code(home / "cache")
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(home)]
        self.workers.append(self._start("worker", self.address, *options, cache=cache))

    def close(self):
        for process in [*self.workers, self.scheduler]:
            process.kill()
            process.wait()

    def _start(self, *arguments, cache=None):
        home = cache.parent if cache else self.folder
        env = {**os.environ, "SYMKOOP_CACHE": str(cache), "OPENBLAS_NUM_THREADS": "1"}
        with open(home / "log", "w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            return subprocess.Popen(command, stdout=log, stderr=log, cwd=home, env=env)


def _copy_of_shared_code(cache):
    """The warm cache without any system's code, which a worker must compile for itself."""
    shutil.copytree(cache_directory(), cache, ignore=shutil.ignore_patterns("system-*", "*.tmp"))
    return cache
