"""Vector files as tables: a row for each feature, at its point or its centroid."""

import dataclasses
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import shapely

from hlr_explorer.data import crs as systems
from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.features import Features, NoGeometryError, read_features
from hlr_explorer.data.reading.formats.frames import from_arrow
from hlr_explorer.data.reading.formats.text import open_text
from hlr_explorer.data.reading.store import Choice, Store
from hlr_explorer.data.source import Source

if TYPE_CHECKING:
    import pandas as pd


def open_vector(path: Path, source: Source, stack: ExitStack) -> Store:
    """A shapefile, zipped or not, a GeoPackage, GeoJSON, or Parquet with geometries."""
    layer = dict(source.select).get("layer") if _has_layers(path) else None
    store = _store(read_features(path, layer), source)
    return dataclasses.replace(store, choices=(Choice("layer", (layer,), 0),) if layer else ())


def _has_layers(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) in (b"PK", b"SQ")


def open_wkt(path: Path, source: Source, stack: ExitStack) -> Store:
    """A text table with geometries. If it has coordinates as well, those place it."""
    try:
        features = read_features(path)
    except NoGeometryError:
        return open_text(path, source, stack)
    if has_coordinates(features.attributes.column_names):
        return open_text(path, source, stack)
    return _store(features, source)


def from_geopandas(frame: "pd.DataFrame") -> Store:
    """A GeoDataFrame."""
    import pandas as pd

    table = pa.Table.from_pandas(
        pd.DataFrame(frame.drop(columns=frame.geometry.name)), preserve_index=False
    )
    crs = None if frame.crs is None else systems.canonical(frame.crs)
    return _store(Features(np.asarray(frame.geometry), table, crs), Source(""))


def has_coordinates(columns: list[str]) -> bool:
    """Whether a table's columns include an x and a y."""
    return {role.axis for role in map(names.role, columns) if role} == {"x", "y"}


def _store(features: Features, source: Source) -> Store:
    table, notices = features.attributes, []
    places = shapely.centroid(features.geometries)
    places[shapely.is_empty(places)] = None
    if spread := int((shapely.get_num_coordinates(features.geometries) > 1).sum()):
        notices.append(f"Took the centroid of {spread:,} of the features, for want of a point.")
    crs = source.crs or features.crs
    axes = ("longitude", "latitude") if systems.in_degrees(crs) else ("x", "y")
    # Coordinates among the attributes do not move when a point is edited.
    kept = [
        name for name in table.column_names if name in (source.x, source.y) or not names.role(name)
    ]
    columns = {axes[0]: shapely.get_x(places), axes[1]: shapely.get_y(places)}
    table = pa.table(columns | {name: table[name] for name in kept})
    return dataclasses.replace(from_arrow(table), crs=features.crs, notices=tuple(notices))
