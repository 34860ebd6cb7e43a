"""The mean of a map over each field or catchment, as a table."""

import csv
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.atomic import replacing
from hlr_explorer.data.shapes import Shapes

if TYPE_CHECKING:
    import pandas as pd

# A map that covers less than this share of an area is said to cover it in part.
WHOLE = 0.95


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons in the field's coordinates, with a row of results for each.

    `columns` has "mean", "sd", "lower" and "upper" (95%) of the mean over the part that is on the
    map, and "covered", that part's share of the polygon. They are NaN where unknown.
    """

    shapes: Shapes
    columns: dict[str, Floats]

    def rows(self) -> list[dict[str, object]]:
        """Each polygon's attributes, then its results, as text, numbers and None."""
        attributes = self.shapes.attributes.to_pydict() or {"zone": range(1, len(self) + 1)}
        table = {f"zone_{n}" if n in self.columns else n: cells for n, cells in attributes.items()}
        table |= {name: column.tolist() for name, column in self.columns.items()}
        return [
            {name: _plain(cells[row]) for name, cells in table.items()} for row in range(len(self))
        ]

    def __len__(self) -> int:
        return len(self.shapes.polygons)

    def table(self) -> "pd.DataFrame":
        """The `rows`, for pandas."""
        import pandas as pd

        return pd.DataFrame(self.rows()).astype(dict.fromkeys(self.columns, float))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV, in which a spreadsheet takes no text for a formula."""
        rows = self.rows()
        with (
            replacing(path) as temporary,
            temporary.open("w", encoding="utf-8", newline="") as file,
        ):
            csv.writer(file, lineterminator="\n").writerow(map(_inert, rows[0]))
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
            writer.writerows(map(_inert, row.values()) for row in rows)

    @property
    def notices(self) -> list[str]:
        """Of zones that the map covers in part, or not at all."""
        notices, name = [], self.shapes.name
        missed = np.isnan(self.columns["mean"])
        if missed.any():
            notices.append(
                f"The map misses {missed.sum():,} of the zones in {name}, which got no mean."
            )
        if partly := np.count_nonzero(~missed & (self.columns["covered"] < WHOLE)):
            notices.append(
                f"The map covers only part of {partly:,} of the zones in {name}. A mean is of "
                "that part, whose share is in the column covered."
            )
        return notices


def _plain(cell: object) -> object:
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    return cell if cell is None or isinstance(cell, str | int) else str(cell)


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
