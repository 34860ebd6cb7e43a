"""The average of a day's map over an area, with an interval that counts shared errors."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.areas import cell_areas
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Template
from hlr_explorer.data.shapes import Shapes, read_shapes
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.zones import Zones
from hlr_explorer.series.kriging import WIDTH, Kriging
from hlr_explorer.series.targets import Schedule

_PAIRS = 300


@dataclass(frozen=True, eq=False)
class Area:
    """Some targets, with weights that add up to 1, and the columns that name the area."""

    members: Integers
    weights: Floats
    attributes: dict[str, object]


def areas_of(field: Field, schedule: Schedule, request: Request) -> list[Area]:
    """The areas to average over: a request's zones, or else its one area or the whole map."""
    if request.question is None:
        return []
    if schedule.paired:
        if request.zones is None and request.question.area is None:
            return []
        raise InputError("An average needs a map of each day. Leave the times out of the targets.")
    x, y, grid = schedule.places.x, schedule.places.y, schedule.grid
    sizes = np.isfinite(x + y).astype(float)
    if schedule.places.masked is not None:
        sizes *= ~schedule.places.masked
    if grid is not None and sizes.all():
        sizes = sizes * cell_areas(field, Template(grid, field.crs), *grid.cells(x, y))

    def area(inside: np.ndarray, attributes: dict[str, object]) -> Area:
        members = np.flatnonzero(inside & (sizes > 0))
        return Area(members, sizes[members] / sizes[members].sum(), attributes)

    if request.zones is not None:
        shapes = read_shapes(request.zones).placed(field.crs, field.bounds)
        reserved = {
            name: np.zeros(len(shapes.polygons)) for name in ("mean", "sd", "lower", "upper")
        }
        return [
            area(_only(shapes, n).holding(x, y) == 0, {k: row[k] for k in row if k not in reserved})
            for n, row in enumerate(Zones(shapes, reserved).rows())
        ]
    region = request.question.area
    inside = sizes > 0 if region is None else field.placed(region).contains(x, y, field.in_degrees)
    if not (inside & (sizes > 0)).any():
        raise InputError("The area to average over holds no part of the map. Choose another.")
    return [area(inside, {})]


def _only(shapes: Shapes, number: int) -> Shapes:
    return dataclasses.replace(shapes, polygons=shapes.polygons[[number]])


def variance_of_sum(kriging: Kriging, positions: Floats, time: float, sds: Floats) -> float:
    """The variance of a sum of errors with these sds, from all pairs of them or from a sample."""
    count = len(sds)
    if count < 2:
        return float(np.sum(sds**2))
    if count * (count - 1) <= 2 * _PAIRS:
        first, second = np.triu_indices(count, 1)
    else:
        rng = np.random.default_rng(0)
        first = rng.integers(count, size=_PAIRS)
        second = (first + rng.integers(1, count, size=_PAIRS)) % count
    correlations = _correlations(kriging, positions[first], positions[second], time)
    products = sds[first] * sds[second]
    shared = np.sum(products * correlations) / max(products.sum(), 1e-300)
    return float(np.sum(sds**2) + max(shared, 0) * (sds.sum() ** 2 - np.sum(sds**2)))


def _correlations(kriging: Kriging, first: Floats, second: Floats, time: float) -> Floats:
    """Between the errors at pairs of places, given the neighbours of both.

    With every reading at 0 and a reading of 1 at the second place, the mean at the first is
    the slope of one error on the other. The share of its variance that goes is ρ².
    """
    archive, fit, times = kriging.archive, kriging.fit, np.full(len(first), time)
    width = len(archive.values) if kriging.is_exact else WIDTH * 2 // 3
    both = np.sort(np.hstack([archive.neighbours(end, times, width) for end in (first, second)]))
    both[:, 1:][both[:, 1:] == both[:, :-1]] = -1
    used, inverse = np.unique(np.maximum(both, 0), return_inverse=True)
    chosen = np.where(both < 0, -1, inverse.reshape(both.shape)).astype(np.int32)
    partners = np.arange(len(used), len(used) + len(first), dtype=np.int32)
    errors = np.append(archive.errors[used], 0 * times) if len(archive.errors) else archive.errors
    near = dataclasses.replace(
        archive,
        times=np.append(archive.times, time),
        step=np.append(archive.step[used], np.full(len(first), len(archive.times), np.int32)),
        positions=np.vstack([archive.positions[used], second]),
        values=np.append(np.zeros(len(used)), np.ones(len(first))),
        errors=errors,
    )
    model = fit.plain if fit.plain is not None and fit.plain.weight > 0.5 else fit
    given = model.covariance, model.activity, first, times
    _, before = near.condition(*given, chosen)
    slope, after = near.condition(*given, np.column_stack([chosen, partners]))
    return np.nan_to_num(np.sign(slope) * np.sqrt(np.clip(1 - after / before, 0, 1)))
