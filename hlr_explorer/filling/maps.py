"""Choose a model for some targets, and predict them."""

from collections.abc import Collection

from hlr_explorer.data.field import Field
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.filling.choice import choose, with_covariates
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.request import Request
from hlr_explorer.progress import Report, part, silent


def best_map(
    field: Field,
    analysis: Analysis,
    request: Request,
    places: Places,
    given: Collection[str] = (),
    optional: Collection[str] | None = None,
    report: Report = silent,
    mapper: Mapper = on_all_cores,
) -> Product:
    """The answer to a request at its `places`. `given` and `optional` are as for `choose`."""
    if optional is None:
        optional = [layer.name for layer in field.layers]
    optional = [name for name in optional if name != request.on_layer]
    choosing = part(report, 0, 0.75)
    fit = choose(
        field,
        analysis,
        places,
        given=given,
        optional=optional,
        limits=request.limits,
        report=choosing,
    )
    field = with_covariates(field, fit.analysis.preparation.covariates)
    return request.answer(fit, field, places, part(report, 0.75, 1), mapper)
