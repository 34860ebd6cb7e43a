"""One description of a prediction, which the command line, Python and the app all fill in."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.data.crs import is_on_earth
from hlr_explorer.data.field import Field
from hlr_explorer.data.lattice import lattice_of
from hlr_explorer.data.region import Region
from hlr_explorer.data.shapes import Shapes, read_shapes
from hlr_explorer.errors import InputError
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction import layouts
from hlr_explorer.prediction.joint import Mapper, on_all_cores
from hlr_explorer.prediction.kriging import krige
from hlr_explorer.prediction.limits import LimitsChoice, checked_limits
from hlr_explorer.prediction.masks import MASKS, Mask, gridded
from hlr_explorer.prediction.places import Places, places_in_file, with_covariates
from hlr_explorer.prediction.product import Product
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question, summarise
from hlr_explorer.progress import Report, part, silent

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Request:
    """Predict `at` a file's points, at a `spacing`, `on_layer`'s grid, or else in the gaps.

    Attributes
    ----------
    at
        A path, or an object of pandas or xarray. `of` also takes a pair of x and y.
    mask
        One of `MASKS`, or a file. By default "auto", but "holes" for a model that `fill` did not
        choose. `outside` is "none".
    limits
        As `krige` takes them.
    zones
        A file of polygons to average over.
    """

    at: "Path | pd.DataFrame | None" = None
    spacing: float | None = None
    outside: bool = False
    exact: bool | None = None
    question: Question | None = None
    mask: FilePath | None = None
    limits: LimitsChoice | None = None
    zones: FilePath | None = None
    on_layer: str | None = None

    def __post_init__(self) -> None:
        if sum(place is not None for place in (self.at, self.spacing, self.on_layer)) > 1:
            raise InputError(
                "Say where to predict with only one of --at, --spacing and --on-layer."
            )
        if self.outside and (self.mask is not None or self.at is not None):
            other = "--at" if self.mask is None else "--mask"
            raise InputError(
                f"--outside takes every cell of a grid, so it does not go with {other}."
            )
        if self.limits is not None:
            checked_limits(self.limits)

    @property
    def files(self) -> tuple[object, ...]:
        """The settings that may name a file to read."""
        return self.at, self.mask, self.zones

    @classmethod
    def of(
        cls,
        *,
        at: object = None,
        spacing: float | None = None,
        on_layer: str | None = None,
        outside: bool = False,
        mask: FilePath | None = None,
        exact: bool | None = None,
        limits: LimitsChoice | None = None,
        zones: FilePath | None = None,
        simulations: int | None = None,
        threshold: float | None = None,
        average_over: object = None,
        seed: int = 0,
    ) -> "Request":
        """A request from the options of the command line, or keywords of the same names."""
        question = None
        if any(asked is not None for asked in (simulations, threshold, average_over, zones)):
            draws = Draws(Draws.count if simulations is None else simulations, seed)
            area = None if average_over is None else Region.of(average_over)
            question = Question(draws, threshold, area)
        return cls(_named(at), spacing, outside, exact, question, mask, limits, zones, on_layer)

    def places(self, fit: Fit, field: Field) -> Places:
        """The targets of a fit."""
        return self.targets(field, fit.analysis.preparation.covariates, self.usual_mask(fit))

    def usual_mask(self, fit: Fit) -> str:
        """The default mask of a fit."""
        return "auto" if fit.blend is not None or self.on_layer is not None else "holes"

    def mask_for(self, field: Field, default: str) -> str:
        """The mask that applies, or why it cannot."""
        choice = "none" if self.outside else default if self.mask is None else os.fspath(self.mask)
        if choice == "land" and not is_on_earth(field.crs):
            raise InputError(
                "To tell land from sea, the data must say where on Earth they are. Name their "
                "coordinate system with --crs, such as EPSG:32614."
            )
        if choice not in MASKS and not Path(choice).suffix and not Path(choice).exists():
            raise InputError(f"There is no mask {choice!r}. Give {', '.join(MASKS)}, or a file.")
        return choice

    def targets(self, field: Field, covariates: Iterable[str] = (), mask: str = "auto") -> Places:
        """The targets with these covariates, before there is a fit. `mask` is the default."""
        choice = self.mask_for(field, mask)
        self._shapes(field)  # To fail before any long work.
        grid = lattice_of(field) if choice == "holes" or self.outside else gridded(field)
        masking = Mask(choice, field, grid)
        if self.at is None:
            return with_covariates(field, covariates, self._map(masking))
        places = places_in_file(field, covariates, self.at)
        return places if self.mask in (None, "auto") else _masked(places, masking)

    def _map(self, mask: Mask) -> Places:
        if self.on_layer is not None:
            return layouts.on_layer(mask, self.on_layer)
        if self.spacing is not None:
            return layouts.new_grid(mask, self.spacing)
        return layouts.gaps(mask) if mask.choice == "holes" or self.outside else layouts.usual(mask)

    def _shapes(self, field: Field) -> Shapes | None:
        if self.zones is None:
            return None
        return read_shapes(self.zones).placed(field.crs, field.bounds)

    def answer(
        self,
        fit: Fit,
        field: Field,
        places: Places,
        report: Report = silent,
        mapper: Mapper = on_all_cores,
    ) -> Product:
        """Krige, and simulate if there is a question or there are zones."""
        question = self.question or (None if self.zones is None else Question(Draws()))
        share = 1.0 if question is None else 0.5
        kriging, places = part(report, 0, share), places.for_model(fit)
        prediction = krige(
            fit, field, places, exact=self.exact, limits=self.limits, report=kriging, mapper=mapper
        )
        if places.masked is not None:
            columns = {k: np.where(places.masked, np.nan, v) for k, v in prediction.columns.items()}
            prediction = replace(prediction, columns=columns)
        if question is None:
            return Product(fit, field, prediction)
        zones = self._shapes(field)
        answers = summarise(fit, field, prediction, question, part(report, share, 1), zones)
        prediction = replace(prediction, notices=(*prediction.notices, *answers.notices))
        return Product(fit, field, prediction, answers)


def _named(at: object) -> "Path | pd.DataFrame | None":
    if not isinstance(at, tuple | list):
        return Path(at) if isinstance(at, str | os.PathLike) else at
    import pandas as pd

    try:
        x, y = np.broadcast_arrays(*(np.asarray(axis, float) for axis in at))
    except (TypeError, ValueError):
        raise InputError("Give the targets as a pair, (x, y), of numbers in one shape.") from None
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel()})


def _masked(places: Places, mask: Mask) -> Places:
    """Named targets keep their rows, whatever the mask says."""
    kept, reason = mask.keeps(places.x, places.y)
    masked = ~kept & np.isfinite(places.x + places.y)
    if not masked.any():
        return places
    notice = f"{masked.sum():,} of the targets got no value, as they are {reason or 'masked'}."
    return replace(places, masked=masked, notices=(*places.notices, notice))
