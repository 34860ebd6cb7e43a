"""The worker process: reads calls from standard input, and writes their news to standard output.

Messages are pickles, which is safe here: both ends of the pipes are this program. A request of
None stops the running call.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO, Any

from numba.core import event

from hlr_explorer.jobs.failure import explain
from hlr_explorer.likelihood.threads import polling


class Stopped(BaseException):
    """Unwinds a call that the user stopped; no `except Exception` on the way may swallow it."""


class Worker(event.Listener):
    """Runs one call at a time, and says when numba is compiling for it."""

    def __init__(self, requests: IO[bytes], news: IO[bytes]) -> None:
        self._requests, self._news = requests, news
        self._calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._sending = threading.Lock()

    def serve(self) -> None:
        """Run calls until the server goes away."""
        event.register("numba:compile", self)
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            self._run(self._calls.get())

    def on_start(self, _: event.Event) -> None:
        """numba has found no machine code in its cache."""
        self._send("compiling", True)

    def on_end(self, _: event.Event) -> None:
        """Compilations nest, so only the call's next report shows that all are over."""

    def _listen(self) -> None:
        try:
            while True:
                request = pickle.load(self._requests)
                if request is None:
                    self._stopping.set()
                else:
                    self._stopping.clear()
                    self._calls.put(request)
                del request  # It may hold a whole field.
        finally:
            # The pipe closes however the server ends, so no worker outlives it.
            os._exit(0)

    def _run(self, call: bytes) -> None:
        self._send("taken", None)
        try:
            function, arguments = pickle.loads(call)
            del call
            with polling(self._check):
                self._send("done", function(*arguments, report=self._report))
        except Stopped:
            self._send("stopped", None)
        except Exception as error:
            self._send("failed", explain(error))

    def _check(self) -> None:
        if self._stopping.is_set():
            raise Stopped

    def _report(self, report: Any) -> None:
        self._check()
        self._send("report", report)

    def _send(self, kind: str, content: Any) -> None:
        message = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
        with self._sending:
            self._news.write(message)
            self._news.flush()


def main() -> None:
    """Take over the standard streams, and serve."""
    # Ctrl-C reaches the whole process group; it is the server's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, news = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not land among the messages.
    os.dup2(sys.stderr.fileno(), 1)
    Worker(requests, news).serve()
