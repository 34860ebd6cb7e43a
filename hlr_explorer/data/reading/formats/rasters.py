"""GeoTIFF and ESRI ASCII grids, through GDAL, which is kept from opening any other file."""

import re
import warnings
from contextlib import ExitStack
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.transform import Affine

from hlr_explorer.data import crs as systems
from hlr_explorer.data.reading import labels
from hlr_explorer.data.reading.store import Choice, Index, Kind, Store, Variable
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

# Files beside a raster may be virtual ones that name anything, on the disk or the network.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_DIMENSIONS = ("row", "column")
_ASCII_HEADER = re.compile(r"(?i)\s*($|n(cols|rows|odata)|[xy]ll|cellsize|d[xy]|byteorder)")
_NO_NUMBER = re.compile(r"(?i)(?<!\S)(?![-+]?([.,]?[0-9]|nan\b|inf\b))[^\s\x1a]")


def open_geotiff(path: Path, source: Source, stack: ExitStack) -> Store:
    """Each band as a variable."""
    return _open(path, source, stack, driver="GTiff", GEOREF_SOURCES="INTERNAL")


def open_ascii_grid(path: Path, source: Source, stack: ExitStack) -> Store:
    """The one band, with the coordinate system of the .prj file beside it."""
    store = _open(path, source, stack, driver="AAIGrid", DATATYPE="Float64")
    _require_every_cell(path, *store.variables[0].shape)
    return store


def _require_every_cell(path: Path, rows: int, columns: int) -> None:
    """GDAL would read a word as 0, and pass over cells that the header does not allow for."""
    count = 0
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for line in dropwhile(_ASCII_HEADER.match, file):
            count += len(line.rstrip("\x1a").split())
            if odd := _NO_NUMBER.search(line):
                raise InputError(
                    f"{path.name} is truncated, or has text among its numbers: "
                    f"{line[odd.start() :].split()[0][:20]!r}. Write its NODATA_value there."
                )
    if count != rows * columns:
        raise InputError(
            f"{path.name} is truncated or damaged: it holds {count:,} cells, and its header says "
            f"{columns:,} by {rows:,}. Download or save it again."
        )


def _open(path: Path, source: Source, stack: ExitStack, **options: str) -> Store:
    with (
        rasterio.Env(**_ALONE),
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
    ):
        raster = stack.enter_context(rasterio.open(path, **options))
        numbers = [n for n in raster.indexes if raster.colorinterp[n - 1] != ColorInterp.alpha]
        bands = [_band(raster, number) for number in numbers]
        crs = raster.crs.to_wkt() if raster.crs and options["driver"] == "GTiff" else None
        transform = raster.transform
    notices = []
    if transform.is_identity and (world := _beside(path, ".tfw", ".tifw", ".wld")):
        a, d, b, e, x, y = map(float, world.split())
        transform = Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
    elif transform.is_identity:
        notices.append("The raster does not say where it is, so x and y count its cells.")
    if ColorInterp.red in raster.colorinterp:
        notices.append("The bands are the colours of a picture, and may not be measurements.")
    choice = labels.choose("band", [band.name for band in bands], source)
    return Store(
        [*bands, *_coordinates(transform, raster.shape)],
        crs=crs or (None if source.crs else _projection_beside(path)),
        default=bands[choice.index].name,
        choices=(choice if source.variable is None else Choice("band", (source.variable,), 0),),
        notices=tuple(notices),
    )


def _band(raster: Any, number: int) -> Variable:
    at = number - 1
    attributes = {
        key: value
        for key, value in (raster.tags() | raster.tags(number)).items()
        # Tags outlive conversions: on floats, those of packing are most likely stale.
        if key.lower() not in ("scale", "offset", "slope", "intercept")
        and ("int" in raster.dtypes[at] or key.lower() not in ("scale_factor", "add_offset"))
    }
    if (raster.scales[at], raster.offsets[at]) != (1, 0):
        attributes |= {"scale_factor": raster.scales[at], "add_offset": raster.offsets[at]}
    if raster.units[at]:
        attributes["units"] = raster.units[at]
    if raster.nodatavals[at] is not None:
        attributes["nodata"] = raster.nodatavals[at]
    masked = MaskFlags.per_dataset in raster.mask_flag_enums[at]

    def fetch(index: Index) -> np.ndarray:
        rows, columns = (range(n)[part] for n, part in zip(raster.shape, index, strict=True))
        assert isinstance(rows, range)
        assert isinstance(columns, range)
        # Row by row, since asking GDAL for fewer cells would make it look for overviews.
        strips = [(rows.start, rows.stop)] if rows.step == 1 else [(r, r + 1) for r in rows]
        with rasterio.Env(**_ALONE):
            parts = [_read(raster, number, strip, columns, masked) for strip in strips]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    described = raster.descriptions[at]
    attributes["heading"] = name = f"band_{number}"
    if described and raster.descriptions.count(described) == 1:
        name = described
    elif raster.count == 1:
        name = "value"
    kind: Kind = "text" if "complex" in raster.dtypes[at] else "number"
    return Variable(name, _DIMENSIONS, raster.shape, kind, fetch, attributes)


def _read(
    raster: Any, band: int, rows: tuple[int, int], columns: range, masked: bool
) -> np.ndarray:
    window = (rows, (columns.start, columns.stop))
    values = raster.read(band, window=window)
    if masked:
        values = np.where(raster.read_masks(band, window=window) > 0, values, np.nan)
    return np.asarray(values[:, :: columns.step])


def _coordinates(transform: Affine, shape: tuple[int, int]) -> list[Variable]:
    """The centres of the cells: two axes, or two whole arrays if the raster is turned."""

    def coordinate(name: str, per_row: float, per_column: float, corner: float) -> Variable:
        used = [
            (d, n, step)
            for d, n, step in zip(_DIMENSIONS, shape, (per_row, per_column), strict=True)
            if step
        ]

        def fetch(index: Index) -> np.ndarray:
            terms = [
                (np.arange(n)[part] + 0.5) * step
                for (_, n, step), part in zip(used, index, strict=True)
            ]
            return np.asarray(corner + (np.add.outer(*terms) if len(terms) == 2 else terms[0]))

        return Variable(name, tuple(u[0] for u in used), tuple(u[1] for u in used), "number", fetch)

    a, b, c, d, e, f = tuple(transform)[:6]
    return [coordinate("x", b, a, c), coordinate("y", e, d, f)]


def _beside(path: Path, *suffixes: str) -> str | None:
    """The text of a small file with the same name and another suffix, unless it is a link."""
    for suffix in suffixes:
        for other in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if other.is_file() and not other.is_symlink() and other.stat().st_size < 10**5:
                return other.read_text(encoding="utf-8-sig", errors="replace")
    return None


def _projection_beside(path: Path) -> str | None:
    text = _beside(path, ".prj")
    try:
        return systems.canonical(text) if text else None
    except InputError:
        raise InputError(
            f"The .prj file beside {path.name} names no known coordinate system. "
            "Give one with --crs."
        ) from None
