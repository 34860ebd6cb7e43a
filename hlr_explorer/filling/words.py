"""What was chosen and why, and the error to expect, each in a sentence."""

from collections.abc import Iterable

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.blend import Blend
from hlr_explorer.estimation.result import Fit
from hlr_explorer.filling.candidates import label
from hlr_explorer.filling.trials import Trial, Trials
from hlr_explorer.wording import length, quantity

TOO_FEW = "The readings are too few to hide any and compare models, so the simplest was fitted."


def reason(
    trials: Trials,
    winners: list[tuple[float, Trial]],
    blend: Blend,
    field: Field,
    offered: Iterable[str],
) -> str:
    """Why these models, and which of the `offered` covariates they do without."""
    hidden = f"{len(trials.patch):,} hidden readings"
    if trials.width:
        hidden += f" in patches about {length(trials.width, field.metric.unit)} wide"
    if len(winners) == 1:
        text = (
            f"No other model was clearly better at {hidden} than {label(winners[0][1].analysis)}."
        )
    else:
        parts = "; ".join(f"{weight:.0%} {label(trial.analysis)}" for weight, trial in winners)
        text = f"An average of {len(winners)} models was best at {hidden}: {parts}."
    used = winners[0][1].analysis.preparation.covariates
    if idle := [name for name in offered if name not in used]:
        text += f" Left out, as no help: {', '.join(idle)}."
    return text + " Intervals widen where the field is rough." * blend.spread.varies


def expectation(fit: Fit) -> str | None:
    """The error on readings that played no part in the choice, beside inverse distance's."""
    if fit.blend is None or (expected := fit.blend.expected) is None:
        return None
    ours, theirs = (
        quantity(float(f"{rmse:.3g}"), fit.units)
        for rmse in (expected.rmse, expected.inverse_distance_rmse)
    )
    return (
        f"Expect an error (RMSE) of about {ours}, against {theirs} by inverse distance. That is "
        f"from {expected.n:,} readings that played no part in the choice, of which the 95% "
        f"intervals held {expected.coverage:.0%}."
    )


def about_choice(fit: Fit) -> list[str]:
    """Why a model was chosen, and what error to expect of it; nothing for any other model."""
    return [] if fit.blend is None else list(filter(None, [fit.blend.reason, expectation(fit)]))
