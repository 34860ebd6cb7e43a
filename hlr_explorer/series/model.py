"""A series from Python: its model, and filling it in one call."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hlr_explorer.errors import InputError
from hlr_explorer.prediction.limits import LimitsChoice, checked_limits
from hlr_explorer.prediction.places import Places
from hlr_explorer.prediction.request import Request
from hlr_explorer.series.delivery import Delivery
from hlr_explorer.series.estimation import fit_series
from hlr_explorer.series.kriging import Kriging
from hlr_explorer.series.product import Filling, Slab
from hlr_explorer.series.result import SeriesFit
from hlr_explorer.series.saving import (
    checked,
    load_series_fit,
    pointed_at,
    save_series_fit,
    series_of,
)
from hlr_explorer.series.series import Series
from hlr_explorer.series.targets import Schedule
from hlr_explorer.series.writing import as_dataset

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class SeriesModel:
    """A Gaussian process in space and time. `fit` and `load_model` make one of a series."""

    def __init__(self, result: SeriesFit, series: Series | None = None) -> None:
        self._fit, self._given = result, series

    @classmethod
    def fitted(
        cls,
        series: Series,
        fix: Mapping[str, float] | None = None,
        seed: int = 0,
        limits: LimitsChoice = "none",
    ) -> "SeriesModel":
        """The model of a series, whose predictions keep within some limits."""
        choice = checked_limits(limits)
        return cls(dataclasses.replace(fit_series(series, fix, seed), limits=choice), series)

    @classmethod
    def load(cls, path: str | os.PathLike[str], data: Any = None) -> "SeriesModel":
        """A saved model. `data` is the new path of its data, or the series itself."""
        fit = load_series_fit(path)
        if isinstance(data, Series):
            return cls(fit, checked(fit, data))
        return cls(fit if data is None else pointed_at(fit, data))

    def __repr__(self) -> str:
        return "\n".join(
            [f"<Model of {self.n:,} readings at {self._fit.times:,} times>", *self.summary]
        )

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name, in the units of the values, the distances and the times."""
        return self._fit.parameters

    @property
    def summary(self) -> list[str]:
        """The estimates in plain words."""
        return self._fit.sentences()

    @property
    def n(self) -> int:
        """The number of readings."""
        return self._fit.n

    @property
    def converged(self) -> bool:
        """Whether the search had stopped gaining when it ended."""
        return self._fit.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to keep in mind about this fit, in plain words."""
        return self._fit.warnings

    @cached_property
    def _series(self) -> Series:
        return self._given or series_of(self._fit)

    @cached_property
    def _kriging(self) -> Kriging:
        return Kriging.of(self._fit, self._series)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. The file names the data but holds none of them."""
        save_series_fit(self._fit, path)

    def predict(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        time: ArrayLike | None = None,
        limits: LimitsChoice | None = None,
        client: Any = None,
    ) -> "pd.DataFrame":
        """Krige: `mean`, `sd`, `lower` and `upper` (95%) of a new reading at each place and time.

        Any of `x`, `y` and `time` may be a single one, which then goes with all the others.
        """
        import pandas as pd

        series = self._series
        if time is None:
            raise InputError("This is the model of a series. Say when, as in time='2020-05-31'.")
        times = series.aligned(series.timeline.numbers(time))
        try:
            given = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float), times)
        except (TypeError, ValueError):
            raise InputError(
                "Each target needs one x and one y, as numbers, and one time."
            ) from None
        east, north, times = (np.array(column).ravel() for column in given)
        schedule = Schedule(Places(series.places.aligned(east), north), times, paired=True)
        slabs: list[Slab] = []
        filling = Filling.of(series, self._kriging, Request(limits=limits), schedule)
        filling.run(slabs.append, scheduler=client)
        return pd.concat([pd.DataFrame(slab.columns) for slab in slabs], ignore_index=True)

    def fill(self, *, day: object = None, client: Any = None, **options: Any) -> "xr.Dataset":
        """Every day without gaps, or some: `day` is a date, a month or a list of them.

        `options` are those of `predict` on the command line, such as `spacing`, `mask` and `out`.
        Averages come as `average`, `average_sd`, `average_lower` and `average_upper`.
        """
        names = {"out", "zones_out", "average_out", "overwrite"} & set(options)
        files = {name: options.pop(name) for name in names}
        delivery = Delivery.of(self._series, Request.of(**options), days_of(day), **files)
        return self.deliver(delivery, client)

    def deliver(self, delivery: Delivery, client: Any = None) -> "xr.Dataset":
        """As `fill`, for targets and files that have been checked."""
        request, schedule, slabs = delivery.request, delivery.schedule, list[Slab]()
        filling, _, averages = delivery.make(self._kriging, scheduler=client, also=slabs.append)
        dataset = as_dataset(filling, slabs)
        dataset.attrs["notices"] = "\n".join((*self._series.notices, *filling.notices))
        if averages is None:
            return dataset
        for name in ("mean", "sd", "lower", "upper"):
            values = averages[name].to_numpy().reshape(len(schedule.times), -1)
            laid = ("time", values[:, 0]) if request.zones is None else (("time", "zone"), values)
            dataset[f"average_{name}".removesuffix("_mean")] = laid
        for name in filling.areas[0].attributes:
            dataset.coords[name if name not in dataset.variables else f"zone_{name}"] = (
                "zone",
                [area.attributes[name] for area in filling.areas],
            )
        return dataset


def days_of(day: object) -> list[object]:
    """One day or several, as a list."""
    if day is None:
        return []
    return list(day) if isinstance(day, Iterable) and not isinstance(day, str) else [day]
