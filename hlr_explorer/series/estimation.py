"""Fit a series in stages: the lasting pattern, each day's activity, and the anomalies."""

import time
from collections.abc import Mapping

import numpy as np

from hlr_explorer.errors import InputError, require_choice
from hlr_explorer.progress import Progress, Report, part, silent
from hlr_explorer.series.activity import departure, roughness
from hlr_explorer.series.archive import Archive
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.kriging import anomalies_of
from hlr_explorer.series.lasting import Pattern, has_lasting_pattern, levels_of
from hlr_explorer.series.likelihood import Hierarchies, sample_by_scale
from hlr_explorer.series.result import Plain, SeriesFit
from hlr_explorer.series.search import Bounds, maximise
from hlr_explorer.series.series import Series

_HIERARCHIES, _WIDTH = 2500, 24
_HIERARCHIES_A_DAY = 80
# The plain model sees this many readings of a day, and needs days with ten times as many.
_COARSE = 24
_LASTING = ("lasting_sill", "lasting_range", "lasting_smoothness")
# Parts that can be left out: each one's variance, and the parameters that go with it.
_OPTIONAL = (_LASTING, ("local_sill", "local_range", "local_duration"), ("new_sill", "new_range"))


def fit_series(
    series: Series, fix: Mapping[str, float] | None = None, seed: int = 0, report: Report = silent
) -> SeriesFit:
    """The model of a series. `fix` holds parameters of `SpaceTime` at given values."""
    began, rng, fix = time.perf_counter(), np.random.default_rng(seed), _checked(fix or {})
    if np.count_nonzero(series.coverage) < 2:
        raise InputError("All the readings are at one time. Leave out --all-times and --time.")
    changes = np.abs(series.values - series.places.values[series.place]).max()
    if series.n >= 2 * series.places.n and changes <= 1e-12 * np.abs(series.values).max():
        raise InputError("No place's readings change over time. Choose one time with --select.")
    centre, pattern = float(series.values.mean()), None
    if has_lasting_pattern(series) and not {*_LASTING, "site_variance"} & set(fix):
        report(Progress("Finding each place's lasting pattern"))
        pattern = _fit_pattern(levels_of(series, centre), rng)
    archive = anomalies_of(series, centre, pattern).shuffled(rng)

    # Days take turns at random, so that hierarchies reach both ways in time, and over long lags.
    turns = rng.permutation(archive.days)
    sample = Hierarchies.of(
        archive, sample_by_scale(archive, _HIERARCHIES, rng, turns), turns, _WIDTH
    )
    daily = sample_by_scale(archive, _HIERARCHIES_A_DAY * archive.days, rng)
    alone = Hierarchies.of(archive, daily, np.zeros_like(turns), 16)
    covariance = _start(archive, with_pattern=pattern is None).but(**fix)
    for steps, share in ((4, (0.05, 0.45)), (10, (0.45, 0.95))):
        activity = roughness(alone, covariance)
        covariance, bounds = _without_idle_parts(covariance, _bounds(archive), fix)
        covariance, converged = maximise(
            sample, covariance, activity, bounds, steps, part(report, *share)
        )
    places = series.places
    return SeriesFit(
        places.source,
        places.region,
        series.fingerprint,
        places.variable,
        places.metric.unit,
        series.timeline,
        series.n,
        len(series.times),
        centre,
        pattern.covariance if pattern else None,
        covariance,
        activity,
        None if fix else _fit_plain(archive, turns, activity, rng),
        sample.loglik(covariance, activity) / len(sample.readings),
        converged,
        time.perf_counter() - began,
    )


def _checked(fix: Mapping[str, float]) -> dict[str, float]:
    most = {"time_power": 2, "interaction": 1, "response": 1}
    for name, value in fix.items():
        require_choice("parameter", name, vars(SpaceTime()))
        may_vanish = name.endswith(("sill", "variance", "nugget", "interaction", "response"))
        low, high = 1.5 * (name == "tail"), most.get(name, 15 if "smooth" in name else 1e300)
        if not low <= value <= high or not (value or may_vanish):
            raise InputError(f"The {name} cannot be {value:g}. See the manual's page on series.")
    return {name: float(value) for name, value in fix.items()}


