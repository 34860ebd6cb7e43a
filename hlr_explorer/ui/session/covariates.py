"""Changes to the covariates of an analysis, which may be layers in other files."""

import re
from dataclasses import replace
from pathlib import Path

from hlr_explorer.data.access import opened
from hlr_explorer.data.reading.names import is_time
from hlr_explorer.data.reading.variables import candidates
from hlr_explorer.data.shapes import NoPolygonError, read_shapes
from hlr_explorer.data.source import LayerFile, Source
from hlr_explorer.estimation.analysis import Analysis


def layer_parts(path: str) -> tuple[str, ...]:
    """The variables, bands, columns or attributes of a file, of which a layer takes one."""
    try:
        return tuple(read_shapes(path).attributes.column_names)
    except NoPolygonError:
        with opened(Source(path)) as store:
            texts = [v for v in store.variables if store.is_table and v.kind == "text"]
            offered = (*candidates(store, Source(path)), *texts)
            return tuple(store.label(each) for each in offered if not is_time(each.name))


def with_layer(analysis: Analysis, path: str, part: str | None, taken: str) -> Analysis:
    """With a layer in the trend, named after its part or its file, but never `taken`."""
    assert analysis.source is not None
    name = re.sub(
        "[=,]", "_", part if part and part.casefold() != taken.casefold() else Path(path).stem
    )
    name += "_layer" * (name == taken)
    layers = (
        *(old for old in analysis.source.layer if old.name != name),
        LayerFile(name, path, part),
    )
    return replace(
        analysis,
        source=replace(analysis.source, layer=layers),
        preparation=replace(
            analysis.preparation, covariates=(*analysis.preparation.covariates, name)
        ),
    )


def with_covariates(analysis: Analysis, names: tuple[str, ...]) -> Analysis:
    """With just these covariates. A layer that is taken out of the trend is closed."""
    source, gone = analysis.source, set(analysis.preparation.covariates) - set(names)
    if source is not None:
        layers = tuple(layer for layer in source.layer if layer.name not in gone)
        classes = tuple(name for name in source.classes if name not in gone)
        source = replace(source, layer=layers, classes=classes)
    preparation = replace(analysis.preparation, covariates=names)
    return replace(analysis, source=source, preparation=preparation)
