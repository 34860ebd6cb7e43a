"""Approximate prediction on a cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any

from hlr_explorer.cluster.connection import connected
from hlr_explorer.prediction.joint import Mapper


@contextlib.contextmanager
def chunk_map(scheduler: Any) -> Iterator[Mapper]:
    """What solves a prediction's pieces on the workers of a scheduler's address or of a client."""
    with connected(scheduler) as cluster:
        yield cluster.map
