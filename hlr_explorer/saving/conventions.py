"""A fitted covariance as other tools spell it. The table is in docs/conventions.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hlr_explorer.data.metric import EARTH_RADIUS_KM, KM_PER_DEGREE, Metric
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.matern import Matern


@dataclass(frozen=True)
class Dialect:
    """How a language assigns a name, binds columns into a matrix, and names a function."""

    language: str
    assign: str
    bind: str
    prefix: str


PYTHON = Dialect("python", "=", "np.column_stack([{}])", "np.")
R = Dialect("r", "<-", "cbind({})", "")


@dataclass(frozen=True)
class Tool:
    """Another program, and the lines that give it a covariance."""

    dialect: Dialect
    lines: Callable[[Matern, Metric], list[str]]


def convention(fit: Fit, tool: str) -> str:
    """Code that builds the fit's covariance in one of `TOOLS`, for arrays x and y of places."""
    places = "as in the data" if fit.metric.kind == "plane" else "longitude and latitude"
    if fit.metric.projection is not None:
        places += " (convert them from the data's projection)"
    transform = fit.analysis.preparation.transform
    values = "values" if transform == "none" else f"{transform} transformed values"
    notes = [
        f"# The covariance of the {values}, about their trend.",
        # The unit comes from a file. Its repr has no line break that could end the comment.
        f"# x and y are {places}; distances are in {fit.metric.unit!r}.",
    ]
    return "\n".join(notes + TOOLS[tool].lines(fit.covariance, fit.metric)) + "\n"


def _gstools(covariance: Matern, metric: Metric) -> list[str]:
    settings = [
        f"var={covariance.sill:.10g}",
        f"len_scale={covariance.range / math.sqrt(2):.10g}",
        f"nu={covariance.smoothness:.10g}",
        f"nugget={covariance.nugget:.10g}",
    ]
    if metric.kind == "sphere":
        settings += ["latlon=True", f"geo_scale={EARTH_RADIUS_KM:g}"]
        position = "pos = (y, x)  # latitude first"
    else:
        settings.append("dim=2")
        position = f"pos = ({', '.join(_plane_axes(metric))})"
    if covariance.ratio != 1:
        angle = math.radians(90 - covariance.azimuth)
        settings += [f"anis={covariance.ratio:.10g}", f"angles={angle:.10g}"]
    lines = ["import gstools as gs", "", position]
    if covariance.smoothness >= 0.2:
        return [*lines, *_call("model = gs.Matern", settings)]
    smoothness = settings.pop(2)
    return [
        *lines,
        *_call("model = gs.Matern", settings),
        "model.set_arg_bounds(nu=[0.0, 30.0])  # GSTools stops at 0.2 unless told",
        f"model.{smoothness.replace('=', ' = ')}",
    ]


def _gstat(covariance: Matern, metric: Metric) -> list[str]:
    settings = [
        f"psill = {covariance.sill:.10g}",
        'model = "Mat"',
        f"range = {_bessel_range(covariance):.10g}",
        f"nugget = {covariance.nugget:.10g}",
        f"kappa = {covariance.smoothness:.10g}",
    ]
    if covariance.ratio != 1:
        settings.append(f"anis = c({covariance.azimuth:.10g}, {covariance.ratio:.10g})")
    return ["library(gstat)", "", *_coordinates(R, metric), *_call("model <- vgm", settings)]


def _gpgp(covariance: Matern, metric: Metric) -> list[str]:
    settings = [
        f"variance = {covariance.sill:.10g}",
        f"range = {_bessel_range(covariance):.10g}",
        f"smoothness = {covariance.smoothness:.10g}",
        f"nugget = {covariance.nugget / covariance.sill:.10g}",
    ]
    return [
        "library(GpGp)",
        "",
        *_coordinates(R, metric),
        *_stretch(R, covariance),
        'covfun_name <- "matern_isotropic"',
        "# GpGp's nugget is a share of the variance.",
        *_call("covparms <- c", settings),
    ]


def _gpboost(covariance: Matern, metric: Metric) -> list[str]:
    settings = [
        "gp_coords=coords",
        'cov_function="matern"',
        f"cov_fct_shape={covariance.smoothness:.10g}",
    ]
    # GPBoost divides by the nugget, so it cannot be zero.
    nugget = max(covariance.nugget, 1e-10 * covariance.sill)
    return [
        "import gpboost as gpb",
        "import numpy as np",
        "",
        *_coordinates(PYTHON, metric),
        *_stretch(PYTHON, covariance),
        *_call("model = gpb.GPModel", settings),
        "# The nugget (which must be above zero), the sill and the range.",
        f"cov_pars = np.array([{nugget:.10g}, {covariance.sill:.10g}, {covariance.range:.10g}])",
    ]


def _scikit_learn(covariance: Matern, metric: Metric) -> list[str]:
    return [
        "import numpy as np",
        "from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel",
        "",
        *_coordinates(PYTHON, metric),
        *_stretch(PYTHON, covariance),
        f'kernel = ConstantKernel({covariance.sill:.10g}, "fixed")',
        f'kernel *= Matern({covariance.range:.10g}, "fixed", nu={covariance.smoothness:.10g})',
        f'kernel += WhiteKernel({covariance.nugget:.10g}, "fixed")',
    ]


TOOLS = {
    "GSTools": Tool(PYTHON, _gstools),
    "gstat": Tool(R, _gstat),
    "GpGp": Tool(R, _gpgp),
    "GPBoost": Tool(PYTHON, _gpboost),
    "scikit-learn": Tool(PYTHON, _scikit_learn),
}


def _bessel_range(covariance: Matern) -> float:
    """The range of tools that put h / range itself into K_ν."""
    return covariance.range / math.sqrt(2 * covariance.smoothness)


def _call(function: str, settings: list[str]) -> list[str]:
    # R allows no comma after the last argument.
    return [f"{function}(", ",\n".join(f"    {setting}" for setting in settings), ")"]


def _plane_axes(metric: Metric) -> list[str]:
    if metric.kind == "plane":
        return ["x", "y"]
    east = KM_PER_DEGREE * math.cos(math.radians(metric.middle_latitude))
    return [f"{east:.10g} * x", f"{KM_PER_DEGREE:g} * y"]


def _coordinates(dialect: Dialect, metric: Metric) -> list[str]:
    """Lines that set `coords` to the positions of `Metric.positions`."""
    if metric.kind != "sphere":
        return [f"coords {dialect.assign} {dialect.bind.format(', '.join(_plane_axes(metric)))}"]
    axes = "{0}cos(lat) * {0}cos(lon), {0}cos(lat) * {0}sin(lon), {0}sin(lat)"
    return [
        f"lon {dialect.assign} x * {dialect.prefix}pi / 180",
        f"lat {dialect.assign} y * {dialect.prefix}pi / 180",
        "# Points in space, so that distances are chords of the globe.",
        f"coords {dialect.assign} {EARTH_RADIUS_KM:g} * "
        + dialect.bind.format(axes.format(dialect.prefix)),
    ]


def _stretch(dialect: Dialect, covariance: Matern) -> list[str]:
    """Lines that turn and stretch `coords`, for a tool with no azimuth of its own."""
    if covariance.ratio == 1:
        return []
    vector, times = ("c({})", "%*%") if dialect is R else ("[{}]", "@")
    axes = [vector.format(f"{east:.10g}, {north:.10g}") for east, north in covariance.stretch()]
    return [
        "# Turned and stretched, which takes the anisotropy out. Treat new places alike.",
        f"coords {dialect.assign} coords {times} {dialect.bind.format(', '.join(axes))}",
    ]
