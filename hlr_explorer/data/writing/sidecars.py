"""The files that GDAL keeps beside a raster, and believes before the raster itself."""

from pathlib import Path
from xml.sax.saxutils import escape

from hlr_explorer.data.atomic import replacing
from hlr_explorer.errors import InputError

AUXILIARY = ".aux.xml"
_DERIVED = (AUXILIARY, ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".msk.aux.xml", ".aux")


def drop_sidecars(path: Path) -> None:
    """Delete the overviews, masks and statistics of an older file of this name."""
    for suffix in _DERIVED:
        for stale in {path.with_name(path.name + end) for end in (suffix, suffix.upper())}:
            try:
                if stale.is_file():
                    stale.unlink()
            except OSError as error:
                raise InputError(
                    f"Wrote {path}, but cannot delete {stale.name} ({error.strerror}), so a GIS "
                    "may show the old map. Delete it yourself."
                ) from error


def write_system(path: Path, wkt: str) -> Path:
    """Put a coordinate system beside a raster whose format cannot hold it."""
    sidecar = path.with_name(path.name + AUXILIARY)
    with replacing(sidecar) as temporary:
        temporary.write_text(f"<PAMDataset><SRS>{escape(wkt)}</SRS></PAMDataset>\n", "utf-8")
    return sidecar
