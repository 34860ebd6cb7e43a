"""Geometries with their attributes, from any of the files that hold them.

GDAL follows links in some formats, so it sees only copies of shapefiles and GeoPackages, under
names that leave it no choice of driver. The rest is parsed here, by shapely.
"""

import csv
import json
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa
import shapely

from hlr_explorer.data import crs as systems
from hlr_explorer.data import outlines
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.formats import GEOMETRY_TEXT
from hlr_explorer.data.reading.limits import require_memory
from hlr_explorer.data.reading.store import blaming
from hlr_explorer.errors import InputError

_WKT = re.compile(r"(?i)\s*(SRID=(\d+);)?((MULTI)?(POINT|POLYGON|LINESTRING))\s*Z?M?\s*(\(|EMPTY)")
_HEX_WKB = re.compile(r"(?i)0[01][0-9a-f]{40,}$")
_HEAD = 8192
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True, eq=False)
class Features:
    """Shapely geometries, None where one is missing, and a row of attributes for each."""

    geometries: np.ndarray
    attributes: pa.Table
    crs: str | None


def read_features(path: Path, layer: str | None = None) -> Features:
    """The features of a file. `layer` chooses among those of a GeoPackage or an archive."""
    if not path.is_file():
        raise NoGeometryError(f"{path} is not an ordinary file. Choose one.")
    with blaming(path.name):
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if head.startswith(b"PK\x03\x04"):
            return _zipped(path, layer)
        if head.startswith(b"\0\0\x27\x0a"):
            return _shapefile(path)
        if head.startswith(b"SQLite format 3\0"):
            return _geopackage(path, head, layer)
        if head.startswith(b"PAR1"):
            return _parquet(path)
        if head.translate(None, b"\xef\xbb\xbf\xff\xfe\0").lstrip().startswith(b"{"):
            return _geojson(path)
        is_text = b"\0" not in head and GEOMETRY_TEXT.search(head)
        return _from_table(_text_table(path) if is_text else pa.table({}), path)


def geometry_column(schema: pa.Schema) -> str | None:
    """The column of a Parquet file that is declared as its geometry, or is named as WKB."""
    if declared := (schema.metadata or {}).get(b"geo"):
        return str(json.loads(declared)["primary_column"])
    binary = (f.name for f in schema if f.type in (pa.binary(), pa.large_binary()))
    return next((name for name in binary if re.search("(?i)geom|wkb|shape", name)), None)


def _one_of(offered: Sequence[str], layer: str | None, path: Path) -> str:
    if layer in offered or (layer is None and len(offered) == 1):
        return layer or offered[0]
    if not offered:
        raise NoGeometryError(f"{path.name} holds no points or polygons. Choose another file.")
    raise InputError(
        f"{path.name} has the layers {names.listed(offered)}. Choose one: for readings with "
        f"--select layer=NAME, and otherwise by writing {path.name}#NAME."
    )


