"""A finished prediction with all that describes it: what the app shows and a file holds."""

import dataclasses
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid
from hlr_explorer.estimation.result import Fit
from hlr_explorer.prediction.kriging import Prediction
from hlr_explorer.prediction.places import grid_of
from hlr_explorer.prediction.summaries import SimulationSummary
from hlr_explorer.prediction.zones import Zones
from hlr_explorer.saving.files import model_text

FILLED = "1 where predicted, 0 where observed"


@dataclass(frozen=True, eq=False)
class Layer:
    """One result: its values at the targets, or as an image with rows from the south."""

    title: str
    units: str
    values: Floats


@dataclass(frozen=True, eq=False)
class Product:
    """A prediction, with the fit and the readings that it came from."""

    fit: Fit
    field: Field
    prediction: Prediction
    summary: SimulationSummary | None = None

    @cached_property
    def grid(self) -> Grid | None:
        """The grid that holds the targets, unless they are scattered."""
        return grid_of(self.field, self.prediction.targets)

    @property
    def zones(self) -> Zones | None:
        """The means over zones, if they were asked for."""
        return None if self.summary is None else self.summary.zones

    def layers(self) -> dict[str, Layer]:
        """The results at the targets."""
        name, units = self.field.variable, self.field.units
        titles = {
            "mean": f"predicted {name}",
            "sd": f"standard deviation of a new reading of {name}",
            "lower": f"lower end of the 95% interval of {name}",
            "upper": f"upper end of the 95% interval of {name}",
        }
        columns = self.prediction.columns
        layers = {key: Layer(title, units, columns[key]) for key, title in titles.items()}
        if self.summary is not None and self.summary.chance is not None:
            title = f"chance that {name} is below {self.summary.question.threshold:g} {units}"
            layers["chance_below"] = Layer(title.strip(), "1", self.summary.chance)
        return layers

    def images(self) -> dict[str, Layer]:
        """The results on `grid`. A filled map keeps its readings, and marks them as certain."""
        places, layers, grid = self.prediction.targets, self.layers(), self.grid
        assert grid is not None
        blank = np.full((grid.rows, grid.columns), np.nan)
        around = dict.fromkeys(layers, blank)
        if places.filling:
            readings = places.readings(self.field)
            zero = 0 * np.abs(readings)
            around = {"mean": readings, "sd": zero, "lower": readings, "upper": readings}
            if self.summary is not None and self.summary.question.threshold is not None:
                around["chance_below"] = zero + (readings < self.summary.question.threshold)
            flags = np.ones(len(places.x))
            layers["filled"] = Layer(FILLED, "1", flags)
            around["filled"] = zero
        valid = np.isfinite(self.prediction.columns["mean"])
        cells = grid.cells(places.x[valid], places.y[valid])
        for key, layer in layers.items():
            image = around[key].copy()
            image[cells] = layer.values[valid]
            layers[key] = dataclasses.replace(layer, values=image)
        return layers

    def record(self) -> dict[str, str]:
        """Attributes that say how a file was made. `model` is a whole model file."""
        model = json.loads(model_text(dataclasses.replace(self.fit, trace=())))
        record = {"source": f"HLR Explorer: {self.one_line()}", "model": json.dumps(model)}
        if self.summary is not None:
            question, average = self.summary.question, self.summary.average
            area = question.area and question.area.text
            asked = dataclasses.asdict(question.draws) | {"area": area}
            record["simulations"] = json.dumps(asked | {"average": dataclasses.asdict(average)})
        return record

    def one_line(self) -> str:
        """The model and the solver in one line, without a comma."""
        analysis, covariance = self.fit.analysis, self.fit.covariance
        words = [
            analysis.family,
            *(f"{p}={getattr(covariance, p):.6g}" for p in analysis.parameters),
        ]
        preparation = analysis.preparation
        words += [f"trend={'+'.join((preparation.trend, *preparation.covariates))}"]
        words += [f"transform={preparation.transform}", f"solver={self.prediction.solver}"]
        if self.fit.blend is not None and self.fit.blend.others:
            words.insert(0, f"average of {1 + len(self.fit.blend.others)} models led by")
        return " ".join(words)
