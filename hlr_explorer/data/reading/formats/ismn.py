"""A download from the International Soil Moisture Network: a zip or a folder of .stm files.

Each file is one sensor. It either has a header line and then date, hour, value and flag; or it
repeats the station on every line, as CEOP does. The `ismn` package reads both, but it brings a
plotting and resampling stack with it and writes an index beside the data.
"""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.store import Choice, Store, Variable, blaming, kind_of
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_NAME = re.compile(r"_(?P<code>[a-z]+)_(?P<top>-?\d+\.\d+)_(?P<bottom>-?\d+\.\d+)_.*\.stm$")
_VARIABLES = {"sm": ("soil_moisture", "m3 m-3"), "ts": ("soil_temperature", "degC")}
# In metres. Networks put "5 cm" at 0.05, at 0.0508 or from 0 to 0.05.
_NEAR = 0.015


@dataclass(frozen=True)
class _Sensor:
    name: str
    code: str
    top: float
    bottom: float
    content: Callable[[], bytes]

    def is_at(self, depth: float) -> bool:
        return self.top - _NEAR <= depth <= self.bottom + _NEAR


def is_ismn(path: Path) -> bool:
    """Whether a path is a sensor's file, or a folder or a zip of such."""
    if path.is_dir():
        return any(_NAME.search(f.name) for n in range(3) for f in path.glob("*/" * n + "*.stm"))
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with blaming(path.name), zipfile.ZipFile(path) as archive:
            return any(map(_NAME.search, archive.namelist()))
    return bool(_NAME.search(path.name))


def open_ismn(path: Path, source: Source, stack: ExitStack) -> Store:
    """One variable at one depth, as a long table. Only good readings, unless a flag is asked."""
    import pandas as pd

    sensors = _sensors(path, stack)
    codes = {_VARIABLES.get(s.code, (s.code,))[0]: s.code for s in sensors}
    name = source.variable or "soil_moisture"
    if name not in codes:
        offered = names.listed(sorted(codes))
        raise InputError(f"{path.name} has no {name}. Give --variable one of: {offered}.")
    sensors = [sensor for sensor in sensors if sensor.code == codes[name]]
    depths = sorted({round(sensor.bottom, 2) for sensor in sensors})
    depth = _depth(sensors, depths, source)
    taken = [sensor for sensor in sensors if sensor.is_at(depth)]
    table = pd.concat(map(_rows, taken)).rename(columns={"value": name})
    notices = [
        f"Took the {len(taken):,} of {len(sensors):,} sensors that reach a depth of {depth:g} m. "
        f"For another, use --select depth=METRES: {names.listed(f'{d:g}' for d in depths)}."
    ]
    if not any("flag" in text for text in (*source.where, *dict(source.select))):
        good = table.flag == "G"
        if not good.all():
            notices.append(
                f"Left out {(~good).sum():,} readings whose quality flag is not G, for good. "
                "To choose by flag yourself, use --where, such as 'flag != M'."
            )
        table = table[good]
    units = {name: {"units": _VARIABLES.get(codes[name], ("", ""))[1]}}
    columns = {str(key): table[key].to_numpy() for key in table}
    variables = [
        Variable(key, ("row",), own.shape, kind_of(own.dtype), own.__getitem__, units.get(key, {}))
        for key, own in columns.items()
    ]
    choice = Choice("depth", (f"{depth:g}",), 0)
    return Store(variables, is_table=True, default=name, choices=(choice,), notices=(*notices,))


def _sensors(path: Path, stack: ExitStack) -> list[_Sensor]:
    contents: dict[str, Callable[[], bytes]]
    if path.suffix.lower() == ".zip" and not path.is_dir():
        archive = stack.enter_context(zipfile.ZipFile(path))
        contents = {name: partial(archive.read, name) for name in archive.namelist()}
    else:
        files = path.rglob("*.stm") if path.is_dir() else [path]
        contents = {file.as_posix(): file.read_bytes for file in files}
    named = [(PurePosixPath(member).name, read) for member, read in sorted(contents.items())]
    return [
        _Sensor(name, found["code"], float(found["top"]), float(found["bottom"]), read)
        for name, read in named
        if (found := _NAME.search(name)) and not name.startswith(".")
    ]


def _depth(sensors: list[_Sensor], depths: list[float], source: Source) -> float:
    """The depth that is selected; or else that near the surface which most sensors reach."""
    wanted = {key.casefold(): value for key, value in source.select}.get("depth")
    if wanted is None:
        shallow = [depth for depth in depths if depth <= 0.1] or depths[:1]
        return max(shallow, key=lambda depth: sum(s.is_at(depth) for s in sensors))
    if not any(sensor.is_at(labels.number(wanted)) for sensor in sensors):
        offered = names.listed(f"{depth:g}" for depth in depths)
        raise InputError(f"No sensor is at a depth of {wanted} m. Choose one of: {offered}.")
    return float(wanted)


def _rows(sensor: _Sensor) -> "pd.DataFrame":
    import pandas as pd

    with blaming(sensor.name):
        lines = [line for line in sensor.content().splitlines() if line.strip()]
        first = lines[0].decode(errors="replace").split()
        is_ceop = bool(labels.iso_date(first[0]))
        network, station, latitude, longitude = first[5:9] if is_ceop else first[1:5]
        body = b"\n".join(lines if is_ceop else lines[1:])
        columns = [0, 1, 12, 13] if is_ceop else [0, 1, 2, 3]
        rows = pd.DataFrame(columns=columns, dtype=str)
        if body:
            rows = pd.read_csv(
                io.BytesIO(body), sep=r"\s+", header=None, usecols=columns, dtype=str
            )
        day, hour, value, flag = (rows[column] for column in columns)
        return pd.DataFrame(
            {
                "longitude": float(longitude),
                "latitude": float(latitude),
                "time": pd.to_datetime(day + " " + hour, format="%Y/%m/%d %H:%M"),
                "value": value.astype(np.float64),
                "flag": flag.fillna("").astype(object),
                "network": network,
                "station": station,
            }
        )
