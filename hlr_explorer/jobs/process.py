"""The server's end of the worker process."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any

DIED = "died"


class WorkerProcess:
    """A fresh interpreter, never a fork: numba's threads do not survive one.

    It is started with `subprocess`, since `multiprocessing` would import the server's main
    script again, and leave a helper process of its own.
    """

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from hlr_explorer.jobs.worker import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._news: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether the process is still there."""
        return self._process.poll() is None

    def send(self, request: Any) -> None:
        """Write a request. If the worker has died, `receive` will say so."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> tuple[str, Any]:
        """The kind and the content of the next message; the kind is empty if none came."""
        try:
            return self._news.get(timeout=seconds)
        except queue.Empty:
            return "", None

    def kill(self) -> None:
        """End the process, whatever it is doing."""
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        try:
            with self._process.stdout as news, contextlib.suppress(EOFError, pickle.PickleError):
                while True:
                    self._news.put(pickle.load(news))
        finally:
            self._news.put((DIED, None))
