"""The part of a map to work on: a box, or an outline."""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.data import outlines
from hlr_explorer.data.outlines import Ring
from hlr_explorer.errors import InputError


@dataclass(frozen=True)
class Region:
    """A box, edges included, narrowed to an outline if `rings` is not empty.

    A `west` beyond `east` means a box across the date line. A point is within the outline if an
    odd number of rings surround it, so a ring within a ring is a hole. The coordinates are the
    field's own, unless `crs` names their system.
    """

    west: float
    south: float
    east: float
    north: float
    rings: tuple[Ring, ...] = ()
    crs: str | None = None

    def __post_init__(self) -> None:
        for name in ("west", "south", "east", "north"):
            value = getattr(self, name)
            try:
                number = float(value)
            except (TypeError, ValueError):
                number = math.nan
            if not math.isfinite(number):
                raise InputError(f"The region's {name} must be a finite number, not {value!r}.")
            object.__setattr__(self, name, number)
        if self.south > self.north:
            raise InputError(
                f"The region's south, {self.south:g}, is above its north, {self.north:g}. "
                "The order is west, south, east, north."
            )

    @classmethod
    def from_outline(cls, rings: Iterable[ArrayLike], crs: str | None = None) -> "Region":
        """The area within rings, each a list of (x, y) corners."""
        checked = outlines.checked_rings(rings)
        corners = np.concatenate(checked)
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        return cls(west, south, east, north, checked, crs)

    @classmethod
    def from_geojson(cls, geojson: str | bytes | os.PathLike[str] | Mapping[str, Any]) -> "Region":
        """All the polygons of a GeoJSON file, given as its path, its bytes or its dictionary."""
        return cls.from_outline(*outlines.read_geojson(geojson))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Region":
        """All the polygons of a vector file."""
        from hlr_explorer.data.shapes import read_shapes

        shapes = read_shapes(path)
        return cls.from_outline(outlines.rings_of(shapes.polygons, shapes.crs), shapes.crs)

    @classmethod
    def of(cls, region: Any) -> "Region":
        """A region from four bounds, its `text`, a vector file, GeoJSON or a shapely polygon."""
        if isinstance(region, Region):
            return region
        if isinstance(region, str):
            return cls._from_text(region.strip())
        if isinstance(region, os.PathLike):
            return cls._from_text(os.fspath(region))
        region = getattr(region, "__geo_interface__", region)
        if isinstance(region, bytes | Mapping):
            return cls.from_geojson(region)
        bounds = list(region) if isinstance(region, Iterable) else [region]
        if len(bounds) != 4:
            raise InputError(
                f"A region is four numbers, west,south,east,north, not {len(bounds)}; "
                "or the path of a file of polygons."
            )
        return cls(*bounds)

    @classmethod
    def _from_text(cls, text: str) -> "Region":
        if text.startswith(("[[", "{")):
            parsed = outlines.parse_json(text)
            return cls.from_outline(parsed) if text[0] == "[" else cls.from_geojson(parsed)
        if text.lower().endswith("json"):
            return cls.from_geojson(text)
        if re.search(r"(?i)\.[a-z]{3,}(#|$)", text) or os.path.isfile(text):  # noqa: PTH113 (never raises)
            return cls.from_file(text)
        return cls.of(text.replace("−", "-").strip("[]()").replace(",", " ").split())

    @property
    def text(self) -> str:
        """What `--region` and `Region.of` take to make this region again."""
        if self.crs is not None:
            return json.dumps(outlines.as_geojson(self.rings or self._boxes(), self.crs))
        if self.rings:
            return json.dumps(self.rings, separators=(",", ":"))
        return f"{self.west!r},{self.south!r},{self.east!r},{self.north!r}"

    @property
    def far_east(self) -> float:
        """The east edge, counted on past 180° for a box across the date line."""
        return self.east + 360 * max(0, math.ceil((self.west - self.east) / 360))

    @property
    def slack(self) -> float:
        """How far beyond an edge rounding may put a point that is on it."""
        return 1e-12 * max(abs(self.west), abs(self.south), abs(self.east), abs(self.north), 1e3)

    def turns(self, longitude: Floats) -> Floats:
        """How many times 360° each longitude must lose to lie just east of the west edge."""
        turns = np.floor((longitude - self.west + self.slack) / 360)
        return np.where((turns > 0) & (longitude <= self.far_east + self.slack), 0.0, turns)

    def spans(self, x: Floats, degrees: bool = False) -> Booleans:
        """Which x lie between the west and east edges."""
        if degrees or self.west > self.east:
            x = x - 360 * self.turns(x)
        return (x >= self.west - self.slack) & (x <= self.far_east + self.slack)

    def reaches(self, y: Floats) -> Booleans:
        """Which y lie between the south and north edges."""
        return (y >= self.south - self.slack) & (y <= self.north + self.slack)

    def contains(self, x: Floats, y: Floats, degrees: bool = False) -> Booleans:
        """Which points are within. In `degrees`, longitudes 360° apart are the same."""
        inside = self.spans(x, degrees) & self.reaches(y)
        if self.rings:
            x, y = x[inside], y[inside]
            x = x - 360 * self.turns(x) if degrees else x
            inside[inside] = outlines.surround(self.rings, x, y)
        return inside

    def placed(self, crs: str | None, bounds: tuple[float, float, float, float]) -> "Region":
        """This region in the coordinates of data that have this system and these bounds."""
        system = self.crs or self._implied_system(crs, bounds)
        if system is None:
            if self.west > self.east and not systems.in_degrees(crs):
                raise InputError(
                    f"The region's west, {self.west:g}, is beyond its east, {self.east:g}. "
                    "The order is west, south, east, north."
                )
            return self
        if crs is None:
            west, south, east, north = bounds
            if self.west > east or self.east < west or self.south > north or self.north < south:
                raise InputError(
                    "The outline is on the globe, but the data do not say where their x and y "
                    "are. Name their coordinate system with --crs, such as EPSG:32614."
                )
        rings = self.rings or self._boxes()
        if crs is None or crs == system:
            return Region.from_outline(rings)
        return Region.from_outline(outlines.reprojected(rings, system, crs))

    def _implied_system(self, crs: str | None, bounds: tuple[float, ...]) -> str | None:
        """Degrees, for a box of such small numbers on a map whose metres run to many km."""
        if crs is None or self.rings or systems.unit_of(crs) in ("°", "km"):
            return None
        small = max(abs(self.west), abs(self.east)) <= 360 and max(-self.south, self.north) <= 90
        return systems.LONGITUDE_LATITUDE if small and max(map(abs, bounds)) > 1e5 else None

    def _boxes(self) -> tuple[Ring, ...]:
        edges = [(self.west, self.far_east)]
        if self.west < 180 < self.far_east and (self.crs is None or systems.in_degrees(self.crs)):
            edges = [(self.west, 180.0), (-180.0, self.far_east - 360)]
        south, north = self.south, self.north
        return tuple(((w, south), (e, south), (e, north), (w, north)) for w, e in edges)