def _zipped(path: Path, layer: str | None) -> Features:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
        members = {PurePosixPath(item.filename): item for item in archive.infolist()}
        mains = {m.stem: m for m in members if m.suffix.lower() == ".shp" and m.name[0] != "."}
        main = mains[_one_of(list(mains), layer, path)]
        for member, item in members.items():
            suffix = member.suffix.lower()
            if member.with_suffix("") == main.with_suffix("") and suffix in _SHAPEFILE:
                require_memory(item.file_size, path.name, "Use a smaller file.")
                (Path(folder) / (main.stem + suffix)).write_bytes(archive.read(item))
        return _shapefile(Path(folder) / f"{main.stem}.shp")


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files that make up a shapefile, by suffix. Links are not followed."""
    beside = {
        suffix: other
        for suffix in _SHAPEFILE
        for other in (path.with_suffix(suffix.upper()), path.with_suffix(suffix))
        if other.is_file() and not other.is_symlink()
    }
    return beside | {".shp": path}


def _shapefile(path: Path) -> Features:
    parts = shapefile_parts(path)
    if lacking := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"A shapefile is several files, and {path.stem}{lacking[0]} is not beside "
            f"{path.name}. Keep them together, or zip them."
        )
    with path.open("rb") as file:
        if file.read(4) != b"\0\0\x27\x0a":
            raise InputError(f"{path.name} is not a shapefile. Export it again.")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, part in parts.items():
            shutil.copyfile(part, Path(folder) / f"copy{suffix}")
        return _by_gdal(Path(folder) / "copy.shp", None)


def _geopackage(path: Path, head: bytes, layer: str | None) -> Features:
    import pyogrio

    if head[68:70] != b"GP":
        raise InputError(f"{path.name} is a database, but no GeoPackage. Export it as one.")
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder) / "copy.gpkg")
        offered = [name for name, kind in pyogrio.list_layers(copy) if kind is not None]
        return _by_gdal(copy, _one_of(offered, layer, path))


def _by_gdal(path: Path, layer: str | None) -> Features:
    import pyogrio

    with warnings.catch_warnings(action="ignore"):
        about, table = pyogrio.raw.read_arrow(path, layer=layer)
    column = about["geometry_name"] or "wkb_geometry"
    geometries = shapely.from_wkb(table[column].to_pylist(), on_invalid="fix")
    # A GeoPackage has to name some system, even for plain x and y.
    crs = None if re.search("(?i)undefined", about["crs"] or "undefined") else about["crs"]
    return Features(geometries, table.drop_columns(column), crs and systems.canonical(crs))


def _parquet(path: Path) -> Features:
    import pyarrow.parquet

    with path.open("rb") as file:
        table = pyarrow.parquet.ParquetFile(file).read()
    if (name := geometry_column(table.schema)) is None:
        return _from_table(table, path)
    cells, crs = table[name].to_pylist(), None
    if declared := (table.schema.metadata or {}).get(b"geo"):
        about = json.loads(declared)["columns"][name]
        if about.get("encoding") == "point":
            cells = [cell and shapely.Point(cell["x"], cell["y"]).wkb for cell in cells]
        elif about.get("encoding") != "WKB":
            raise InputError(f"The geometry of {path.name} is not WKB. Save it with that encoding.")
        # GeoParquet's default is degrees, and null means that the system is unknown.
        crs = about.get("crs", systems.LONGITUDE_LATITUDE)
        crs = crs and systems.canonical(json.dumps(crs) if isinstance(crs, dict) else crs)
    geometries = shapely.from_wkb(cells, on_invalid="ignore")
    return Features(geometries, table.drop_columns(name), crs or _embedded_crs(geometries))


def _embedded_crs(geometries: np.ndarray) -> str | None:
    code = shapely.get_srid(geometries).max(initial=0)
    return systems.canonical(f"EPSG:{code}") if code > 0 else None


def _geojson(path: Path) -> Features:
    require_memory(10 * path.stat().st_size, path.name, "Save it as a GeoPackage.")
    content = outlines.parse_json(path.read_bytes())
    if "type" not in content:
        raise InputError(
            f"{path.name} is JSON, but not GeoJSON. Export the data as GeoJSON or CSV."
        )
    rows = content.get("features", [content if "geometry" in content else {"geometry": content}])
    geometries = np.empty(len(rows), object)
    geometries[:] = [row["geometry"] and shapely.geometry.shape(row["geometry"]) for row in rows]
    properties = [row.get("properties") or {} for row in rows]
    keys = dict.fromkeys(key for row in properties for key in row)
    table = pa.table({key: _column([row.get(key) for row in properties]) for key in keys})
    return Features(
        geometries, table, outlines.system_of(content, shapely.get_coordinates(geometries))
    )


def _column(cells: list[object]) -> pa.Array:
    """Of one type; text if the cells differ in theirs."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float} or kinds == {bool}:
        with suppress(OverflowError, pa.ArrowInvalid):
            return pa.array(cells)
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _text_table(path: Path) -> pa.Table:
    """All cells as text, so that names such as 007 stay as they are."""
    import pandas as pd

    with path.open(encoding="utf-8-sig", errors="replace") as file:
        lines = file.read(_HEAD).split("\n")
        first = next((n for n, line in enumerate(lines) if GEOMETRY_TEXT.search(line.encode())), 0)
        # Titles and remarks end at the last blank line, comment or separator's name.
        asides = (n + 1 for n in range(first - 1) if re.match(r'\W*$|"?#|sep=', lines[n]))
        header = max(asides, default=0)
        file.seek(0)
        try:
            separator = max(",;\t|", key=lines[header].count)
            frame = pd.read_csv(
                file, sep=separator, skiprows=header, dtype=str, keep_default_na=False
            )
        except (ValueError, csv.Error):
            return pa.table({})
    return pa.table(
        {str(name): pa.array(list(cells), pa.string()) for name, cells in frame.items()}
    )


class NoGeometryError(InputError):
    """A file that may well be a table or a raster holds no geometries."""


def _from_table(table: pa.Table, path: Path) -> Features:
    """The features of a table with a column of WKT, or of WKB in hexadecimal."""
    for name in table.column_names:
        some = map(str, table[name][:100].to_pylist())
        first = next((cell for cell in some if _WKT.match(cell) or _HEX_WKB.match(cell)), "")
        if found := _WKT.match(first):
            cells = [cell and cell.rpartition(";")[2] for cell in table[name].to_pylist()]
            crs = found[2] and systems.canonical(f"EPSG:{found[2]}")
            geometries = shapely.from_wkt(cells, on_invalid="ignore")
            return Features(geometries, table.drop_columns(name), crs)
        if _HEX_WKB.match(first) and shapely.from_wkb(first, on_invalid="ignore") is not None:
            geometries = shapely.from_wkb(table[name].to_pylist(), on_invalid="ignore")
            return Features(geometries, table.drop_columns(name), _embedded_crs(geometries))
    raise NoGeometryError(
        f"{path.name} holds no geometry. Give a shapefile, a GeoPackage, GeoJSON, GeoParquet, "
        "or a table with a column of WKT."
    )
