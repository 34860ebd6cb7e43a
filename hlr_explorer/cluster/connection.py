"""A connection to a Dask cluster, on which nothing waits for ever."""

import contextlib
import itertools
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from importlib import metadata
from typing import Any

from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.threads import limited_to

CONNECT_SECONDS = 4
# How long to do without any worker, or to put up with one that is paused for lack of memory.
PATIENCE_SECONDS = 60.0
# An adaptive cluster may have to wait for its workers in a batch queue.
_ADAPTIVE_PATIENCE, _UNMANAGED_SECONDS = 15, 10
_GLANCE_SECONDS = 0.5
_FETCH_SECONDS = 10
OUT_OF_MEMORY = "Add workers, give each more memory, or choose a lower rank or a smaller region."


class Cluster:
    """Runs functions on workers. `pulse` is called while waiting, and stops that by raising."""

    def __init__(self, client: Any, pulse: Callable[[], None]) -> None:
        self.client, self._pulse = client, pulse
        self._paused_since: dict[str, float] = {}
        self._request: Any = None

    def workers(self, at_first: bool = False) -> dict[str, int]:
        """The threads of each living worker, by its address, once there is at least one."""
        if workers := self._living():
            return workers
        # An adaptive cluster starts a worker for a task that waits, and keeps one for its result.
        self._request = self.submit(bytes, 1)
        deadline = time.monotonic() + self._patience(at_first)
        while not (workers := self._living()):
            if time.monotonic() > deadline:
                raise InputError(
                    "The Dask scheduler has no workers. Start some with `dask worker ADDRESS`."
                )
            self._pulse()
            time.sleep(0.1)
        return workers

    def submit(self, function: Callable[..., Any], *arguments: Any, on: str | None = None) -> Any:
        """The future of a call, on any worker or strictly on one."""
        # Arguments travel as one opaque object, since Dask would search tuples for its own keys.
        futures = [argument for argument in arguments if _is_future(argument)]
        call = _Call(function, [_Future if _is_future(a) else a for a in arguments])
        name = getattr(function, "__name__", "work").strip("_")
        key = f"{name}-{secrets.token_hex(16)}"
        return self.client.submit(call, *futures, key=key, workers=on and [on])

    def results(self, futures: Sequence[Any]) -> dict[str, Any]:
        """Wait a moment for futures, and return by key the results of those that succeeded."""
        deadline = time.monotonic() + _GLANCE_SECONDS
        for future in futures:
            while not future.done() and time.monotonic() < deadline:
                time.sleep(0.002)
        self._pulse()
        finished = {future.key: future for future in futures if future.status == "finished"}

        async def fetch() -> dict[str, Any]:
            return await self.client.gather(finished, asynchronous=True)

        # A worker may die between finishing and being asked for its result.
        with contextlib.suppress(OSError, CancelledError):
            return self.client.sync(fetch, callback_timeout=_FETCH_SECONDS) if finished else {}
        return {}

    def result(self, future: Any) -> Any:
        """The result of a call that any worker may make. Dask repeats it if that one dies."""
        while future.key not in (results := self.results([future])):
            self.workers()
            raise_failure(future)
        return results[future.key]

    def map(
        self, function: Callable[..., Any], items: Iterable[Any], *common: Any
    ) -> Iterator[Any]:
        """`function(item, *common)` of each item in order, with few items taken ahead of need."""
        futures = (self.submit(function, item, *common) for item in items)
        flying = deque(itertools.islice(futures, 2 * sum(self.workers().values())))
        while flying:
            result = self.result(flying.popleft())
            flying.extend(itertools.islice(futures, 1))
            yield result

    def _patience(self, at_first: bool) -> float:
        """How long to wait for a worker: least if nothing is there that could start one."""
        if getattr(getattr(self.client, "cluster", None), "_adaptive", None):
            return _ADAPTIVE_PATIENCE * PATIENCE_SECONDS
        if at_first and not self.client.get_metadata(["cluster-manager-info"], None):
            return min(PATIENCE_SECONDS, _UNMANAGED_SECONDS)
        return PATIENCE_SECONDS

    def _living(self) -> dict[str, int]:
        if self.client.status != "running":
            raise _lost_scheduler()
        workers = self.client.scheduler_info(n_workers=-1).get("workers", {})
        now = time.monotonic()
        self._paused_since = {
            address: self._paused_since.get(address, now)
            for address, worker in workers.items()
            if worker["status"] == "paused"
        }
        for address, since in self._paused_since.items():
            if now - since > PATIENCE_SECONDS:
                raise InputError(f"The Dask worker at {address} is out of memory. {OUT_OF_MEMORY}")
        return {address: worker["nthreads"] for address, worker in workers.items()}


class _Future:
    """Marks the place of a future among a call's arguments."""


class _Call:
    """A call that keeps to one thread, since a worker runs as many at once as it has threads."""

    def __init__(self, function: Callable[..., Any], arguments: list[Any]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self, *fetched: Any) -> Any:
        values = iter(fetched)
        with limited_to(1):
            return self._function(*(next(values) if a is _Future else a for a in self._arguments))


def _is_future(argument: object) -> bool:
    from distributed import Future

    return isinstance(argument, Future)


def raise_failure(future: Any) -> None:
    """Raise here what a call raised on its worker, if it did."""
    from distributed import KilledWorker

    if future.status == "cancelled":
        raise _lost_scheduler()
    if future.status == "error":
        error = future.exception()
        raise dying_workers() if isinstance(error, KilledWorker) else error


def dying_workers() -> InputError:
    """The error for work that has taken several workers with it."""
    return InputError(f"Dask workers keep dying, probably for lack of memory. {OUT_OF_MEMORY}")


def _lost_scheduler() -> InputError:
    return InputError("The Dask scheduler has gone or restarted. Check on it, and try again.")


@contextlib.contextmanager
def connected(scheduler: Any, pulse: Callable[[], None] = lambda: None) -> Iterator[Cluster]:
    """The cluster of a scheduler's address, or of a Dask client, which is left open."""
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(_dial(scheduler)) if isinstance(scheduler, str) else scheduler
        if not hasattr(client, "scheduler_info"):
            raise InputError(f"{client!r} is neither a Dask client nor a scheduler's address.")
        try:
            cluster = Cluster(client, pulse)
            cluster.workers(at_first=True)
            _require_same_release(client)
            yield cluster
        except Exception as error:
            if client.status != "running" and not isinstance(error, InputError):
                raise _lost_scheduler() from error
            raise


def _dial(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs Dask. Install HLR Explorer with its extra: pip install '.[dask]'."
        ) from None
    try:
        return Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Check the address, such as "
            "tcp://127.0.0.1:8786, and that `dask scheduler` runs there."
        ) from None


def _require_same_release(client: Any) -> None:
    """Another release might order or predict the points differently, and say nothing."""
    ours = metadata.version("hlr-explorer")
    for address, theirs in client.run(metadata.version, "hlr-explorer", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            found = f"release {theirs}" if isinstance(theirs, str) else "no copy"
            raise InputError(
                f"The Dask worker at {address} has {found} of HLR Explorer. "
                f"Install release {ours} on the scheduler and on every worker."
            )
