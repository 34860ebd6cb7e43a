"""Hierarchies that stay on workers for a whole fit: parameters go out, and sums come back."""

import contextlib
import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlr_explorer.cluster.connection import Cluster, dying_workers, raise_failure
from hlr_explorer.likelihood.sums import Sums
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.model.covariance import Covariance

LARGEST_SHARE = 1_000_000
_SMALLEST_SHARE = 50
_MOST_LOSSES = 3


@dataclass(frozen=True)
class Held:
    """A share as its worker holds it, with a size that lets Dask spill it to disk at need."""

    terms: Terms | None

    def __sizeof__(self) -> int:
        if self.terms is None:
            return 0
        parts = [*vars(self.terms.readings).values(), *vars(self.terms.hierarchies).values()]
        return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))


@dataclass(eq=False)
class Share:
    """About `points` points, and how to put them on a worker: `place` gives a future `Held`."""

    points: int
    place: Callable[[str], Any]
    home: str | None = None
    future: Any = None
    losses: int = 0


class Shares:
    """Keeps each share on one worker, and makes it again on another if that one is lost.

    Calls are tied to the share's worker, since Dask would otherwise move shares to idle ones.
    """

    def __init__(self, cluster: Cluster, shares: Sequence[Share]) -> None:
        self._cluster, self._shares = cluster, shares
        self._rehouse({})

    def sums(self, covariance: Covariance) -> Sums:
        """The total, added in an order that does not depend on the workers."""
        return functools.reduce(operator.add, self.each(Terms.sums, covariance))

    def as_nearest(self) -> "NearestShares":
        """The same shares, as `Terms.as_nearest` evaluates them."""
        return NearestShares(self)

    def each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """`function(terms, *arguments)` of every share that holds any hierarchies."""
        results: dict[Share, Any] = {}
        calls: dict[Share, Any] = {}
        while True:
            for share in self._shares:
                if share not in results and share not in calls and share.future is not None:
                    call = _apply, share.future, function, arguments
                    calls[share] = self._cluster.submit(*call, on=share.home)
            arrived = self._cluster.results(list(calls.values()))
            for share in [share for share, call in calls.items() if call.key in arrived]:
                results[share] = arrived[calls.pop(share).key]
            if len(results) == len(self._shares):
                return [results[share] for share in self._shares if results[share] is not None]
            self._rehouse(calls)

    def release(self) -> None:
        """Free the workers' memory."""
        for share in self._shares:
            share.future = None

    def _rehouse(self, calls: dict[Share, Any]) -> None:
        """Give a home to each share that has none. Raise any failure but a worker's loss."""
        # Looked at first, so that the list of workers is not older than these failures.
        failed = [share for share, call in calls.items() if call.status == "error"]
        threads = self._cluster.workers()
        load, homeless = dict.fromkeys(threads, 0), []
        for share in self._shares:
            dropped = share in calls and calls[share].status == "cancelled"
            if share.home not in threads or share.future is None or dropped:
                homeless.append(share)
                continue
            load[share.home] += share.points
            if share in failed:
                raise_failure(calls[share])
        for share in sorted(homeless, key=lambda share: -share.points):
            share.losses += share.home is not None
            if share.losses > _MOST_LOSSES:
                raise dying_workers()
            calls.pop(share, None)
            share.home = min(threads, key=lambda home: (load[home] + share.points) / threads[home])
            load[share.home] += share.points
            share.future = None
            with contextlib.suppress(OSError):  # That worker has just died too.
                share.future = share.place(share.home)


@dataclass(frozen=True)
class NearestShares:
    """Shares under `nn` on all their neighbours."""

    shares: Shares

    def sums(self, covariance: Covariance) -> Sums:
        """The total, as in `Shares`."""
        return functools.reduce(operator.add, self.shares.each(_nearest_sums, covariance))

    def as_nearest(self) -> "NearestShares":
        """Themselves."""
        return self


def _nearest_sums(terms: Terms, covariance: Covariance) -> Sums:
    return terms.as_nearest().sums(covariance)


def _apply(held: Held, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    return None if held.terms is None else function(held.terms, *arguments)


def split(cluster: Cluster, terms: Terms, count: int) -> list[Share]:
    """Cut hierarchies that are held here into at least `count` compact shares, if they suffice."""
    hierarchies = terms.hierarchies
    n = int(hierarchies.starts[-1])
    count = max(min(count, n // _SMALLEST_SHARE, len(hierarchies)), -(-n // LARGEST_SHARE))
    # Points are numbered along a space-filling tree, so a run of numbers is a compact area.
    by_place = np.argsort(hierarchies.members[hierarchies.starts[:-1]])

    def send(ids: np.ndarray, worker: str) -> Any:
        held = Held(terms.take(np.sort(ids)))
        return cluster.client.scatter([held], workers=[worker], hash=False)[0]

    return [
        Share(int(hierarchies.sizes[ids].sum()), functools.partial(send, ids))
        for ids in np.array_split(by_place, min(count, len(hierarchies)))
    ]
