"""Moved to `hlr_explorer.drawing.raster`."""

from hlr_explorer.drawing.raster import Raster, View, aspect_of, compile_datashader

__all__ = ["Raster", "View", "aspect_of", "compile_datashader"]
