"""How coordinates become distances."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hlr_explorer.arrays import Booleans, Floats
from hlr_explorer.data import crs as systems
from hlr_explorer.errors import InputError, require_choice

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.0
UNKNOWN_UNIT = "map units"

DISTANCES = {
    "sphere": "Km on the globe, right everywhere. Large data are then predicted approximately.",
    "flat": "The paper's fixed km per degree, for a small region. Allows exact kriging on grids.",
}


@dataclass(frozen=True)
class Metric:
    """Places points in a space where straight-line distance is the model's distance.

    `plane` takes coordinates as they are. `sphere` gives chordal km. `flat` is the paper's
    shortcut for degrees, true to scale at `middle_latitude`. For these two, x and y are
    degrees, unless a `projection` says how to turn them into degrees.
    """

    kind: Literal["plane", "sphere", "flat"] = "plane"
    unit: str = UNKNOWN_UNIT
    middle_latitude: float = 0.0
    middle_longitude: float = 0.0
    projection: str | None = None

    def positions(self, x: Floats, y: Floats) -> Floats:
        """An (n, 2) array of east and north, or (n, 3) on the sphere."""
        if self.kind == "plane":
            return np.column_stack([x, y])
        longitude, latitude = self.degrees(x, y)
        if self.kind == "flat":
            east = KM_PER_DEGREE * np.cos(np.radians(self.middle_latitude))
            longitude = systems.longitudes_near(longitude, self.middle_longitude)
            return np.column_stack([east * longitude, KM_PER_DEGREE * latitude])
        longitude, latitude = np.radians(longitude), np.radians(latitude)
        ring = EARTH_RADIUS_KM * np.cos(latitude)
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), EARTH_RADIUS_KM * np.sin(latitude)]
        )

    def degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The longitude and latitude of points, for any kind but `plane`."""
        if self.projection is None:
            return x, y
        return systems.transform(x, y, self.projection, systems.LONGITUDE_LATITUDE)

    def reaches(self, x: Floats, y: Floats) -> Booleans:
        """Which points have a position: the corners of some maps lie off the globe."""
        return np.logical_and(*np.isfinite(self.degrees(x, y)))

    @property
    def shifts(self) -> tuple[bool, bool]:
        """Whether distances stay the same when all points move along x, and along y."""
        if self.projection is not None:
            return systems.is_cylindrical(self.projection), False
        return True, self.kind != "sphere"

    def extent(self, x: Floats, y: Floats) -> tuple[float, float, float, float]:
        """West, south, east and north of points, in degrees."""
        longitude, latitude = self.degrees(x, y)
        if self.projection is not None:
            longitude = systems.unbroken(longitude)
        west, east = float(longitude.min()), float(longitude.max())
        return west, float(latitude.min()), east, float(latitude.max())

    def centred(self, x: Floats, y: Floats) -> "Metric":
        """The same metric; if it is flat, true to scale in the middle of these points."""
        if self.kind != "flat":
            return self
        west, south, east, north = self.extent(x, y)
        return dataclasses.replace(
            self, middle_latitude=(south + north) / 2, middle_longitude=(west + east) / 2
        )


def choose_metric(
    crs: str | None, unit: str, distance: str | None, bounds: tuple[float, float, float, float]
) -> Metric:
    """The metric for coordinates within `bounds`. A flat one has yet to be `centred`."""
    if distance is not None:
        require_choice("distance", distance, DISTANCES)
    if crs is None:
        if distance == "sphere":
            raise InputError(
                "Distances on the sphere need to know where on Earth x and y are. Name their "
                "system with --crs (EPSG:4326 for longitude and latitude), or leave out --distance."
            )
        return Metric("plane", unit or UNKNOWN_UNIT)
    kind: Literal["sphere", "flat"] = "flat" if distance == "flat" else "sphere"
    if systems.in_degrees(crs):
        return Metric(kind, "km")
    if distance == "sphere" or systems.distorts(crs, bounds):
        return Metric(kind, "km", projection=crs)
    return Metric("plane", systems.unit_of(crs))
