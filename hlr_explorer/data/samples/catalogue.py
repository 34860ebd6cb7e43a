"""The simulated samples: made from a seed on first use, then kept in the user's cache."""

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.crs import LONGITUDE_LATITUDE
from hlr_explorer.data.field import Field
from hlr_explorer.data.metric import Metric
from hlr_explorer.data.reading.store import Store, Variable
from hlr_explorer.data.samples import generators
from hlr_explorer.data.samples.simulation import Truth
from hlr_explorer.errors import InputError

# Part of the cached files' names: raise it whenever a recipe changes.
_RECIPE_VERSION = 2
_loading = threading.Lock()

SURVEY = "sample:survey"


@dataclass(frozen=True)
class Sample:
    """A simulated data set. `truth` is what a fit with this `trend` and `transform` should find."""

    label: str
    description: str
    truth: Truth
    trend: str
    transform: str

    @property
    def notice(self) -> str:
        """That it is simulated, and with what."""
        truth = self.truth
        return (
            f"Simulated data. True parameters: sill {truth.sill:g}, range {truth.range:g} km, "
            f"smoothness {truth.smoothness:g}, nugget {truth.nugget:g} "
            f"(trend {self.trend}, transform {self.transform})."
        )


SAMPLES = {
    "sample:basin": Sample(
        "Simulated basin (2.15 million cells)",
        "Simulated soil moisture on the paper's grid, from the model that the paper fitted.",
        generators.BASIN_TRUTH,
        "linear",
        "shifted-log",
    ),
    "sample:basin-points": Sample(
        "Simulated basin (2 million points)",
        "Simulated soil moisture of the same kind, at scattered points.",
        generators.BASIN_TRUTH,
        "linear",
        "shifted-log",
    ),
    SURVEY: Sample(
        "Simulated field survey (400 points)",
        "Simulated probe readings in one field, with elevation and clay content.",
        generators.SURVEY_TRUTH,
        "constant",
        "none",
    ),
}


def cache_folder() -> Path:
    """Where things that can be made again are kept."""
    from platformdirs import user_cache_path

    chosen = os.environ.get("HLR_EXPLORER_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("hlr-explorer", False)


def basin_field(name: str) -> Field:
    """One of the two large samples. Every caller in a process gets the same read-only copy."""
    with _loading:
        return _basin_field(name)


@cache
def _basin_field(name: str) -> Field:
    gridded = name == "sample:basin"
    path = cache_folder() / f"{name.removeprefix('sample:')}-{_RECIPE_VERSION}.npy"
    columns = cached(path, generators.basin if gridded else generators.basin_points)
    columns.flags.writeable = False
    x, y, values = columns
    return Field(
        x,
        y,
        values,
        Metric("flat", "km").centred(x, y),
        LONGITUDE_LATITUDE,
        generators.BASIN_GRID if gridded else None,
        variable="simulated soil moisture",
        units="%",
        notices=(SAMPLES[name].notice,),
        coordinate_names=("longitude", "latitude"),
    )


def basin_store(name: str) -> Store:
    """A large sample in the form of a file, to be read with options."""
    field = basin_field(name)
    arrays: dict[str, tuple[tuple[str, ...], Floats]]
    if (grid := field.grid) is None:
        arrays = {"longitude": (("row",), field.x), "latitude": (("row",), field.y)}
        arrays[field.variable] = ("row",), field.values
    else:
        x, y = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
        image = np.full((grid.rows, grid.columns), np.nan)
        image[grid.cells(field.x, field.y)] = field.values
        arrays = {"longitude": (("column",), x), "latitude": (("row",), y)}
        arrays[field.variable] = ("row", "column"), image
    units = {field.variable: {"units": field.units}}
    variables = [
        Variable(key, dimensions, array.shape, "number", array.__getitem__, units.get(key, {}))
        for key, (dimensions, array) in arrays.items()
    ]
    return Store(variables, distance="flat", notices=field.notices)


@cache
def survey_csv() -> bytes:
    """The small sample, as a file's content."""
    return generators.survey().encode()


def cached(path: Path, make: Callable[[], Floats]) -> Floats:
    """What `make` returns, made by one process only. Without a cache to write to, made anew."""
    from filelock import FileLock

    columns = _stored(path)
    if columns is not None:
        return columns
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            if (columns := _stored(path)) is None:
                columns = make()
                with replacing(path) as temporary:
                    np.save(temporary, columns)
    except (OSError, InputError):
        pass
    return make() if columns is None else columns


def _stored(path: Path) -> Floats | None:
    try:
        return np.load(path)
    except (OSError, ValueError, EOFError):
        return None
