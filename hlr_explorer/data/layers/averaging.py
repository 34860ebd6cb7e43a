"""The mean of a raster over boxes, reading only the tiles that they touch."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from hlr_explorer.arrays import Floats, Integers

# Values in a window of rows and columns, NaN where there is none.
Read = Callable[[slice, slice], Floats]

_TILE = 1024
# Around each window, so that undeclared fill values stand out from the data.
_MARGIN = 8


def box_means(
    read: Read, shape: tuple[int, int], centres: Floats, sizes: Floats | None = None
) -> Floats:
    """The mean over each box, by area; or without `sizes`, the cell that holds each centre.

    `centres` and `sizes` have a row for rows and one for columns, in cells. The mean over a box
    of one cell is bilinear interpolation, so none is smaller. Cells without a value are left out,
    but a small box whose own centre has no value gets none.
    """
    ends = np.array(shape)[:, None]
    halves = np.zeros_like(centres) if sizes is None else np.fmax(sizes, 1) / 2
    reach = np.where(halves < 1, 0.5, halves + 0.5) + 1e-6
    rows = np.flatnonzero(((centres >= -reach) & (centres <= ends - 1 + reach)).all(axis=0))
    own = np.clip(np.floor(centres[:, rows] + 0.5), 0, ends - 1).astype(np.int64)
    tiles = own[0] // _TILE * shape[1] + own[1] // _TILE
    order = np.argsort(tiles, kind="stable")
    result = np.full(centres.shape[1], np.nan)
    for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if len(rows) else ():
        at = rows[group]
        low = np.clip(centres[:, at] + 0.5 - halves[:, at], 0, ends)
        high = np.clip(centres[:, at] + 0.5 + halves[:, at], 0, ends)
        first = np.maximum(low.min(axis=1).astype(np.int64) - _MARGIN, 0)
        last = np.minimum(high.max(axis=1).astype(np.int64) + _MARGIN, shape)
        image = read(slice(first[0], last[0]), slice(first[1], last[1]))
        nearest = image[tuple(own[:, group] - first[:, None])]
        if sizes is None:
            result[at] = nearest
        else:
            means = _means(image, low - first[:, None], high - first[:, None])
            is_small = halves[:, at].max(axis=0) < 1
            result[at] = np.where(is_small & np.isnan(nearest), np.nan, means)
    return result


def _means(image: Floats, low: Floats, high: Floats) -> Floats:
    known = np.isfinite(image)
    # Sums of departures from the mean lose fewer digits.
    level = image[known].mean() if known.any() else 0.0
    total, area = (_sums(part, low, high) for part in (np.where(known, image - level, 0), known))
    return level + np.divide(total, area, out=np.full(len(area), np.nan), where=area > 1e-6)


def _sums(image: Floats | Integers, low: Floats, high: Floats) -> Floats:
    """From a table of running sums, which is linear between the corners of cells."""
    table = np.pad(image.cumsum(axis=0, dtype=float).cumsum(axis=1), ((1, 0), (1, 0)))

    def upto(row: Floats, column: Floats) -> Floats:
        return ndimage.map_coordinates(table, [row, column], order=1, mode="nearest")

    return upto(*high) - upto(low[0], high[1]) - upto(high[0], low[1]) + upto(*low)
