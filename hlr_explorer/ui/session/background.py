"""Brings the results of threads and jobs back to a page, on the page's own thread."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from hlr_explorer.jobs.failure import explain
from hlr_explorer.jobs.job import Job

Callback = Callable[[Any], object]

# For all pages together, so that a class of twenty waits in line instead of exhausting memory.
THREADS = ThreadPoolExecutor(max_workers=6, thread_name_prefix="background")


@dataclass
class _Request:
    work: Callable[[], Any]
    done: Callback
    failed: Callback


@dataclass
class _Follower:
    job: Job
    reported: Callback | None
    ended: Callback | None
    seen: int = 0


class Background:
    """Short computations by key, of which only the latest counts, and jobs being followed."""

    def __init__(self) -> None:
        self._latest: dict[Hashable, _Request] = {}
        self._running: dict[Hashable, tuple[_Request, Future[Any]]] = {}
        self._followers: list[_Follower] = []

    def compute(
        self, key: Hashable, work: Callable[[], Any], done: Callback, failed: Callback
    ) -> None:
        """Run `work` in a thread. Earlier work under this key is skipped, or its result dropped."""
        self._latest[key] = _Request(work, done, failed)
        if key not in self._running:
            self._start(key)

    def forget(self, key: Hashable) -> None:
        """Drop whatever is still to come under this key."""
        self._latest.pop(key, None)

    def busy(self, key: Hashable) -> bool:
        """Whether a result is still to come under this key."""
        return key in self._latest

    def expect(self, key: Hashable, seconds: float) -> None:
        """Wait a little for the work under a key, and deliver it if it ends in time."""
        if key in self._running:
            wait([self._running[key][1]], seconds)
            self.deliver()

    def follow(self, job: Job, reported: Callback | None, ended: Callback | None) -> None:
        """Pass on each report of a job from its first, and then the job itself once it ends."""
        self._followers.append(_Follower(job, reported, ended))

    def deliver(self) -> None:
        """Call back with everything that has arrived."""
        for key in [key for key, (_, future) in self._running.items() if future.done()]:
            self._finish(key)
        for follower in list(self._followers):
            self._relay(follower)

    def close(self) -> None:
        """Let go of everything."""
        for _, future in self._running.values():
            future.cancel()
        for pending in (self._latest, self._running, self._followers):
            pending.clear()

    def _start(self, key: Hashable) -> None:
        request = self._latest[key]
        self._running[key] = request, THREADS.submit(request.work)

    def _finish(self, key: Hashable) -> None:
        request, future = self._running.pop(key)
        if self._latest.get(key) is request:
            del self._latest[key]
            if error := future.exception():
                request.failed(explain(error))
            else:
                request.done(future.result())
        elif key in self._latest:
            self._start(key)

    def _relay(self, follower: _Follower) -> None:
        # Read before the reports, so that none can slip in between them and the end.
        ended = not follower.job.active
        news = follower.job.reports[follower.seen :]
        follower.seen += len(news)
        if follower.reported:
            for report in news:
                follower.reported(report)
        if ended:
            self._followers.remove(follower)
            if follower.ended:
                follower.ended(follower.job)
