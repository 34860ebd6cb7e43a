"""Layers as covariates of a field, and the fingerprints by which a model knows them again."""

import dataclasses
import hashlib
from pathlib import Path

import numpy as np

from hlr_explorer.data.classes import about_codes
from hlr_explorer.data.field import Field
from hlr_explorer.data.reading.formats import local_path
from hlr_explorer.data.source import LayerFile, Source
from hlr_explorer.errors import InputError

# A file of more blocks than this is known by its size, and by this many from all along it.
_BLOCKS, _BLOCK_BYTES = 256, 2**20
_COMPANIONS = (".dbf", ".prj", ".tfw")


def with_layers(field: Field, source: Source, covariates: tuple[str, ...]) -> Field:
    """The readings at which every layer has a value, with those layers that are `covariates`.

    A layer that is no covariate still drops readings, so that models with and without it are
    fitted to the same ones.
    """
    from hlr_explorer.data.layers.sampling import cells_of, sample_layer

    cells = cells_of(field)
    for layer in map(_identified, source.layer):
        if layer.name == field.variable:
            raise InputError(f"The layer {layer.name} has the variable's own name. Rename it.")
        found = sample_layer(layer, field, field.x, field.y, cells, layer.name in source.classes)
        if np.isnan(found.values).all():
            raise InputError(
                f"The layer {layer.name} has no value at any reading. Check that it covers them"
                + ("." if field.crs else ", and name the data's coordinate system with --crs.")
            )
        notices = [f"Took {layer.name} from {Path(layer.path).name}, {found.method}."]
        notices += [about_codes(layer.name)] * found.may_be_codes
        field = dataclasses.replace(
            field,
            covariates={**field.covariates, layer.name: found.values},
            classes={**field.classes} | ({layer.name: found.labels} if found.labels else {}),
            layers=(*(other for other in field.layers if other.name != layer.name), layer),
            notices=(*field.notices, *notices),
        ).without(np.isnan(found.values), f"where the layer {layer.name} has no value")
    return dataclasses.replace(field, covariates={n: field.covariates[n] for n in covariates})


def changed_layer(source: Source) -> str | None:
    """What is wrong, if a layer is not the file that it was when the source was read."""
    for layer in source.layer:
        try:
            now = _identified(layer).fingerprint
        except InputError:
            return f"The layer {layer.name} is not at {layer.path}: it has moved or been deleted."
        if layer.fingerprint not in (None, now):
            return f"The layer {layer.name}, {layer.path}, has changed since the model was fitted."
    return None


def _identified(layer: LayerFile) -> LayerFile:
    """With its absolute path, and a digest of its content."""
    path, digest = local_path(layer.path), hashlib.sha256()
    files = (
        sorted(path.rglob("*")) if path.is_dir() else [path, *map(path.with_suffix, _COMPANIONS)]
    )
    for file in filter(Path.is_file, files):
        size = file.stat().st_size
        digest.update(size.to_bytes(8))
        try:
            with file.open("rb") as content:
                for start in range(0, size, max(_BLOCK_BYTES, size // _BLOCKS)):
                    content.seek(start)
                    digest.update(content.read(_BLOCK_BYTES))
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}. Check its rights.") from None
    return dataclasses.replace(layer, path=str(path), fingerprint=digest.hexdigest()[:32])
