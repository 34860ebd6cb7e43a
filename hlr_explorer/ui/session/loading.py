"""The data that a page shows: all of them, or a thinned view of a grid too large to hold."""

from dataclasses import dataclass, replace
from pathlib import Path

from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.reading.limits import TooLargeError
from hlr_explorer.data.reading.windows import GridFile
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.ui.session.sharing import shared

OVERVIEW_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Loaded:
    """The `whole` of a source, and the `field` within a region.

    Attributes
    ----------
    file
        If `whole` is only an overview, the grid that has the detail.
    thinned
        Whether `field` is only an overview too, and so must never be fitted.
    """

    whole: Field
    field: Field
    file: GridFile | None = None
    thinned: bool = False
    _parent: "Loaded | None" = None  # Keeps it shared while only a region of it is in use.

    def within(self, region: Region | None) -> "Loaded":
        """The same source with another region."""
        root = self._parent or self
        return shared((root, region), lambda: root._narrowed(region)) if region else root

    def _narrowed(self, region: Region) -> "Loaded":
        if self.file is None:
            return replace(self, field=self.whole.within(region), _parent=self)
        part = _read(self.file.source, region, tuple(self.whole.covariates))
        return replace(self, field=part.field, thinned=part.thinned, _parent=self)


def load(source: Source, covariates: tuple[str, ...] = ()) -> Loaded:
    """A source, shared with the other pages that show it unless its file has changed."""
    versions = tuple(map(_version, (source.path, *(layer.path for layer in source.layer))))
    return shared((source, covariates, versions), lambda: _read(source, None, covariates))


def _version(path: str) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None  # A sample, or a path that the reader will explain.
    return status.st_mtime_ns, status.st_size


def _read(source: Source, region: Region | None, covariates: tuple[str, ...]) -> Loaded:
    try:
        field = read_field(source, region, covariates)
    except TooLargeError as refusal:
        try:
            file = GridFile(source, region, covariates)
        except InputError:
            raise refusal from None
        field = replace(file.overview(OVERVIEW_CELLS), source=file.source, region=file.region)
        return Loaded(field, field, file, thinned=True)
    return Loaded(field, field)
