"""From a path, a sample's name or an object in memory to a Field."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hlr_explorer.data.access import in_memory, located, opened
from hlr_explorer.data.classes import about_codes, look_like_codes
from hlr_explorer.data.field import Field
from hlr_explorer.data.layers.joining import with_layers
from hlr_explorer.data.memory import held, is_held
from hlr_explorer.data.metric import choose_metric
from hlr_explorer.data.reading.ragged import spelt_out
from hlr_explorer.data.reading.reader import Reader
from hlr_explorer.data.region import Region
from hlr_explorer.data.samples.catalogue import (
    SAMPLES,
    SURVEY,
    basin_field,
)
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

# Places are the same if they differ by this share of their coordinates, as rounding makes them.
_SAME_PLACE = 1e-10


def open_field(
    data: Any,
    *,
    variable: str | None = None,
    x: str | None = None,
    y: str | None = None,
    select: Mapping[str, Any] | Iterable[str] | None = None,
    where: str | Iterable[str] | None = None,
    crs: Any = None,
    nodata: float | Iterable[float] | None = None,
    keep_out_of_range: bool = False,
    region: Any = None,
    distance: str | None = None,
    covariates: str | Iterable[str] | None = None,
    noise_sd: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    exclude: Iterable[tuple[float, float]] | None = None,
    layer: Mapping[str, str | os.PathLike[str]] | str | Iterable[str] | None = None,
    classes: str | Iterable[str] | None = None,
) -> Field:
    """Read a field. Its `notices` say what was chosen and what was dropped.

    Parameters
    ----------
    data
        A path, the name of a simulated sample, or an object of xarray or pandas.
    variable, x, y
        Names of columns or variables. By default they are found from attributes and names.
    select
        The time, depth, band or sheet, each as an index from 0 or a label: `{"time": 0}`.
        On a table, the rows that have a value in a column.
    where
        Comparisons that a cell must pass, such as `"lsm > 0.5"`.
    crs
        The system that x and y are in, such as `"EPSG:32614"`.
    nodata
        Values that mean "no reading", besides those that are declared or obvious.
    keep_out_of_range
        Keep values beyond the valid range that the file declares.
    region
        (west, south, east, north), or GeoJSON polygons as a path or a dictionary.
    distance
        "sphere" or "flat", for longitude and latitude.
    covariates
        Other columns or variables to read along, for the trend.
    noise_sd
        The column or variable of each reading's known standard error.
    scale, offset
        Read each value as scale · stored + offset, in place of what the file declares.
    exclude
        Places, as (x, y), whose readings are left out.
    layer
        Covariates in other files, by name: `{"elevation": "dem.tif"}`. Each is a raster, a table
        on a lattice or polygons, and is sampled at the readings and at the targets.
    classes
        Covariates or layers whose numbers are the codes of classes. Text always is.

    Examples
    --------
    >>> open_field("sample:survey").n
    400
    """
    is_path = isinstance(data, str | os.PathLike)
    source = Source.of(
        os.fspath(data) if is_path else "",
        variable=variable,
        x=x,
        y=y,
        select=select,
        where=where,
        crs=crs,
        nodata=nodata,
        keep_out_of_range=keep_out_of_range,
        distance=distance,
        noise_sd=noise_sd,
        scale=scale,
        offset=offset,
        exclude=exclude,
        layer=layer,
        classes=classes,
    )
    place = None if region is None else Region.of(region)
    others = source.with_own(
        map(str.strip, covariates.split(",")) if isinstance(covariates, str) else covariates or ()
    )
    if is_path:
        return read_field(source, place, others)
    field = Reader(spelt_out(in_memory(data)), source, stored(source, others)).field(place)
    return amended(field, source, others)


def read_field(
    source: Source, region: Region | None = None, covariates: tuple[str, ...] = ()
) -> Field:
    """The field that a source describes. Its own `source` has an absolute path."""
    source = located(source)
    field = _as_stored(source, region, stored(source, covariates))
    field = amended(dataclasses.replace(field, source=source), source, covariates)
    return dataclasses.replace(field, source=dataclasses.replace(source, layer=field.layers))


def stored(source: Source, covariates: tuple[str, ...]) -> tuple[str, ...]:
    """Those covariates that are in the source's own file."""
    layers = {layer.name for layer in source.layer}
    return tuple(name for name in covariates if name not in layers)


def _as_stored(source: Source, region: Region | None, covariates: tuple[str, ...]) -> Field:
    if is_held(source.path) and isinstance(field := held(source.path), Field):
        if lacking := set(covariates) - set(field.covariates):
            raise InputError(f"The field has no covariate {min(lacking)!r}. Open it with that one.")
        columns = {name: field.covariates[name] for name in covariates}
        return dataclasses.replace(field, covariates=columns).within(region)
    plain = Source(
        source.path, distance=source.distance, exclude=source.exclude, layer=source.layer
    )
    if source.path in SAMPLES and source.path != SURVEY and source == plain and not covariates:
        field = basin_field(source.path)
        if source.distance == "sphere":
            field = field.with_metric(choose_metric(field.crs, "", "sphere", field.bounds))
        return field.within(region)
    with opened(source) as store:
        return Reader(store, source, covariates).field(region)


def amended(field: Field, source: Source, covariates: tuple[str, ...] = ()) -> Field:
    """A field as its file has it, less the excluded places, and with its layers sampled."""
    field = _without(field, source.exclude) if source.exclude else field
    numeric = {name: own for name, own in field.covariates.items() if name not in field.classes}
    if doubts := [about_codes(name) for name, own in numeric.items() if look_like_codes(own)]:
        field = dataclasses.replace(field, notices=(*field.notices, *doubts))
    return with_layers(field, source, covariates) if source.layer else field


def _without(field: Field, places: tuple[tuple[float, float], ...]) -> Field:
    x, y = np.array(places).T
    reach = _SAME_PLACE * max(map(abs, field.bounds))
    dropped, idle = np.zeros(field.n, bool), 0
    for east, north in zip(field.aligned(x), y, strict=True):
        there = (np.abs(field.x - east) <= reach) & (np.abs(field.y - north) <= reach)
        dropped, idle = dropped | there, idle + (not there.any())
    if idle and field.region is None:
        notice = f"There is no reading at {idle:,} of the places to exclude. Give x and y in full."
        field = dataclasses.replace(field, notices=(*field.notices, notice))
    return field.without(dropped, "that you excluded")
