"""Run kernels on all cores, from plain Python threads.

Kernels release the GIL, so threads are enough. Unlike numba's own parallel loops, these can be
entered from several threads at once, and can be stopped between two pieces of work.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Any, TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_poll: ContextVar[Callable[[], None] | None] = ContextVar("poll", default=None)
_pools: dict[int, ThreadPoolExecutor] = {}


def thread_count() -> int:
    """The threads in use: all cores, unless NUMBA_NUM_THREADS or `limited_to` says fewer."""
    if limit := _limit.get():
        return limit
    try:
        numba.threading_layer()
    except ValueError:
        # Asking numba would start its pool, whose OpenMP settings slow other libraries 30 times.
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


@contextlib.contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def limited_to(threads: int) -> contextlib.AbstractContextManager[None]:
    """Within this context, use this many threads."""
    return _setting(_limit, threads)


def polling(check: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """Within this context, call `check` between pieces of work. It cancels them by raising."""
    return _setting(_poll, check)


def _pool() -> ThreadPoolExecutor:
    # A forked child inherits its parent's pool without the threads, so each process has its own.
    if os.getpid() not in _pools:
        _pools[os.getpid()] = ThreadPoolExecutor(os.cpu_count(), "hlr-kernel")
    return _pools[os.getpid()]


def run_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None
) -> list[Result]:
    """`function` of every item, in the items' order. The calling thread takes part."""
    results: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))
    lock, ended = threading.Lock(), threading.Event()

    def work(check: Callable[[], None] | None = None) -> None:
        try:
            while not ended.is_set():
                if check:
                    check()
                with lock:
                    index = next(waiting, None)
                if index is None:
                    return
                results[index] = function(items[index])
        finally:
            ended.set()

    others = [_pool().submit(work) for _ in range(min(threads or thread_count(), len(items)) - 1)]
    try:
        work(_poll.get())
    finally:
        started = [other for other in others if not other.cancel()]
        wait(started)
    for other in started:
        other.result()
    return results
