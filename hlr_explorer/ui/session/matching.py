"""Whether a result belongs to the data and the settings that are chosen."""

from dataclasses import replace
from typing import Literal

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.likelihood.defaults import resolve
from hlr_explorer.ui.session.loading import Loaded

Mismatch = Literal["", "data", "settings"]


def same_file(first: Analysis, second: Analysis) -> bool:
    """Whether two analyses read the same things from the same source."""
    same_columns = first.preparation.covariates == second.preparation.covariates
    return same_columns and first.source == second.source


def same_data(first: Analysis, second: Analysis) -> bool:
    """Whether two analyses are of the same points, covariates included."""
    return same_file(first, second) and first.region == second.region


def mismatch(fit: Fit, analysis: Analysis, loaded: Loaded | None) -> Mismatch:
    """What differs between a fit and some settings with their data: nothing, or the graver."""
    if loaded is None:
        return "data"
    if not (same_data(fit.analysis, analysis) if loaded.thinned else _is_of(fit, loaded.field)):
        return "data"
    made = fit.analysis
    if not _allows(analysis.approximation, made.approximation, loaded.field):
        return "settings"
    rest = replace(made, source=analysis.source, region=analysis.region)
    return "" if replace(rest, approximation=analysis.approximation) == analysis else "settings"


def is_test_of(test: Fit, fit: Fit) -> bool:
    """Whether a fit was made just as another, but for the readings that it held out."""
    own, other = test.analysis, fit.analysis
    if (test.blend is None) != (fit.blend is None) or own.region != other.region:
        return False
    # The second part of a fingerprint is of the covariates, which a choice may leave out.
    if test.fingerprint.partition("+")[0] != fit.fingerprint.partition("+")[0]:
        return False
    if fit.blend is not None:
        return own.source == other.source
    # The block and the order follow the number of points.
    used = other.approximation
    approximation = replace(own.approximation, block=used.block, order=used.order)
    return replace(own, holdout=other.holdout, approximation=approximation) == other


def _allows(wanted: Approximation, used: Approximation, field: Field) -> bool:
    """A block or an order that is left to the program may be whichever it took."""
    taken = {
        "rank": resolve(wanted, field).rank,
        "block": wanted.block or used.block,
        "order": used.order if wanted.order == "auto" else wanted.order,
    }
    return vars(wanted) | taken == vars(used)


def _is_of(fit: Fit, field: Field) -> bool:
    """By the readings themselves: a file may have changed, and a day has several spellings."""
    made, now = fit.analysis.source, field.source
    if made is None or now is None:
        return False
    if (made.path, made.crs, made.distance) != (now.path, now.crs, now.distance):
        return False
    if set(made.classes) != set(now.classes):
        return False
    return (fit.variable, fit.fingerprint) == (field.variable, field.fingerprint)
