"""Finding the targets on land, and sampling a large raster as a layer."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr

import hlr_explorer as hx
from benchmarks.figures import Figure, seconds
from hlr_explorer.data.land import on_land
from hlr_explorer.prediction.request import Request

SIDE, UTM = 6000, "EPSG:32614"


def run() -> list[Figure]:
    figures = [
        Figure("load the shores, and place one point", seconds(partial(on_land, 10, 50)), "s")
    ]
    random = np.random.default_rng(0)
    axes = {"lat": np.arange(-89.875, 90, 0.25), "lon": np.arange(-179.875, 180, 0.25)}
    seen = on_land(axes["lon"], axes["lat"][:, None]) & (axes["lon"] % 30 < 15)
    globe = hx.open_field(xr.DataArray(np.where(seen, random.random(seen.shape), np.nan), axes))
    found = seconds(partial(Request().targets, globe))
    figures.append(Figure("find the gaps on land of a global grid at 0.25°", found, "s"))
    with tempfile.TemporaryDirectory() as folder:
        fine = _raster(Path(folder) / "fine.tif", random.random((SIDE, SIDE), np.float32), 10)
        for name, side, step in (("all", 600, 100), ("a corner", 30, 100)):
            data = _raster(Path(folder) / "data.tif", random.random((side, side), np.float32), step)
            taken = seconds(partial(hx.open_field, data, layer={"z": fine}))
            figures.append(Figure(f"average {name} of a layer of 36 million cells", taken, "s"))
    return figures


def _raster(path: Path, image: np.ndarray, step: float) -> Path:
    layout = {"height": len(image), "width": len(image), "count": 1, "dtype": image.dtype}
    corner = rasterio.Affine(step, 0, 5e5, 0, -step, 44e5)
    with rasterio.open(path, "w", crs=UTM, transform=corner, tiled=True, **layout) as raster:
        raster.write(image, 1)
    return path
