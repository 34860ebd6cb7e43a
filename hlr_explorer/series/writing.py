"""Write a filled series as it comes: a CF cube, a long CSV, or one day as a GeoTIFF."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.writing.cf import placed_dataset
from hlr_explorer.data.writing.geotiff import Band, evenly, write_geotiff
from hlr_explorer.data.writing.sidecars import drop_sidecars
from hlr_explorer.errors import InputError
from hlr_explorer.series.product import Filling, Slab
from hlr_explorer.series.saving import model_text
from hlr_explorer.series.series import Series
from hlr_explorer.series.targets import Schedule
from hlr_explorer.series.timeline import SECONDS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Keep = Callable[[Slab], object]


def require_layout(path: Path, series: Series, schedule: Schedule) -> None:
    """Refuse a GeoTIFF of anything but one day's grid. Ask before the long work."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return
    if schedule.grid is None:
        raise InputError("A GeoTIFF needs a grid, and these targets are scattered. Write a CSV.")
    if len(schedule.times) != 1:
        example = series.timeline.labels(schedule.times)[0]
        raise InputError(
            f"A GeoTIFF holds one time, and there are {len(schedule.times):,}. Choose one, as in "
            f"--day {example}, or write them all to a .nc or .csv file."
        )
    evenly(schedule.grid, series.places.crs)


def writer(filling: Filling, path: str | os.PathLike[str]) -> AbstractContextManager[Keep]:
    """What keeps slabs in the format that the suffix names. The file appears when all are in."""
    target = Path(path).expanduser()
    require_layout(target, filling.series, filling.schedule)
    kinds = {".csv": _csv, ".tif": _geotiff, ".tiff": _geotiff}
    return kinds.get(target.suffix.lower(), _netcdf)(filling, target)


def _record(filling: Filling) -> dict[str, str]:
    model = model_text(filling.kriging.fit, indent=None)
    return {"source": f"HLR Explorer: {filling.description}", "model": model}


def _images(schedule: Schedule, values: Floats) -> Floats:
    """Times by targets as times by rows from the south by columns, if the targets have a grid."""
    grid, places = schedule.grid, schedule.places
    if grid is None:
        return values
    images, valid = (
        np.full((len(values), grid.rows, grid.columns), np.nan),
        np.isfinite(places.x + places.y),
    )
    row, column = grid.cells(places.x[valid], places.y[valid])
    images[:, row, column] = values[:, valid]
    return images


def _north_first(schedule: Schedule, values: Floats) -> Floats:
    return values if schedule.grid is None else _images(schedule, values)[:, ::-1]


@contextmanager
def _csv(filling: Filling, path: Path) -> Iterator[Keep]:
    import pandas as pd

    schedule, series = filling.schedule, filling.series
    places, names = schedule.places, [*series.places.coordinate_names, series.timeline.name]
    if not all(name[:1].isalpha() and name not in filling.titles for name in names):
        names = [
            "x",
            "y",
            "time",
        ]  # A spreadsheet would run a name that starts with = as a formula.
    x = places.x if places.written_x is None else places.written_x
    distinct, which = np.unique(schedule.times, return_inverse=True)
    labels = np.array(series.timeline.labels(distinct), object)[which]

    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:

        def keep(slab: Slab) -> None:
            if schedule.paired:
                where = x[slab.steps], places.y[slab.steps], labels[slab.steps]
            else:
                days = labels[slab.steps]
                where = np.tile(x, len(days)), np.tile(places.y, len(days)), days.repeat(len(x))
            columns = {name: values.ravel() for name, values in slab.columns.items()}
            table = pd.DataFrame(dict(zip(names, where, strict=True)) | columns)
            is_first = slab.steps.start == 0
            table.to_csv(
                file, header=is_first, index=False, float_format="%.15g", lineterminator="\n"
            )

        yield keep


