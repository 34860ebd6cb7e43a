"""What a user should know about a fitted covariance, in plain words."""

from hlr_explorer.estimation.parameter_space import SMOOTHNESS_BOUNDS
from hlr_explorer.estimation.scales import Scales
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.wording import length, number


def covariance_warnings(
    covariance: Covariance,
    errors: dict[str, float | None],
    on_bounds: set[str],
    known: dict[str, float],
    scales: Scales,
    unit: str,
) -> list[str]:
    """Parameters on their bounds, and what the region is too small or too sparse to show."""
    notes = [_bound(name, covariance, scales, unit) for name in errors if name in on_bounds]
    reach = covariance.practical_range
    if reach < scales.spacing or covariance.sill < 0.01 * covariance.nugget:
        notes.append(
            "The readings show next to no spatial dependence at their spacing, so the range and "
            "the smoothness mean little."
        )
    elif reach > scales.extent:
        notes.append(
            f"The practical range, {length(reach, unit)}, is beyond the region's size of "
            f"{length(scales.extent, unit)}, so it is an extrapolation. A trend or a larger region "
            "may help."
        )
    longest = [name for name, each in covariance.parameters.items() if each.role == "length"][-1]
    vague = (errors[longest] or float("inf")) > 0.3 * covariance.values[longest]
    if vague and reach > scales.extent / 5 and not {"sill", longest} & set(known):
        notes.append(
            "Sill and range are not separately identifiable: a larger sill with a longer range "
            "fits almost as well. Predictions hardly depend on which pair is used."
        )
    return notes


def _bound(name: str, covariance: Covariance, scales: Scales, unit: str) -> str:
    value, role = covariance.values[name], covariance.parameters[name].role
    if role == "nugget" and value == 0:
        return (
            "The nugget is on its bound of 0: the data show no measurement noise. "
            "It has no standard error."
        )
    reason = "the data do not pin it down"
    if role == "smoothness":
        smooth = value > sum(SMOOTHNESS_BOUNDS) / 2
        reason = f"the data would allow a field even {'smoother' if smooth else 'rougher'}"
    elif role == "length" and value > scales.extent:
        reason = "the variogram never levels off within the region"
    elif role == "share":
        reason = "one scale describes the data as well as two"
    label = covariance.parameters[name].label.lower()
    shown = length(value, unit) if role == "length" else number(value)
    return f"The {label} is on its bound, at {shown}: {reason}. It has no standard error."
