"""Writing a GeoTIFF, with a sidecar if its keys cannot hold the coordinate system."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.grid import Grid
from hlr_explorer.data.lattice import ROUNDING
from hlr_explorer.data.writing.sidecars import drop_sidecars, write_system
from hlr_explorer.errors import InputError

if TYPE_CHECKING:
    from rasterio import Affine

# Maps on which rows that are uneven in degrees may be even: equal-area (EASE), and Mercator.
_CYLINDERS = (
    "EPSG:6933",
    "+proj=cea +lat_ts=30 +R=6371228",
    "EPSG:3857",
    "EPSG:3395",
)
# Cells that are even to this share of a step were made so; up to `ROUNDING` they merely pass.
_EXACT = 0.005


@dataclass(frozen=True, eq=False)
class Band:
    """An image with rows from the south."""

    values: Floats
    title: str = ""
    units: str = ""


def evenly(grid: Grid, crs: str | None) -> tuple[Grid, str | None]:
    """The same cells as an even grid, in the system in which they are one; or why they are not."""
    if grid.is_even:
        return grid, crs
    x, y = grid.axes
    views = [(x, y, crs)]
    if crs is not None and systems.in_degrees(crs) and not systems.is_rotated(crs):
        for cylinder in map(systems.canonical, _CYLINDERS):
            # From its middle, since PROJ would wrap a grid that crosses the date line.
            middle = float(systems.longitudes_near(x[[len(x) // 2]], 0.0)[0])
            at, _ = systems.transform(np.array([middle, 1.0]), np.zeros(2), crs, cylinder)
            east = at[0] + at[1] * (x - x[len(x) // 2])
            views.append((east, systems.transform(0 * y, y, crs, cylinder)[1], cylinder))
    errors = [max(_unevenness(east), _unevenness(north)) for east, north, _ in views]
    best = next((n for n, error in enumerate(errors) if error <= _EXACT), int(np.argmin(errors)))
    if errors[best] > ROUNDING:
        raise InputError(
            "A GeoTIFF needs evenly spaced cells, and this grid's are not. Write NetCDF, which "
            "keeps its own cells, or predict on a new grid with --spacing."
        )
    east, north, system = views[best]
    dx, dy = (float(np.ptp(axis)) / (len(axis) - 1) for axis in (east, north))
    return Grid(float(east[0]), float(north[0]), dx, dy, grid.columns, grid.rows), system


def _unevenness(axis: Floats) -> float:
    if not np.isfinite(axis).all():
        return np.inf
    even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
    return float(np.abs(axis - even).max() / step)


def corner_of(grid: Grid) -> "Affine":
    """GDAL's transform for an even grid, north row first."""
    from rasterio import Affine

    west, _, _, north = grid.bounds
    return Affine(grid.dx, 0, west - grid.dx / 2, 0, -grid.dy, north + grid.dy / 2)


@lru_cache(maxsize=32)
def needs_sidecar(grid: Grid, crs: str | None) -> bool:
    """Whether the cells would move if the system were read back from a GeoTIFF's keys alone."""
    import rasterio

    grid, crs = evenly(grid, crs)
    if crs is None or crs == systems.LONGITUDE_LATITUDE:
        return False
    place = {"crs": systems.parsed(crs).to_wkt(), "transform": rasterio.Affine.scale(2, -2)}
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as file:
        file.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **place).close()
        with file.open() as raster:
            kept = raster.crs and raster.crs.to_wkt()
    return not (kept and systems.agree(crs, kept, grid.bounds))


def write_geotiff(
    path: str | os.PathLike[str],
    grid: Grid,
    crs: str | None,
    bands: Mapping[str, Band],
    tags: Mapping[str, str],
) -> list[Path]:
    """Write named bands, and return the files: the raster, then any sidecar."""
    import rasterio

    target, is_apart = Path(path).expanduser(), needs_sidecar(grid, crs)
    grid, crs = evenly(grid, crs)
    wkt = None if crs is None else systems.parsed(crs).to_wkt()
    layout = {"width": grid.columns, "height": grid.rows, "count": len(bands), "dtype": "float64"}
    packing = {"compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    # Parted from its sidecar, a raster is better without a system than with a wrong one.
    place = {"crs": None if is_apart else wkt, "transform": corner_of(grid), "nodata": np.nan}
    with (
        replacing(target) as temporary,
        rasterio.Env(GDAL_PAM_ENABLED="NO"),  # Its sidecar would keep the temporary name.
        rasterio.open(temporary, "w", driver="GTiff", **layout, **packing, **place) as raster,
    ):
        raster.update_tags(**tags)
        for number, (name, band) in enumerate(bands.items(), 1):
            raster.write(band.values[::-1], number)
            raster.set_band_description(number, name)
            raster.set_band_unit(number, band.units)
            raster.update_tags(number, long_name=band.title)
    drop_sidecars(target)
    return [target, write_system(target, wkt)] if is_apart and wkt else [target]
