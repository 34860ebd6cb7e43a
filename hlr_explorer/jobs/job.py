"""One piece of work, as the server sees it."""

import threading
from collections.abc import Callable
from typing import Any, Literal

Status = Literal["queued", "running", "done", "stopped", "failed"]


class Job:
    """A call of `function(*arguments, report=...)` in the worker, and all that came of it.

    `reports` only grows, so any number of readers can follow it, each at its own pace.
    `keep` is given the result before the job counts as done, whether or not anyone is watching.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        keep: Callable[[Any], None] | None = None,
    ) -> None:
        self.status: Status = "queued"
        self.reports: list[Any] = []
        self.result: Any = None
        self.error = ""
        self.compiling = False
        self._call: tuple[Callable[..., Any], tuple[Any, ...]] | None = (function, arguments)
        self._keep = keep
        self._lock = threading.Lock()
        self._ended = threading.Event()

    @property
    def active(self) -> bool:
        """Whether the job is queued or running."""
        return not self._ended.is_set()

    def wait(self, seconds: float) -> bool:
        """Block until the job ends, and say whether it did."""
        return self._ended.wait(seconds)

    def stop(self) -> None:
        """End the job at once. Its reports so far are kept, and later ones ignored."""
        self.end("stopped")

    def start(self) -> tuple[Callable[..., Any], tuple[Any, ...]] | None:
        """Hand over the call, or None if the job was stopped while it waited."""
        with self._lock:
            call, self._call = self._call, None
            if call is not None:
                self.status = "running"
            return call

    def add_report(self, report: Any) -> None:
        """Record news from the worker."""
        with self._lock:
            if self.active:
                self.reports.append(report)

    def end(self, status: Status, result: Any = None, error: str = "") -> None:
        """Record the outcome. Only the first one counts."""
        with self._lock:
            if not self.active:
                return
            if status == "done" and self._keep:
                self._keep(result)
            self.status, self.result, self.error = status, result, error
            self._call = self._keep = None
            self._ended.set()
