"""A large grid as tiles that workers read for themselves."""

import dataclasses
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hlr_explorer.data.field import Digest, Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

# The sides, in cells, of a patch, which is the least that is ever read, and of a tile of patches.
PATCH = 128
TILE = 8 * PATCH
_STRIP_CELLS = 2_000_000
# The HDF5 library cannot be entered by two threads at once, even for different files.
_reading = threading.Lock()

TileWindow = tuple[slice, slice]
Result = TypeVar("Result")


@dataclass(frozen=True)
class TiledGrid:
    """Where a grid is and how it is cut. It holds no values and no open file."""

    source: Source
    region: Region | None
    covariates: tuple[str, ...]
    grid: Grid
    metric: Metric
    patch: int
    tile: int

    @classmethod
    def of(cls, file: GridFile, covariates: tuple[str, ...]) -> "TiledGrid":
        """The tiles of a file."""
        return cls(file.source, file.region, covariates, file.grid, file.metric, PATCH, TILE)

    @property
    def tiles(self) -> list[TileWindow]:
        """The rows and columns of each tile, row by row from the south-west."""
        return [
            (slice(row, row + self.tile), slice(column, column + self.tile))
            for row in range(0, self.grid.rows, self.tile)
            for column in range(0, self.grid.columns, self.tile)
        ]

    def read(self, *windows: TileWindow) -> Field:
        """The valid cells of some windows, each row by row, as cells of the whole grid."""
        return joined(self.with_file(lambda file: [self._cells(file, each) for each in windows]))

    def with_file(self, use: Callable[[GridFile], Result]) -> Result:
        """What a function makes of the open file."""
        with _reading:
            try:
                file = GridFile(self.source, self.region, self.covariates)
            except InputError as error:
                raise InputError(
                    f"A worker cannot open {self.source.path}. Put the file where every worker "
                    f"finds it at that path, such as on a shared disk. ({error})"
                ) from None
            result = use(file)
            del file
        return result

    def _cells(self, file: GridFile, window: TileWindow) -> Field:
        layers = file.layers(*window)
        row, column = np.nonzero(np.isfinite(layers[0]))
        values, *covariates = layers[:, row, column]
        x, y = self.grid.centres(row + window[0].start, column + window[1].start)
        noise_sd = covariates.pop() if self.source.noise_sd else None
        columns = dict(zip(self.covariates, covariates, strict=True))
        described = (self.metric, file.crs, self.grid, columns, file.variable, file.units)
        return Field(x, y, values, *described, noise_sd=noise_sd)

    def fingerprint(self) -> str:
        """What `Field.fingerprint` would be, from one strip of rows at a time."""
        readings, covariates = Digest(3 + bool(self.source.noise_sd)), Digest(len(self.covariates))
        for strip in self._strips():
            readings.update(*strip.readings)
            covariates.update(*strip.covariates.values())
        return readings.text + f"+{covariates.text}" * bool(self.covariates)

    def _strips(self) -> Iterator[Field]:
        height = max(1, _STRIP_CELLS // self.grid.columns)
        for row in range(0, self.grid.rows, height):
            yield self.read((slice(row, row + height), slice(0, self.grid.columns)))


def joined(parts: Sequence[Field]) -> Field:
    """Parts of one grid, one after another."""
    if len(parts) == 1:
        return parts[0]
    errors = [part.noise_sd for part in parts if part.noise_sd is not None]
    return dataclasses.replace(
        parts[0],
        noise_sd=np.concatenate(errors) if errors else None,
        x=np.concatenate([part.x for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        covariates={
            name: np.concatenate([part.covariates[name] for part in parts])
            for name in parts[0].covariates
        },
    )
