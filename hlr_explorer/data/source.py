"""Which file to read, and which part of it."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hlr_explorer.data.metric import DISTANCES
from hlr_explorer.errors import InputError, require_choice


@dataclass(frozen=True)
class Source:
    """A path or sample name, with the data options of the command line.

    `exclude` lists places, as x and y, whose readings are left out.
    """

    path: str
    variable: str | None = None
    x: str | None = None
    y: str | None = None
    select: tuple[tuple[str, str], ...] = ()
    where: tuple[str, ...] = ()
    crs: str | None = None
    nodata: tuple[float, ...] = ()
    keep_out_of_range: bool = False
    distance: str | None = None
    noise_sd: str | None = None
    scale: float | None = None
    offset: float | None = None
    time: str | None = None
    all_times: bool = False
    exclude: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if self.distance is not None:
            require_choice("distance", self.distance, DISTANCES)
        if self.scale == 0 or not math.isfinite((self.scale or 0) + (self.offset or 0)):
            raise InputError("The scale and the offset must be finite, and the scale not zero.")
        names = [name for name, _ in self.select]
        if len(set(names)) < len(names):
            raise InputError(f"{max(names, key=names.count)} is selected twice. Keep one choice.")

    @classmethod
    def options(cls) -> list[str]:
        """The names of all that can be said about a path."""
        return [field.name for field in dataclasses.fields(cls)][1:]

    @classmethod
    def of(cls, path: str, **options: Any) -> "Source":
        """A source from options in any of the forms that people give them."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in {"variable", "x", "y", "crs", "noise_sd", "time"} & set(given):
            value = given[name]
            given[name] = value.to_wkt() if hasattr(value, "to_wkt") else str(value)
        given["select"] = _selections(given.get("select", ()))
        given["where"] = tuple(map(str, _several(given.get("where", ()))))
        try:
            nodata = [float(value) for value in _several(given.get("nodata", ()))]
        except (TypeError, ValueError):
            raise InputError(f"No-data values must be numbers, not {given['nodata']!r}.") from None
        # NaN and infinity are never readings, and JSON cannot hold them.
        given["nodata"] = tuple(value for value in nodata if abs(value) < float("inf"))
        given["exclude"] = tuple(dict.fromkeys(map(_place, _several(given.get("exclude", ())))))
        return cls(path, **given)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _place(place: Any) -> tuple[float, float]:
    try:
        x, y = map(float, place.strip("()[] ").split(",") if isinstance(place, str) else place)
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(f"Cannot exclude {place!r}. Give each place as a pair of numbers, X,Y.")
    return x, y


def _selections(select: Any) -> tuple[tuple[str, str], ...]:
    pairs = []
    for choice in select.items() if isinstance(select, Mapping) else _several(select):
        pair = choice.split("=", 1) if isinstance(choice, str) else _several(choice)
        texts = [str(part).strip() for part in pair]
        if len(texts) != 2 or not all(texts):
            raise InputError(
                f"Cannot select {choice!r}. Write NAME=INDEX or NAME=LABEL, such as time=0."
            )
        pairs.append((texts[0], texts[1]))
    return tuple(pairs)
