"""Which file to read, and which part of it."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hlr_explorer.data.metric import DISTANCES
from hlr_explorer.errors import InputError, require_choice


@dataclass(frozen=True)
class LayerFile:
    """A covariate in another file. `part` names its variable, band or column there."""

    name: str
    path: str
    part: str | None = None
    fingerprint: str | None = dataclasses.field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.name}={self.path}" + (f"#{self.part}" if self.part else "")

    @classmethod
    def of(cls, layer: object) -> "LayerFile":
        """A layer from NAME=FILE or NAME=FILE#PART, or from a pair of those two."""
        if isinstance(layer, LayerFile):
            return layer
        pair = layer.split("=", 1) if isinstance(layer, str) else _several(layer)
        is_pair = len(pair) == 2 and all(isinstance(text, str | os.PathLike) for text in pair)
        if not (is_pair and str(pair[0]).strip() and pair[1]):
            raise InputError(
                f"Cannot add the layer {str(layer)[:80]!r}. Write NAME=FILE, such as "
                "elevation=dem.tif."
            )
        return cls(str(pair[0]).strip(), *split_part(pair[1]))


def split_part(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """FILE#PART as the file and the part, unless a file has that whole name."""
    text = os.fspath(path)
    file, mark, part = text.rpartition("#")
    is_whole = not mark or os.path.exists(os.path.expanduser(text))  # noqa: PTH110, PTH111 (never raise)
    return (text, None) if is_whole else (file, part)


@dataclass(frozen=True)
class Source:
    """A path or sample name, with the data options of the command line.

    `exclude` lists places, as x and y, whose readings are left out. `layer` lists covariates in
    other files, and `classes` the covariates whose numbers are codes.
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
    layer: tuple[LayerFile, ...] = ()
    classes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.distance is not None:
            require_choice("distance", self.distance, DISTANCES)
        if self.scale == 0 or not math.isfinite((self.scale or 0) + (self.offset or 0)):
            raise InputError("The scale and the offset must be finite, and the scale not zero.")
        names = [name for name, _ in self.select]
        if len(set(names)) < len(names):
            raise InputError(f"{max(names, key=names.count)} is selected twice. Keep one choice.")
        names = [layer.name for layer in self.layer]
        if len(set(names)) < len(names):
            raise InputError(f"Two layers are called {max(names, key=names.count)}. Rename one.")

    @property
    def is_amended(self) -> bool:
        """Whether the field is more than the file's own cells, and so must be read whole."""
        return bool(self.exclude or self.layer or self.classes)

    def with_own(self, covariates: Iterable[str]) -> tuple[str, ...]:
        """Some covariates, and those that are named as classes or as layers."""
        return tuple(
            dict.fromkeys([*covariates, *(each.name for each in self.layer), *self.classes])
        )

    def with_layers_at(self, places: Iterable[object]) -> "Source":
        """The same source, with some of its layers at new paths, each given as NAME=FILE."""
        moved = {layer.name: layer.path for layer in map(LayerFile.of, places)}
        if unknown := set(moved) - {layer.name for layer in self.layer}:
            raise InputError(f"The model has no layer {min(unknown)!r}. To add one, fit again.")
        layers = (
            dataclasses.replace(old, path=moved.get(old.name, old.path)) for old in self.layer
        )
        return dataclasses.replace(self, layer=tuple(layers))

    def of_variable(self, name: str) -> "Source":
        """Another variable of the same slice, without what was said of this one's values."""
        plain = dataclasses.replace(self, variable=name, where=(), nodata=(), exclude=(), layer=())
        return dataclasses.replace(plain, scale=None, offset=None, noise_sd=None)

    def keywords(self) -> dict[str, Any]:
        """The options, as plain values that `of` takes."""
        plain = {name: getattr(self, name) for name in self.options()}
        return plain | {"layer": tuple(map(str, self.layer))}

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
        layers = given.get("layer", ())
        layers = layers.items() if isinstance(layers, Mapping) else _several(layers)
        given["layer"] = tuple(map(LayerFile.of, layers))
        given["classes"] = tuple(map(str, _several(given.get("classes", ()))))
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
