"""What the client knows of a grid that it never reads: where its gaps are, and some windows."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Booleans
from hlr_explorer.cluster.connection import Cluster
from hlr_explorer.cluster.survey import Survey, survey
from hlr_explorer.cluster.tile_kriging import cells_in
from hlr_explorer.cluster.tiles import TiledGrid, TileWindow
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.limits import require_memory
from hlr_explorer.data.reading.marks import Marks
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.prediction.layouts import within_region
from hlr_explorer.prediction.masks import Mask, cell_km
from hlr_explorer.prediction.places import Places

# Models are chosen, and the usual roughness is measured, on so many windows of this side.
WINDOWS, SIDE = 20, 128
# Two images of truth values, and at most the labels of the gaps while they are counted.
_BYTES_A_CELL = 18


@dataclass(frozen=True, eq=False)
class LargeGrid:
    """A surveyed grid, with images of the cells that have a reading and that the file marks.

    `extremes` stands for all the readings where only their ranges matter.
    """

    survey: Survey
    extremes: Field
    occupied: Booleans
    marked: Booleans

    @classmethod
    def of(cls, cluster: Cluster, tiled: TiledGrid) -> "LargeGrid | None":
        """None if the grid must be held whole."""
        if (found := survey(cluster, tiled, anisotropic=False)) is None:
            return None
        tiled, shape = found.tiled, (tiled.grid.rows, tiled.grid.columns)
        require_memory(
            _BYTES_A_CELL * shape[0] * shape[1],
            "the outline of the gaps",
            "Fill one region at a time.",
        )
        marks = cluster.result(cluster.submit(tiled.with_file, GridFile.marks))
        images = np.zeros((2, *shape), bool)
        for tile, part in zip(
            tiled.tiles, cluster.map(_images, tiled.tiles, tiled, marks), strict=True
        ):
            images[:, tile[0], tile[1]] = part
        extremes = dataclasses.replace(found.extremes, valid_range=marks.valid_range)
        return cls(found, extremes, *images)

    def mask(self, choice: str) -> Mask:
        """A mask that judges by the whole grid."""
        tiled = self.survey.tiled
        sample = dataclasses.replace(self.survey.sample, region=tiled.region)
        return Mask(choice, sample, tiled.grid, self.occupied)

    def gaps(self, mask: Mask, window: TileWindow) -> Booleans:
        """The empty cells of a window that a mask keeps."""
        grid, wanted = self.survey.tiled.grid, ~self.occupied[window]
        if mask.choice in ("auto", "land"):
            wanted &= ~self.marked[window]
        if wanted.any():
            x, y = grid.centres(*cells_in(window, wanted))
            kept = mask.keeps(x, y, cell_km(mask.field, grid))[0]
            wanted[wanted] = kept & within_region(mask.field, x, y)
        return wanted

    def windows(self, seed: int) -> list[TileWindow]:
        """Some windows at even steps through the readings, row by row."""
        sample = self.survey.sample
        blocks = np.column_stack(self.survey.tiled.grid.cells(sample.x, sample.y)) // SIDE
        blocks = blocks[np.lexsort(blocks.T[::-1])]
        steps = np.arange(WINDOWS) + np.random.default_rng([seed, 5]).random(WINDOWS)
        corners = np.unique(blocks[(steps * len(blocks) / WINDOWS).astype(int)], axis=0) * SIDE
        return [(slice(row, row + SIDE), slice(at, at + SIDE)) for row, at in corners.tolist()]

    def sample(self, cluster: Cluster, seed: int) -> Field:
        """The readings of the `windows`."""
        field = cluster.result(cluster.submit(self.survey.tiled.read, *self.windows(seed)))
        field = field.take(np.lexsort((field.x, field.y)))
        return dataclasses.replace(field, valid_range=self.extremes.valid_range)

    def sample_gaps(self, mask: Mask, seed: int) -> Places | None:
        """The targets in the `windows`, if there are any."""
        cells = np.hstack([cells_in(each, self.gaps(mask, each)) for each in self.windows(seed)])
        return Places(*self.survey.tiled.grid.centres(*cells)) if cells.size else None


def _images(tile: TileWindow, tiled: TiledGrid, marks: Marks) -> Booleans:
    return tiled.with_file(
        lambda file: np.array([np.isfinite(file.read(*tile)), file.marked(*tile, marks)])
    )
