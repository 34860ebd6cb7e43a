"""The exact kriging mean on a lattice, where a product with Σ is a convolution done by FFT."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.jitter import with_least_jitter
from hlr_explorer.likelihood.lookup import covariances
from hlr_explorer.likelihood.memory import require_memory
from hlr_explorer.likelihood.terms import Terms
from hlr_explorer.likelihood.threads import run_parallel, thread_count
from hlr_explorer.prediction.gradients import conjugate_gradients
from hlr_explorer.prediction.problem import KrigingProblem, Sites
from hlr_explorer.progress import Progress, Report

PRECONDITIONER = Approximation("nn", rank=30, block=1, order="maxmin")
RELATIVE_RESIDUAL = 1e-8
# A target this near a cell's centre, in cells, is there but for rounding.
_SNAP = 3e-3
# A cell of a convolution costs about as much as this many covariances summed directly.
_CELL_COST = 8
_ENTRIES_TOGETHER = 2**23


@dataclass(frozen=True, eq=False)
class LatticeCells:
    """Places at whole (row, column) cells of a lattice, all moved by one fraction of a cell."""

    cells: Integers
    shift: Floats

    @property
    def first(self) -> Integers:
        return self.cells.min(axis=0)

    @property
    def shape(self) -> Integers:
        return np.ptp(self.cells, axis=0) + 1


class Convolution:
    """Multiplies weights at the sources by their covariances with the destinations.

    The covariances at all lags between the two are embedded in a circulant matrix, wide enough
    that nothing wraps round. It need not be positive definite, since it is never inverted.
    """

    def __init__(
        self, problem: KrigingProblem, steps: Floats, sources: LatticeCells, to: LatticeCells
    ) -> None:
        self._shape, self._rows = tuple(sources.shape), int(to.shape[0])
        self._from = np.ravel_multi_index(tuple((sources.cells - sources.first).T), self._shape)
        self._size = [fft.next_fast_len(int(n), real=True) for n in sources.shape + to.shape - 1]
        size = math.prod(self._size)
        require_memory(40 * size, "Exact kriging on this lattice", "Predict approximately.")
        self._to = (to.cells - to.first) @ (self._size[1], 1)
        north, east = (
            np.r_[0:ahead, ahead - length : 0] + offset
            for ahead, length, offset in zip(
                to.shape, self._size, to.first + to.shift - sources.first, strict=True
            )
        )
        kernel = np.empty(self._size)

        def fill(row: int) -> None:
            lags = north[row] * steps[0, :, None] + east * steps[1, :, None]
            kernel[row] = covariances(problem.covariance, np.hypot(*lags))

        run_parallel(fill, range(len(north)))
        self._spectrum = fft.rfft2(kernel, workers=thread_count())

    def __call__(self, weights: Floats) -> Floats:
        image = np.bincount(self._from, weights, math.prod(self._shape)).reshape(self._shape)
        # Axis by axis, to skip the rows that are padding on the way in and unwanted on the way out.
        with fft.set_workers(thread_count()):
            spectrum = fft.fft(fft.rfft(image, self._size[1]), self._size[0], axis=0)
            spectrum *= self._spectrum
            spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True)[: self._rows]
            return fft.irfft(spectrum, self._size[1]).ravel()[self._to]


class LatticeSolver:
    """Kriging from observations on a lattice whose distances are the same everywhere."""

    def __init__(self, problem: KrigingProblem, grid: Grid) -> None:
        self.problem, self.grid = problem, grid
        observed = self._fractional(problem.observed)
        self.sources = LatticeCells(np.rint(observed).astype(np.int64), np.zeros(2))
        self._snap = max(_SNAP, 2 * np.abs(observed - self.sources.cells).max())
        x, y = np.median(problem.observed.x), np.median(problem.observed.y)
        corners = problem.place(x + np.array([0, 0, grid.dx]), y + np.array([0, grid.dy, 0]))
        self.steps = corners[1:] - corners[0]

    @property
    def cells(self) -> int:
        """The size of the lattice that the observations span."""
        return math.prod(self.sources.shape.tolist())

    @property
    def target_cost(self) -> float:
        """The work after the solve, counted in covariances."""
        n = len(self.problem.observed)
        convolved = [(len(rows), self._cost(cells)) for rows, cells in self._convolved()]
        return len(self.problem.targets) * n + sum(cost - count * n for count, cost in convolved)

    def mean(self, report: Report) -> tuple[Floats, float]:
        """The mean of each target's residual, and any jitter that had to be added."""
        problem = self.problem
        weights, correction, jitter = self._solve(report)
        mean = problem.targets.design @ correction
        direct = np.ones(len(mean), dtype=bool)
        for rows, cells in self._convolved():
            report(Progress("Kriging", 1.0))
            mean[rows] += Convolution(problem, self.steps, self.sources, cells)(weights)
            direct[rows] = False
        rest, step = np.flatnonzero(direct), 1 + _ENTRIES_TOGETHER // len(weights)
        for start in range(0, len(rest), step):
            report(Progress(f"Kriging between the cells, {start:,} of {len(rest):,}", 1.0))
            rows = rest[start : start + step]
            mean[rows] += problem.towards(problem.targets.positions[rows]) @ weights
        return mean, jitter

    def _solve(self, report: Report) -> tuple[Floats, Floats, float]:
        """The weights a and the trend's correction δ in Σa + Xδ = residuals, Xᵀa = 0.

        A preconditioner that first removes the trend keeps Xᵀa = 0, so one solve gives both.
        """
        problem, design = self.problem, self.problem.observed.design
        report(Progress("Building the preconditioner", 0.0))
        x, y = (self.sources.cells @ self.steps).T
        terms = Terms(
            build_hierarchies(Field(x, y, problem.residuals), PRECONDITIONER), problem.readings
        )
        factor, jitter = with_least_jitter(terms.factor, problem.covariance)
        del terms
        basis, triangle = np.linalg.qr(factor @ design)
        convolve = Convolution(problem, self.steps, self.sources, self.sources)
        noise = problem.diagonal(problem.covariance.nugget + jitter)

        def precondition(residual: Floats) -> Floats:
            whitened = factor @ residual
            whitened -= np.einsum("ij,j", basis, np.einsum("ij,i", basis, whitened))
            return factor.T @ whitened

        weights, residual = conjugate_gradients(
            lambda a: convolve(a) + noise * a,
            precondition,
            problem.residuals,
            RELATIVE_RESIDUAL * math.sqrt(len(design)),
            report,
        )
        return weights, np.linalg.solve(triangle, basis.T @ (factor @ residual)), jitter

    def _fractional(self, sites: Sites) -> Floats:
        grid = self.grid
        return np.column_stack([(sites.y - grid.y0) / grid.dy, (sites.x - grid.x0) / grid.dx])

    def _convolved(self) -> Iterator[tuple[Integers, LatticeCells]]:
        """Targets that share a place within their cells, where a convolution serves them best."""
        places = self._fractional(self.problem.targets)
        whole = np.floor(places + self._snap).astype(np.int64)
        shifts = np.round(places - whole, 6)
        shifts[(np.abs(shifts) <= self._snap).all(axis=1)] = 0
        keys = shifts[:, 0] + 1j * shifts[:, 1]
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.r_[True, np.diff(keys[order]) != 0, True])
        for group in np.flatnonzero(np.diff(starts) > _CELL_COST):
            rows = order[starts[group] : starts[group + 1]]
            cells = LatticeCells(whole[rows], shifts[rows[0]])
            if self._cost(cells) < len(rows) * len(self.problem.observed):
                yield rows, cells

    def _cost(self, cells: LatticeCells) -> float:
        return _CELL_COST * math.prod((self.sources.shape + cells.shape).tolist())
