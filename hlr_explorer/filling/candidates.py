"""The models that are worth trying on some readings, and their names in plain words."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from hlr_explorer.data.field import Field
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.filling.patches import FEW
from hlr_explorer.filling.trials import with_preparation
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.model.transforms import TRANSFORMS

# What can be left to the choice, or given.
SETTINGS = ("family", "weighting", "anisotropic", "trend", "transform", "approximation")
# The fewest places that can show a smoothness, a direction, and two scales.
_FOR_SMOOTHNESS, _FOR_DIRECTION, _FOR_TWO_SCALES = 80, 60, 500
# With more readings, the near ones say all that a trend could. It would only shorten the range.
_FOR_TREND = 20_000
_SKEWED = 0.7


def simplest(analysis: Analysis, given: Collection[str], places: int) -> Analysis:
    """The first candidate: what was given, and otherwise the plainest that usually does."""
    fixed = dict(analysis.fixed)
    if "family" not in given:
        plain = "matern" if places >= _FOR_SMOOTHNESS or "smoothness" in fixed else "exponential"
        analysis = _with_family(analysis, plain) or analysis
    if "weighting" not in given:
        analysis = replace(analysis, weighting="points" if places <= FEW else "scales")
    if "approximation" not in given:
        analysis = replace(analysis, approximation=Approximation("nn", 24, 1))
    if "anisotropic" not in given and not fixed.keys() & {"azimuth", "ratio"}:
        analysis = replace(analysis, anisotropic=False)
    plainest = {"trend": "constant", "transform": "none"}
    return with_preparation(analysis, **{k: v for k, v in plainest.items() if k not in given})


def preparations(
    field: Field, analysis: Analysis, given: Collection[str]
) -> Iterator[dict[str, str]]:
    """Changes of the transform and of the trend, to be tried one after the other."""
    # A fixed sill or nugget is in the units of the values as they are.
    if "transform" not in given and not dict(analysis.fixed).keys() & {"sill", "nugget"}:
        departures = field.values - field.values.mean()
        if abs(np.mean(departures**3)) > _SKEWED * np.mean(departures**2) ** 1.5:
            is_positive = field.values.min() > 0 and np.mean(departures**3) > 0
            yield {"transform": "log" if is_positive else "shifted-log"}
    if "trend" not in given and field.n <= _FOR_TREND:
        yield {"trend": "linear"}


def covariances(
    field: Field, base: Analysis, given: Collection[str], places: int, single: bool
) -> Iterator[Analysis]:
    """The other covariances. `single` says that the targets lie among the readings."""
    families = [base]
    if "family" not in given:
        names = ["matern", "exponential", *(["two-scale"] if places >= _FOR_TWO_SCALES else [])]
        others = (_with_family(base, name) for name in names if name != base.family)
        families += filter(None, others)
    yield from families[1:]
    if "weighting" not in given and single and base.weighting == "scales":
        yield replace(base, weighting="points")
    if "anisotropic" in given or base.anisotropic or places < _FOR_DIRECTION:
        return
    try:
        field.local_plane()
    except InputError:
        return
    yield from (
        replace(each, anisotropic=True) for each in families[: 1 if places <= FEW else None]
    )


def label(analysis: Analysis) -> str:
    """Such as "anisotropic Matérn, weighted by scale"."""
    preparation, family = analysis.preparation, FAMILIES[analysis.family].label
    family = family if family.startswith(("Matérn", "Whittle")) else family.lower()
    words = [f"anisotropic {family}" if analysis.anisotropic else family]
    if preparation.transform != "none":
        words.append(f"{TRANSFORMS[preparation.transform].label.lower()} transform")
    if preparation.trend != "constant":
        words.append("zero mean" if preparation.trend == "none" else f"{preparation.trend} trend")
    if preparation.covariates:
        words.append(f"with {' and '.join(preparation.covariates)}")
    return ", ".join(words + ["weighted by scale"] * (analysis.weighting == "scales"))


def _with_family(analysis: Analysis, family: str) -> Analysis | None:
    """None if a fixed value would be lost."""
    other = analysis.with_family(family)
    return other if other.fixed == analysis.fixed else None
