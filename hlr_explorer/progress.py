"""How all long work says what it is doing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Progress:
    """What is being done, the share that is finished, and any result of the last step.

    The function that reports says what its `step` is: a fit's is a point of its trace.
    """

    message: str
    fraction: float = 0.0
    step: Any = None


# It may raise to stop the work.
Report = Callable[[Progress], None]


def silent(progress: Progress) -> None:
    """The `Report` of those who want none."""


def part(report: Report, start: float, end: float) -> Report:
    """The `Report` of a stage that takes the work from one share to another."""
    return lambda news: report(replace(news, fraction=start + (end - start) * news.fraction))


def saying(report: Report, message: str, fraction: float) -> Report:
    """The `Report` of a stage whose own news would mean little. It can still be stopped."""
    return lambda _: report(Progress(message, fraction))
