"""What is asked of a series and the files for the answer, checked before the long work."""

import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hlr_explorer.data.outputs import require_apart
from hlr_explorer.errors import InputError
from hlr_explorer.prediction.export import checked_format
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question
from hlr_explorer.progress import Report, silent
from hlr_explorer.series.averages import areas_of
from hlr_explorer.series.kriging import Kriging
from hlr_explorer.series.product import Filling, Slab
from hlr_explorer.series.series import Series
from hlr_explorer.series.targets import Schedule
from hlr_explorer.series.writing import require_layout, write_averages, writer

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Delivery:
    """A request with its targets, the file for the maps, and the `table` for the averages."""

    series: Series
    request: Request
    schedule: Schedule
    out: Path | None
    table: Path | None

    @classmethod
    def of(
        cls,
        series: Series,
        request: Request,
        days: Sequence[object] = (),
        model: FilePath | None = None,
        *,
        out: FilePath | None = None,
        zones_out: FilePath | None = None,
        average_out: FilePath | None = None,
        overwrite: bool | None = False,
    ) -> "Delivery":
        """Lay the targets out, and refuse whatever could not be written."""
        if (average_out if request.zones is not None else zones_out) is not None:
            raise InputError("Write zones with --zones-out, and one area with --average-out.")
        maps, table = (Path(p).expanduser() if p else None for p in (out, zones_out or average_out))
        require_apart([model, maps, table], [*series.sources, *request.files])
        for path in filter(None, (maps, table)):
            checked_format(path, bool(overwrite))
        if table is not None:
            if table.suffix.lower() != ".csv":
                raise InputError(f"The averages are a table. End the name of {table} in .csv.")
            request = replace(request, question=request.question or Question(Draws()))
        schedule = Schedule.of(series, request, days)
        if not areas_of(series.places, schedule, request) and table is not None:
            raise InputError("An average needs whole maps. Leave the times out of the targets.")
        if maps is not None:
            require_layout(maps, series, schedule)
        return cls(series, request, schedule, maps, table)

    def make(
        self,
        kriging: Kriging,
        report: Report = silent,
        scheduler: Any = None,
        also: Callable[[Slab], object] = id,
    ) -> "tuple[Filling, int, pd.DataFrame | None]":
        """Predict and write. Returns the filling, its count of predictions, and any averages."""
        filling = Filling.of(self.series, kriging, self.request, self.schedule)
        with writer(filling, self.out) if self.out else nullcontext(id) as keep:
            count, averages = filling.run(lambda slab: (keep(slab), also(slab)), report, scheduler)
        if self.table is not None and averages is not None:
            write_averages(averages, self.series, self.table)
        return filling, count, averages
