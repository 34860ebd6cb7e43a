"""Which file to read, and which part of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    """A path or sample name, with the data options of the command line."""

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
