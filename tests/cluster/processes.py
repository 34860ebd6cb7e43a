"""A real scheduler and real workers on loopback, for the tests and the benchmark."""

import socket
import subprocess
import sys
import time

from distributed import Client


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


class Processes:
    """`dask scheduler`, and any number of `dask worker`, with their log in `folder`."""

    def __init__(self, folder):
        self.folder, self.address, self.workers = folder, free_address(), []
        self.scheduler = self._dask(
            "scheduler", "--host", self.address, "--dashboard-address", "127.0.0.1:0"
        )
        self.client = None

    def __enter__(self):
        try:
            self.client = Client(self.address, timeout=120, set_as_default=False)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.client is not None:
            self.client.close()
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _dask(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), "--no-dashboard"]
        with (self.folder / "dask.log").open("ab") as log:
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def scale(self, count, memory=0):
        """Start workers until there are so many. With no nanny, one that is killed stays dead."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
        options += ["--nthreads", 1, "--memory-limit", memory, "--local-directory", self.folder]
        while len(self.workers) < count:
            self.workers.append(self._dask("worker", self.address, *options))
        deadline = time.monotonic() + 120
        while len(self.client.nthreads()) != count:
            assert time.monotonic() < deadline, (self.folder / "dask.log").read_text("utf-8")
            time.sleep(0.05)

    def kill_a_worker(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()
