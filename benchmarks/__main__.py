"""`python -m benchmarks [TOPIC ...]` prints every figure of the performance page.

Run it on an idle machine, with the `test` extra installed and HLR_EXPLORER_TEST_DATA set. Each
topic gets a process of its own, so that none inherits another's memory or caches.
"""

import importlib
import os
import platform
import sys

from benchmarks.figures import Figure, in_new_process

TOPICS = (
    "evaluation",
    "fitting",
    "scale",
    "kernels",
    "defaults",
    "app",
    "reading",
    "learning",
    "prediction",
    "filling",
    "series",
    "layers",
    "search",
    "first_run",
    "cluster_fill",
    "cluster",
)


def line(figure: Figure) -> str:
    bounds = [(">=", figure.at_least), ("<=", figure.at_most)]
    target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
    verdict = "" if not target else "met" if figure.met else "MISSED"
    value = f"{figure.value:,.0f}" if abs(figure.value) >= 1000 else f"{figure.value:.3g}"
    return f"{figure.name:78} {value:>11} {figure.unit:12} {target:10} {verdict}".rstrip()


def main(topics: list[str]) -> None:
    if unknown := set(topics) - set(TOPICS):
        sys.exit(f"Unknown topic {unknown.pop()}. Choose among: {', '.join(TOPICS)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for topic in topics or TOPICS:
        print(f"\n{topic}", flush=True)
        for figure in in_new_process(importlib.import_module(f"benchmarks.{topic}").run):
            print(line(figure), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
