"""A fitted covariance as other tools spell it. The table is in docs/conventions.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hlr_explorer.data.metric import EARTH_RADIUS_KM, KM_PER_DEGREE, Metric
from hlr_explorer.estimation.result import Fit
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.matern import Matern

_GPGP_SMOOTHEST = 8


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
    lines: Callable[[Covariance, Metric], list[str]]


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
    if fit.blend is not None:
        notes.append("# This is the leading model alone: no average, and a spread that is even.")
    if fit.analysis.source and fit.analysis.source.noise_sd:
        notes.append("# The square of each reading's known error must be added to its nugget.")
    return "\n".join(notes + TOOLS[tool].lines(fit.covariance, fit.metric)) + "\n"


def _gstools(covariance: Covariance, metric: Metric) -> list[str]:
    if metric.kind == "sphere":
        shared = ["latlon=True", f"geo_scale={EARTH_RADIUS_KM:g}"]
        position = "pos = (y, x)  # latitude first"
    else:
        shared = ["dim=2"]
        position = f"pos = ({', '.join(_plane_axes(metric))})"
    if covariance.ratio != 1:
        angle = math.radians(90 - covariance.azimuth)
        shared += [f"anis={covariance.ratio:.10g}", f"angles={angle:.10g}"]
    lines, parts = ["import gstools as gs", "", position], covariance.parts
    if len(parts) == 1:
        return lines + _gstools_part(
            "model", parts[0], [f"nugget={covariance.nugget:.10g}", *shared]
        )
    names = [f"part{number}" for number in range(1, len(parts) + 1)]
    for name, part in zip(names, parts, strict=True):
        lines += _gstools_part(name, part, shared)
    total = f"model = gs.SumModel({', '.join(names)}, nugget={covariance.nugget:.10g})"
    return [*lines, "# A sum needs GSTools 1.7 or later.", total]


def _gstools_part(name: str, part: Matern, others: list[str]) -> list[str]:
    settings = [f"var={part.sill:.10g}", f"len_scale={part.range / math.sqrt(2):.10g}"]
    if part.smoothness >= 0.2:
        return _call(f"{name} = gs.Matern", [*settings, f"nu={part.smoothness:.10g}", *others])
    return [
        *_call(f"{name} = gs.Matern", settings + others),
        f"{name}.set_arg_bounds(nu=[0.0, 30.0])  # GSTools stops at 0.2 unless told",
        f"{name}.nu = {part.smoothness:.10g}",
    ]


def _gstat(covariance: Covariance, metric: Metric) -> list[str]:
    lines = ["library(gstat)", "", *_coordinates(R, metric)]
    for index, part in enumerate(covariance.parts):
        settings = [
            f"psill = {part.sill:.10g}",
            'model = "Mat"',
            f"range = {1 / part.decay:.10g}",
            "add.to = model" if index else f"nugget = {covariance.nugget:.10g}",
            f"kappa = {part.smoothness:.10g}",
        ]
        if part.ratio != 1:
            settings.append(f"anis = c({part.azimuth:.10g}, {part.ratio:.10g})")
        lines += _call("model <- vgm", settings)
    return lines


def _gpgp(covariance: Covariance, metric: Metric) -> list[str]:
    if not isinstance(covariance, Matern):
        return _no_sums("GpGp")
    settings = [
        f"variance = {covariance.sill:.10g}",
        f"range = {1 / covariance.decay:.10g}",
        f"smoothness = {covariance.smoothness:.10g}",
        f"nugget = {covariance.nugget / covariance.sill:.10g}",
    ]
    capped = [
        f"# GpGp takes any smoothness above {_GPGP_SMOOTHEST} as {_GPGP_SMOOTHEST}, "
        "so it will not give this covariance."
    ]
    return [
        *(capped if covariance.smoothness > _GPGP_SMOOTHEST else []),
        "library(GpGp)",
        "",
        *_coordinates(R, metric),
        *_stretch(R, covariance),
        'covfun_name <- "matern_isotropic"',
        "# GpGp's nugget is a share of the variance.",
        *_call("covparms <- c", settings),
    ]


def _gpboost(covariance: Covariance, metric: Metric) -> list[str]:
    if not isinstance(covariance, Matern):
        return _no_sums("GPBoost")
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


def _scikit_learn(covariance: Covariance, metric: Metric) -> list[str]:
    terms = [
        f'kernel {"+=" if index else "="} ConstantKernel({part.sill:.10g}, "fixed")'
        f' * Matern({part.range:.10g}, "fixed", nu={part.smoothness:.10g})'
        for index, part in enumerate(covariance.parts)
    ]
    return [
        "import numpy as np",
        "from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel",
        "",
        *_coordinates(PYTHON, metric),
        *_stretch(PYTHON, covariance),
        *terms,
        f'kernel += WhiteKernel({covariance.nugget:.10g}, "fixed")',
    ]


TOOLS = {
    "GSTools": Tool(PYTHON, _gstools),
    "gstat": Tool(R, _gstat),
    "GpGp": Tool(R, _gpgp),
    "GPBoost": Tool(PYTHON, _gpboost),
    "scikit-learn": Tool(PYTHON, _scikit_learn),
}


def _no_sums(tool: str) -> list[str]:
    return [f"# {tool} cannot express a sum of two scales. GSTools, gstat and scikit-learn can."]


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


def _stretch(dialect: Dialect, covariance: Covariance) -> list[str]:
    """Lines that turn and stretch `coords`, for a tool with no azimuth of its own."""
    if covariance.ratio == 1:
        return []
    vector, times = ("c({})", "%*%") if dialect is R else ("[{}]", "@")
    axes = [vector.format(f"{east:.10g}, {north:.10g}") for east, north in covariance.stretch()]
    return [
        "# Turned and stretched, which takes the anisotropy out. Treat new places alike.",
        f"coords {dialect.assign} coords {times} {dialect.bind.format(', '.join(axes))}",
    ]
