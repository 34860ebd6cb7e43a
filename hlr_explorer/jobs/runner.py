"""The queue of jobs, and the warm worker that takes them one at a time on all cores."""

import pickle
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from hlr_explorer.jobs.failure import explain
from hlr_explorer.jobs.job import Job
from hlr_explorer.jobs.process import DIED, WorkerProcess

# How long a stopped call may take to reach its next report before the worker is replaced.
GRACE_SECONDS = 0.7
WORKER_DIED = (
    "The background process ended unexpectedly, most likely for lack of memory. "
    "Finished fits are safe. Try again, with a smaller region or a lower rank if it recurs."
)


class Runner:
    """Belongs to the server, so that jobs outlive the page that started them.

    `warm_up` is run as a job by every new worker that has nothing else to do, and
    `warmed` is then given its result.
    """

    def __init__(
        self, warm_up: Callable[..., Any] | None = None, warmed: Callable[[Any], Any] | None = None
    ) -> None:
        self._warm_up, self._warmed = warm_up, warmed
        self._waiting: deque[Job] = deque()
        self._current: Job | None = None
        self._warming: Job | None = None
        self._worker: WorkerProcess | None = None
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="jobs", daemon=True)

    def start(self) -> None:
        """Start the worker, unless it runs already."""
        with self._changed:
            if self._thread.ident is None:
                self._thread.start()

    def submit(self, job: Job) -> Job:
        """Put a job at the end of the queue."""
        with self._changed:
            self._waiting.append(job)
            self._changed.notify()
        self.start()
        return job

    def ahead_of(self, job: Job) -> int:
        """How many jobs must end before this one starts."""
        with self._changed:
            line = [other for other in (self._current, *self._waiting) if other and other.active]
        line = [other for other in line if other is not self._warming]
        return line.index(job) if job in line else 0

    @property
    def compiling(self) -> bool:
        """Whether the worker is making machine code, as it does on the first run."""
        job = self._current
        return job is not None and job.compiling

    def close(self) -> None:
        """Stop every job, and end the worker."""
        with self._changed:
            self._closed = True
            for job in filter(None, (self._current, *self._waiting)):
                job.stop()
            if self._worker:
                self._worker.kill()
            self._changed.notify()

    def _serve(self) -> None:
        while turn := self._next_turn():
            job, worker = turn
            try:
                self._run(job, worker)
            except Exception as error:
                job.end("failed", error=explain(error))
            self._current = None
            del turn, job  # Its result may be large, and is the page's to keep or drop.

    def _next_turn(self) -> tuple[Job, WorkerProcess] | None:
        with self._changed:
            while not self._closed:
                if self._worker is None or not self._worker.alive:
                    self._replace_worker()
                if self._waiting and self._worker:
                    self._current = self._waiting.popleft()
                    return self._current, self._worker
                self._changed.wait()
        return None

    def _replace_worker(self) -> None:
        # A worker that cannot even warm up is not started again until there is work for it.
        if self._warming and self._warming.error == WORKER_DIED and not self._waiting:
            return
        if self._worker:
            self._worker.kill()
        self._worker = WorkerProcess()
        self._warming = None
        if self._warm_up and not self._waiting:
            self._warming = Job(self._warm_up, keep=self._warmed)
            self._waiting.append(self._warming)

    def _run(self, job: Job, worker: WorkerProcess) -> None:
        call = job.start()
        if call is None:
            return
        # Pickled twice, so that a call that cannot be loaded fails as a job, not as the pipe.
        request: bytes | None = pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
        del call
        worker.send(request)
        while job.active:
            kind, content = worker.receive(0.05)
            if kind == "taken":
                request = None
            elif kind == DIED and request is not None and job is not self._warming:
                worker = self._second_worker(worker)  # The first was dying before it was asked.
                worker.send(request)
                request = None
            elif kind == "compiling":
                job.compiling = True
            elif kind == "report":
                job.compiling = False
                job.add_report(content)
            elif kind:
                return self._conclude(job, worker, kind, content)
        self._interrupt(worker)

    def _second_worker(self, first: WorkerProcess) -> WorkerProcess:
        first.kill()
        with self._changed:
            if not self._closed:
                self._worker = WorkerProcess()
            return self._worker or first

    @staticmethod
    def _conclude(job: Job, worker: WorkerProcess, kind: str, content: Any) -> None:
        if kind == "done":
            job.end("done", result=content)
        elif kind == DIED:
            worker.kill()
            job.end("failed", error=WORKER_DIED)
        else:
            job.end("failed", error=content)

    @staticmethod
    def _interrupt(worker: WorkerProcess) -> None:
        """Ask the call to give up, which keeps the worker warm; failing that, kill it."""
        worker.send(None)
        deadline = time.monotonic() + GRACE_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            if worker.receive(left)[0] in ("done", "stopped", "failed"):
                return
        worker.kill()
