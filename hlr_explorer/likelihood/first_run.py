"""At the very first run, a second process compiles the whitening kernel into the disk cache.

numba compiles one function at a time, and this one takes as long as all those that order the
points and find their neighbours. If the helper fails, the kernel is simply compiled here.
"""

import contextlib
import functools
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from hlr_explorer.likelihood.kernels.whiten import whiten_batches
from hlr_explorer.likelihood.threads import thread_count

_HELPER = "from hlr_explorer.likelihood.warm_up import whiten_two_points; whiten_two_points()"
_LONGEST_SECONDS = 120
_helpers: list["subprocess.Popen[bytes]"] = []


@functools.cache
def compile_ahead() -> None:
    """Start the helper, once, if there is a core for it and a cache that lacks the kernel."""
    if thread_count() < 2 or not sys.executable or not is_first_run():
        return
    command = [sys.executable, "-P", "-c", _HELPER]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    quiet = subprocess.DEVNULL
    with contextlib.suppress(OSError):
        _helpers.append(
            subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
        )


def wait_for_kernel() -> None:
    """Let the helper finish, if there is one."""
    for helper in _helpers[:]:
        try:
            helper.wait(_LONGEST_SECONDS)
        except subprocess.TimeoutExpired:
            helper.kill()
        _helpers.clear()


def is_first_run() -> bool:
    """Whether the kernels have yet to be compiled."""
    kernel: Any = whiten_batches
    if getattr(kernel, "signatures", True) or not (folder := kernel.stats.cache_path):
        return False
    return not any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbi"))
