"""The very first fit after installing, when every kernel must be compiled, and the second."""

import os
import subprocess
import sys
import tempfile

from benchmarks.figures import Figure, seconds

COMMAND = [sys.executable, "-m", "hlr_explorer", "fit", "sample:survey", "--holdout", "40"]


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        first, second = (
            seconds(
                lambda: subprocess.run(COMMAND, env=environment, capture_output=True, check=True)
            )
            for _ in range(2)
        )
    name = "fit of the survey, with a hold-out"
    return [Figure(f"first {name}", first, "s", at_most=8), Figure(f"second {name}", second, "s")]
