"""The words by which a result names its data, its date and its model."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from hlr_explorer.data.field import Field
from hlr_explorer.data.memory import PREFIX
from hlr_explorer.data.reading.names import is_time
from hlr_explorer.data.region import Region
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.samples.season import SEASON
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.model.transforms import TRANSFORMS
from hlr_explorer.wording import date_text, number

_LONGEST_NAME = 80


@dataclass(frozen=True)
class Caption:
    """Three phrases for people, of which `date` may be empty, and a `stem` for a file's name."""

    data: str
    date: str
    model: str
    stem: str

    @property
    def subject(self) -> str:
        """The data and the date."""
        return _joined(self.data, self.date)

    @property
    def text(self) -> str:
        """All three."""
        return _joined(self.data, self.date, self.model)


def caption_of(fit: Fit) -> Caption:
    """The caption of a fit, and of all that is made from it."""
    caption = _caption(fit.analysis, fit.variable, fit.date)
    if fit.blend is None:
        return caption
    count = len(fit.blend.others) + 1
    lead = f"chosen: an average of {count} models, led by" if count > 1 else "chosen:"
    return replace(caption, model=f"{lead} {caption.model}")


def caption_of_data(analysis: Analysis, field: Field) -> Caption:
    """The caption that a fit of a field with these settings would have."""
    return _caption(analysis, field.variable, field.date)


def name_of(source: Source) -> str:
    """A sample's label, or the name of a file or of an object in memory."""
    if source.path == SEASON:
        return "Simulated season (60 days of swaths)"
    if sample := SAMPLES.get(source.path):
        return sample.label
    return PurePath(source.path.removeprefix(PREFIX)).name


def _caption(analysis: Analysis, variable: str, date: str | None) -> Caption:
    source = analysis.source or Source("")
    sample, name = source.path in (*SAMPLES, SEASON), name_of(source)
    if sample:
        name = name.partition(" (")[0]
    said = (sample and source.variable is None) or variable == name
    variable = "" if said else variable
    slices = [f"{key} {label}" for key, label in source.select if not (date and is_time(key))]
    errors = f"errors from {source.noise_sd}" if source.noise_sd else ""
    excluded = f"{len(source.exclude):,} excluded" if source.exclude else ""
    data = _joined(
        name, variable, *slices, *source.where, errors, _region(analysis.region), excluded
    )
    day = (date or "").removesuffix("T00:00:00")
    stem = _file_name(PurePath(name).stem[:_LONGEST_NAME], variable, *slices, day)
    return Caption(data, date_text(date) if date else "", _model(analysis), stem)


def _region(region: Region | None) -> str:
    if region is None:
        return ""
    if region.rings:
        return "within an outline"
    west, south, east, north = (
        number(edge, 7) for edge in (region.west, region.south, region.east, region.north)
    )
    return f"{west} to {east} by {south} to {north}"


def _model(analysis: Analysis) -> str:
    """The family, and whatever else departs from the plain defaults."""
    preparation, holdout = analysis.preparation, analysis.holdout
    trend, transform = preparation.trend, preparation.transform
    return _joined(
        FAMILIES[analysis.family].label,
        "weighted by scale" if analysis.weighting == "scales" else "",
        "anisotropic" if analysis.anisotropic else "",
        {"constant": "", "none": "no trend"}.get(trend, f"{trend} trend"),
        *(f"with {name}" for name in preparation.covariates),
        "" if transform == "none" else f"{TRANSFORMS[transform].label} transform",
        *(f"{name.replace('_', ' ')} fixed" for name, _ in analysis.fixed),
        f"{holdout.count:,} readings held out" if holdout else "",
        by=", ",
    )


def _joined(*parts: str, by: str = " · ") -> str:
    return by.join(filter(None, parts))


def _file_name(*parts: str) -> str:
    """Only such characters as every system takes."""
    words = (re.sub(r"[^\w.-]+", "-", part).strip("-.") for part in parts)
    return _joined(*words, by="_") or "data"
