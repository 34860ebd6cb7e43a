"""GeoTIFF and ESRI ASCII grids, through GDAL, which opens no other raster for them."""

import re
import warnings
from contextlib import ExitStack
from itertools import dropwhile
from pathlib import Path
from typing import Any

import affine
import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader
from rasterio.transform import Affine

from hlr_explorer.data import crs as systems
from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.packing import DIVISOR
from hlr_explorer.data.reading.store import Choice, Index, Kind, Store, Variable
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

# Files beside a raster may be virtual ones that name anything, on the disk or the network.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_WITH_SIDECARS = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", "GDAL_PAM_ENABLED": "YES"}
# The sidecars that GDAL reads as text, after the raster's whole name or after its stem.
_SIDECARS = (".aux.xml", ".prj", ".tfw", ".tifw", ".tiffw", ".wld")
_PACKING = ("scalefactor", "addoffset", "scale", "offset", "slope", "intercept")
_DIMENSIONS = ("row", "column")
_ASCII_HEADER = re.compile(r"(?i)\s*($|n(cols|rows|odata)|[xy]ll|cellsize|d[xy]|byteorder)")
_NO_NUMBER = re.compile(r"(?i)(?<!\S)(?![-+]?([.,]?[0-9]|nan\b|inf\b))[^\s\x1a]")


def open_geotiff(path: Path, source: Source, stack: ExitStack) -> Store:
    """Each band as a variable."""
    return _open(path, source, stack, driver="GTiff", GEOREF_SOURCES="PAM,INTERNAL,WORLDFILE")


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
    """The cells come from the file alone, and what they mean from it and its sidecars.

    Overviews and masks are never asked of the second opening, so it follows no reference.
    """
    beside = _sidecars(path)
    is_plain = all(other.is_file() and not other.is_symlink() for other in beside.values())
    notices = [] if is_plain else ["The files beside the raster are links, and were not read."]
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        with rasterio.Env(**_ALONE):
            raster = stack.enter_context(rasterio.open(path, **options))
            colours, masks = raster.colorinterp, raster.mask_flag_enums
        with (
            rasterio.Env(**(_WITH_SIDECARS if beside and is_plain else _ALONE)),
            rasterio.open(path, **options) as described,
        ):
            bands = [
                _band(raster, described, number, MaskFlags.per_dataset in masks[number - 1])
                for number in raster.indexes
                if colours[number - 1] != ColorInterp.alpha
            ]
            crs, transform = described.crs and described.crs.to_wkt(), described.transform
    if not crs and not source.crs and is_plain and ".prj" in beside:
        crs = _projection_in(beside[".prj"])
    if transform.is_identity and is_plain and ".tfw" in beside:  # GDAL goes by the suffix .tif.
        transform = affine.loadsw(beside[".tfw"].read_text("utf-8-sig"))
    if transform.is_identity:
        notices.append("The raster does not say where it is, so x and y count its cells.")
    if ColorInterp.red in colours:
        notices.append("The bands are the colours of a picture, and may not be measurements.")
    choice = labels.choose("band", [band.name for band in bands], source)
    return Store(
        [*bands, *_coordinates(transform, raster.shape)],
        crs=crs or None,
        default=bands[choice.index].name,
        choices=(choice if source.variable is None else Choice("band", (source.variable,), 0),),
        notices=tuple(notices),
    )


def _attributes(raster: DatasetReader, number: int) -> dict[str, Any]:
    """A band's tags, with what GDAL knows of it, under CF's names."""
    at, attributes = number - 1, dict[str, Any]()
    is_scaled = (raster.scales[at], raster.offsets[at]) != (1, 0)
    for key, value in (raster.tags() | raster.tags(number)).items():
        name = names.plain(key)
        if name in ("maskvalue", "maskvalues"):
            attributes["flag_values"] = value
        elif name not in _PACKING:
            attributes[key] = value
        # Tags outlive conversions: on floats, those of packing are most likely stale.
        elif name in _PACKING[:2] and "int" in raster.dtypes[at] and not is_scaled:
            attributes[DIVISOR if name == "scalefactor" and _divides(key, value) else key] = value
    if is_scaled:
        attributes |= {"scale_factor": raster.scales[at], "add_offset": raster.offsets[at]}
    if raster.units[at]:
        attributes["units"] = raster.units[at]
    if (nodata := raster.nodatavals[at]) is not None:
        attributes["nodata"] = (
            int(nodata) if nodata.is_integer() and abs(nodata) < 2**53 else nodata
        )
    return attributes


def _divides(tag: str, value: str) -> bool:
    """Integers are packed to keep fractions, so a factor above 1 is one to divide by.

    Under CF's own spelling, which means a multiplier, it takes a very large one.
    """
    return labels.number(value) >= 100 if tag == "scale_factor" else labels.number(value) > 1


def _band(raster: DatasetReader, described: DatasetReader, number: int, masked: bool) -> Variable:
    at, attributes = number - 1, _attributes(described, number)

    def fetch(index: Index) -> np.ndarray:
        rows, columns = (range(n)[part] for n, part in zip(raster.shape, index, strict=True))
        assert isinstance(rows, range)
        assert isinstance(columns, range)
        # Row by row, since asking GDAL for fewer cells would make it look for overviews.
        strips = [(rows.start, rows.stop)] if rows.step == 1 else [(r, r + 1) for r in rows]
        with rasterio.Env(**_ALONE):
            parts = [_read(raster, number, strip, columns, masked) for strip in strips]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    title = described.descriptions[at]
    attributes["heading"] = name = f"band_{number}"
    if title and described.descriptions.count(title) == 1:
        name = title
    elif raster.count == 1:
        name = "value"
    kind: Kind = "text" if "complex" in raster.dtypes[at] else "number"
    return Variable(name, _DIMENSIONS, raster.shape, kind, fetch, attributes)


def _read(
    raster: DatasetReader, band: int, rows: tuple[int, int], columns: range, masked: bool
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


def _sidecars(path: Path) -> dict[str, Path]:
    """The sidecars that there are, by their suffix."""
    stems = dict.fromkeys(_SIDECARS, path.stem) | {_SIDECARS[0]: path.name}
    paths = [(s, path.with_name(stems[s] + spelt)) for s in _SIDECARS for spelt in (s.upper(), s)]
    return {suffix: other for suffix, other in paths if other.is_symlink() or other.exists()}


def _projection_in(path: Path) -> str:
    """The system in a .prj file, which GDAL passes over beside a GeoTIFF or if it is not ESRI's."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        text = file.read(10**5)
    try:
        return text.strip() and systems.canonical(text)
    except InputError:
        raise InputError(
            f"{path.name} names no known coordinate system. Give one with --crs."
        ) from None
