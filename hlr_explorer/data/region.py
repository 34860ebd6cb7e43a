"""The part of a map to work on."""

from dataclasses import dataclass

Ring = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Region:
    """A box in the field's coordinates, narrowed to an outline if `rings` is not empty."""

    west: float
    south: float
    east: float
    north: float
    rings: tuple[Ring, ...] = ()
