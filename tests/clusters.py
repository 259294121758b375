"""Real `dask scheduler` and `dask worker` processes, with every port on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from gridrisk.io.files.reading import Reading
from gridrisk.parallel.cluster import workers

ROOT = Path(__file__).parents[1]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def until(condition, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting for {condition}"
        time.sleep(0.02)
    return value


@contextmanager
def mapping(address):
    """A map on the workers of `address`, and the notes that it fills."""
    with Reading() as reading:
        pool = workers(address, reading)
        yield (lambda function, items: pool.map("Testing", function, items)), reading.notes


class Cluster:
    """A scheduler at `address`, and `workers`, its processes. Their logs are in `folder`."""

    def __init__(self, folder):
        self.folder, self._started = Path(folder), []
        self.workers, file = [], self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        try:
            until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        except BaseException:
            self.close()
            raise
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments, path=ROOT):
        with (self.folder / f"{len(self._started)}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK],
                stdout=log,
                stderr=log,
                cwd=self.folder,  # not the tests', so that a relative path would show
                env={**os.environ, "PYTHONPATH": str(path), "TMPDIR": str(self.folder)},
            )
        process.log = Path(log.name)
        self._started.append(process)
        return process

    def staff(self, count, threads=1, path=ROOT):
        """Start or kill workers until there are `count`. New ones import from `path`."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) > count:
            self.kill(self.workers.pop())
        options = ("--no-nanny", "--nthreads", threads, "--memory-limit", "0")
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, *options, path=path))
        until(lambda: all("Registered to" in worker.log.read_text() for worker in self.workers))
        return self

    @staticmethod
    def kill(process):
        process.kill()
        process.wait()

    def close(self):
        for process in self._started:
            self.kill(process)
