"""Vector files and rasters, written by GDAL, Arrow or plain text alone."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyogrio
import pyproj
import rasterio
import shapely

KINDS = ("shp", "zip", "gpkg", "geojson", "parquet", "csv")


def write_features(path, geometries, crs, layer=None, **columns):
    """In the format that the suffix names."""
    if path.suffix == ".zip":
        write_features(path.with_suffix(".shp"), geometries, crs, **columns)
        parts = list(path.parent.glob(f"{path.stem}.*"))
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
                part.unlink()
    elif path.suffix == ".parquet":
        about = {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}
        geo = {"version": "1.0.0", "primary_column": "shape", "columns": {"shape": about}}
        table = pa.table({**columns, "shape": shapely.to_wkb(geometries)})
        pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    elif path.suffix == ".csv":
        texts = [f"SRID={crs.split(':')[1]};{each.wkt}" for each in geometries]
        pd.DataFrame({"WKT": texts, **columns}).to_csv(path, index=False)
    else:
        fields = [np.array(c, object if isinstance(c[0], str) else None) for c in columns.values()]
        kind = {"geometry_type": geometries[0].geom_type, "crs": crs, "layer": layer}
        pyogrio.raw.write(str(path), shapely.to_wkb(geometries), fields, list(columns), **kind)
    return path


def moved(geometries, source, target):
    change = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    return shapely.transform(geometries, change, interleaved=False)


def write_raster(path, image, west, north, step, crs, **profile):
    """`step` is the side of a cell, and the first row is the northernmost."""
    shape = {"height": image.shape[0], "width": image.shape[1], "count": 1, "dtype": image.dtype}
    corner = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(path, "w", crs=crs, transform=corner, **shape, **profile) as raster:
        raster.write(image, 1)
    return path


def centres(shape, west, north, step):
    row, column = np.indices(shape)
    return west + (column + 0.5) * step, north - (row + 0.5) * step