@contextmanager
def _geotiff(filling: Filling, path: Path) -> Iterator[Keep]:
    slabs: list[Slab] = []
    yield slabs.append
    schedule, series = filling.schedule, filling.series
    assert schedule.grid is not None
    bands = {
        name: Band(_images(schedule, slabs[0].columns[name])[0], *title)
        for name, title in filling.titles.items()
    }
    when = {
        "date" if series.timeline.calendar else "time": series.timeline.labels(schedule.times)[0]
    }
    write_geotiff(path, schedule.grid, series.places.crs, bands, _record(filling) | when)


def _frame(filling: Filling) -> tuple["xr.Dataset", list[str]]:
    """A dataset of coordinates only, with times not yet decoded, and a result's dimensions."""
    schedule, field, timeline = filling.schedule, filling.series.places, filling.series.timeline
    where = schedule.grid or (schedule.places.x, schedule.places.y)
    dataset, dimensions = placed_dataset(where, field.crs, field.coordinate_unit)
    times, about = schedule.times, {"long_name": timeline.name}
    if timeline.calendar is not None:
        times, about = np.rint(times * SECONDS), {"standard_name": "time"}
        about |= {"units": "seconds since 1970-01-01", "calendar": timeline.calendar}
    if schedule.paired:
        dataset.coords["time"] = dimensions, times, about
    else:
        dataset.coords["time"], dimensions = (
            ("time", times, about | {"axis": "T"}),
            ["time", *dimensions],
        )
        dataset["time"].encoding["_FillValue"] = None
    dataset.attrs |= _record(filling)
    return dataset, dimensions


def _attributes(filling: Filling, name: str) -> dict[str, str]:
    title, units = filling.titles[name]
    about = {
        "long_name": title,
        "units": units,
        "grid_mapping": filling.series.places.crs and "crs",
    }
    return {key: text for key, text in about.items() if text}


@contextmanager
def _netcdf(filling: Filling, path: Path) -> Iterator[Keep]:
    import netCDF4

    frame, dimensions = _frame(filling)
    shape = [frame.sizes[name] for name in dimensions]
    pieces = [max(1, min(shape[0], 2**15 // max(1, int(np.prod(shape[1:]))))), *shape[1:]]
    others = " ".join(str(name) for name in frame.coords if name not in dimensions)
    with replacing(path) as temporary:
        frame.reset_coords().to_netcdf(temporary, engine="netcdf4")
        with netCDF4.Dataset(temporary, "a") as file:
            for name in filling.titles:
                kind, fill = ("i1", -1) if name == "filled" else ("f8", np.nan)
                variable = file.createVariable(
                    name, kind, dimensions, "zlib", complevel=1, chunksizes=pieces, fill_value=fill
                )
                variable.setncatts(_attributes(filling, name))
                variable.setncatts({"coordinates": others} if others else {})

            def keep(slab: Slab) -> None:
                for name, values in slab.columns.items():
                    laid = _north_first(filling.schedule, values)
                    laid = np.nan_to_num(laid, nan=-1).astype("i1") if name == "filled" else laid
                    file[name][slab.steps.start : slab.steps.start + len(laid)] = laid

            yield keep
    drop_sidecars(path)


def as_dataset(filling: Filling, slabs: list[Slab]) -> "xr.Dataset":
    """All the slabs in memory, as the NetCDF file would open."""
    import xarray as xr

    dataset, dimensions = _frame(filling)
    for name in filling.titles:
        values = _north_first(filling.schedule, np.concatenate([s.columns[name] for s in slabs]))
        dataset[name] = dimensions, values, _attributes(filling, name)
    return xr.decode_cf(dataset)


def dated(averages: "pd.DataFrame", series: Series) -> "pd.DataFrame":
    """A table of averages with its times as text."""
    return averages.assign(time=series.timeline.labels(averages["time"].to_numpy()))


def write_averages(averages: "pd.DataFrame", series: Series, path: Path) -> None:
    """Write a CSV with a row for each day and area. A spreadsheet takes no text for a formula."""
    formula = r"^([=+@\t\r]|-\D)"
    table = dated(averages, series).replace(formula, r"'\1", regex=True)
    table.columns = table.columns.str.replace(formula, r"'\1", regex=True)
    with replacing(path) as temporary:
        table.to_csv(temporary, index=False, float_format="%.15g", lineterminator="\n")
