"""How coordinates become distances."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hlr_explorer.arrays import Floats

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.0


@dataclass(frozen=True)
class Metric:
    """Places points in a space where straight-line distance is the model's distance.

    `plane` takes coordinates as they are. `sphere` gives chordal km. `flat` is the paper's
    shortcut for degrees, true to scale at `middle_latitude`.
    """

    kind: Literal["plane", "sphere", "flat"] = "plane"
    unit: str = "map units"
    middle_latitude: float = 0.0

    def positions(self, x: Floats, y: Floats) -> Floats:
        """An (n, 2) array of east and north, or (n, 3) on the sphere."""
        if self.kind == "plane":
            return np.column_stack([x, y])
        if self.kind == "flat":
            east = KM_PER_DEGREE * np.cos(np.radians(self.middle_latitude))
            return np.column_stack([east * x, KM_PER_DEGREE * y])
        longitude, latitude = np.radians(x), np.radians(y)
        ring = EARTH_RADIUS_KM * np.cos(latitude)
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), EARTH_RADIUS_KM * np.sin(latitude)]
        )

    @property
    def shifts(self) -> tuple[bool, bool]:
        """Whether distances stay the same when all points move along x, and along y."""
        return True, self.kind != "sphere"
