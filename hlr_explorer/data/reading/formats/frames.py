"""Tables whose columns have types: Parquet files and pandas objects."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlr_explorer.data.reading.formats.columns import text_variables
from hlr_explorer.data.reading.formats.headers import ColumnHeading, headings
from hlr_explorer.data.reading.limits import require_room
from hlr_explorer.data.reading.store import Kind, Store, Variable
from hlr_explorer.data.source import Source

if TYPE_CHECKING:
    import pandas as pd

Column = tuple[str, pa.DataType, Callable[[], pa.ChunkedArray]]


def open_parquet(path: Path, source: Source, stack: ExitStack) -> Store:
    """A Parquet file, of whose numeric columns only those that are used are read."""
    import pyarrow.parquet

    from hlr_explorer.data.reading.features import geometry_column
    from hlr_explorer.data.reading.formats.vectors import has_coordinates, open_vector

    file = pyarrow.parquet.ParquetFile(stack.enter_context(path.open("rb")))
    require_room(file.metadata.num_rows, path.name)
    if geometry_column(file.schema_arrow) and not has_coordinates(file.schema_arrow.names):
        return open_vector(path, source, stack)

    def column(field: Any) -> Column:
        return field.name, field.type, lambda: file.read([field.name]).column(0)

    kept = [field for field in file.schema_arrow if not field.name.startswith("__index_level")]
    return _store(list(map(column, kept)), file.metadata.num_rows)


def from_arrow(table: pa.Table) -> Store:
    """A table in memory."""
    columns = [(f.name, f.type, partial(table.column, n)) for n, f in enumerate(table.schema)]
    return _store(list(columns), table.num_rows)


def from_pandas(data: "pd.DataFrame | pd.Series") -> Store:
    """A frame or a series. Levels of the index that have names count as columns."""
    frame = data.to_frame() if data.ndim == 1 else data
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame

    def column(name: object, series: "pd.Series") -> Column:
        try:
            values = pa.chunked_array([pa.array(series, from_pandas=True)])
        except (pa.ArrowException, TypeError):
            values = pa.chunked_array([[str(value) for value in series]], pa.string())
        return str(name), values.type, lambda: values

    return _store([column(name, series) for name, series in frame.items()], len(frame))


def _store(columns: list[Column], rows: int) -> Store:
    variables, texts, cells = [], [], []
    for heading, (_, kind, read) in zip(headings([c[0] for c in columns]), columns, strict=True):
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        if kind in (pa.string(), pa.large_string(), pa.string_view()):
            texts.append(heading)
            cells.append(pc.cast(read(), pa.string()).fill_null(""))
        elif pa.types.is_primitive(kind) or pa.types.is_decimal(kind):
            variables.append(_typed(heading, kind, read, rows))
    return Store([*variables, *text_variables(texts, cells)], is_table=True)


def _typed(
    heading: ColumnHeading, stored: pa.DataType, read: Callable[[], pa.ChunkedArray], rows: int
) -> Variable:
    kind: Kind = "number"
    target = pa.float32() if pa.types.is_float32(stored) else pa.float64()
    if pa.types.is_timestamp(stored) or pa.types.is_date(stored):
        kind, target = "time", pa.timestamp("us")
    elif pa.types.is_temporal(stored):
        kind, target = "text", pa.string()

    @cache
    def values() -> np.ndarray:
        column = pc.cast(read(), stored)
        # A date means the one on the clocks where the reading was taken.
        column = pc.local_timestamp(column) if getattr(stored, "tz", None) else column
        return np.asarray(pc.cast(column, target, safe=False))

    attributes = {"heading": heading.text, "units": heading.units}
    return Variable(
        heading.name, ("row",), (rows,), kind, lambda index: values()[index], attributes
    )
