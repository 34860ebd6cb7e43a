"""The families that a fit can be asked for."""

from dataclasses import dataclass

from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.matern import Matern
from hlr_explorer.model.two_scale import TwoScale


@dataclass(frozen=True)
class Family:
    """A kind of covariance with its smoothness set, or left to the fit if that is None."""

    label: str
    smoothness: float | None
    help: str
    kind: type[Covariance] = Matern


FAMILIES = {
    "exponential": Family("Exponential", 0.5, "Rough, like most soil-moisture maps."),
    "whittle": Family("Whittle", 1.0, "A little smoother than the exponential."),
    "matern32": Family("Matérn 3/2", 1.5, "Smooth, with a slope everywhere."),
    "matern52": Family("Matérn 5/2", 2.5, "Very smooth, like model output or a resampled map."),
    "matern": Family("Matérn", None, "Lets the data say how rough the field is."),
    "two-scale": Family(
        "Two scales", None, "Fine detail on top of a wide pattern, each with its range.", TwoScale
    ),
}

# Of every kind, by name. Where kinds share a name, the first one describes it.
PARAMETERS = {
    name: parameter
    for family in reversed(FAMILIES.values())
    for name, parameter in family.kind.parameters.items()
}