def _steps(archive: Archive) -> tuple[float, float]:
    """The usual time between days, and the span of all."""
    ends = archive.ends if archive.days > 1 else np.array([0.0, np.ptp(archive.times) or 1.0])
    return float(np.median(np.diff(ends))), float(np.ptp(ends))


def _bounds(archive: Archive) -> Bounds:
    (spacing, extent), (step, span) = archive.scales, _steps(archive)
    variance = float(np.mean(archive.values**2))
    by_ending = {
        ("sill", "variance", "nugget"): (1e-6 * variance, 100 * variance),
        ("range",): (spacing / 4, 30 * extent),
        ("duration",): (step / 10, 10 * span),
        ("smoothness",): (0.15, 2.5),
        ("time_power",): (0.3, 2.0),
        # With this tail, any interaction is valid in the three dimensions of the sphere.
        ("tail",): (1.5, 30.0),
        ("interaction", "response"): (0.02, 1.0),
    }
    names = vars(SpaceTime())
    return {n: ends for ending, ends in by_ending.items() for n in names if n.endswith(ending)}


def _start(archive: Archive, with_pattern: bool) -> SpaceTime:
    (spacing, extent), (step, _) = archive.scales, _steps(archive)
    variance = float(np.mean(archive.values**2))
    return SpaceTime(
        lasting_sill=variance / 10 * with_pattern,
        lasting_range=extent / 5,
        site_variance=variance / 100,
        sill=0.6 * variance,
        range=extent / 5,
        duration=2 * step,
        interaction=0.3,
        local_sill=variance / 20,
        local_range=2 * spacing,
        local_duration=4 * step,
        new_sill=variance / 10,
        new_range=extent / 10,
        nugget=variance / 50,
    )


def _without_idle_parts(
    covariance: SpaceTime, bounds: Bounds, fix: Mapping[str, float]
) -> tuple[SpaceTime, Bounds]:
    """The covariance without parts of no account, and the bounds of what is left to search."""
    idle = [
        names
        for names in _OPTIONAL
        if getattr(covariance, names[0]) <= (0 if names[0] in fix else covariance.variance / 5000)
    ]
    settled = {*fix, *(name for names in idle for name in names)}
    free = {name: ends for name, ends in bounds.items() if name not in settled}
    return covariance.but(**{names[0]: 0.0 for names in idle}), free


def _fit_pattern(levels: Archive, rng: np.random.Generator) -> Pattern:
    variance, shuffled = float(np.mean(levels.values**2)), levels.shuffled(rng)
    start = SpaceTime(variance, levels.scales[1] / 8, site_variance=variance / 20)
    sample = Hierarchies.of(
        shuffled, sample_by_scale(shuffled, 2000, rng), np.zeros(1, int), _WIDTH
    )
    bounds = {name: _bounds(levels)[name] for name in (*_LASTING, "site_variance")}
    return Pattern(levels, maximise(sample, start, Activity(), bounds, 15)[0])


def _fit_plain(
    archive: Archive, turns: np.ndarray, rough: Activity, rng: np.random.Generator
) -> Plain | None:
    """The model for wide gaps, if there can be any, and days differ enough to call for it."""
    weight = min(1.0, 2 * float(np.var(np.log(rough.levels))))
    if weight < 0.1 or np.diff(archive.firsts).max() < 10 * _COARSE:
        return None
    coarse = np.flatnonzero(archive.ranks < _COARSE)
    coarse = np.sort(rng.permutation(coarse)[:_HIERARCHIES])
    activity, start = departure(archive, 1.5 * _steps(archive)[0]), _start(archive, False)
    start = SpaceTime(
        sill=start.variance,
        range=start.range,
        duration=start.duration,
        tail=10,
        nugget=start.nugget,
    )
    names = ("sill", "range", "smoothness", "duration", "nugget")
    bounds = {name: _bounds(archive)[name] for name in names}
    sample = Hierarchies.of(archive, coarse, turns, 16)
    return Plain(maximise(sample, start, activity, bounds, 10)[0], activity, weight)
