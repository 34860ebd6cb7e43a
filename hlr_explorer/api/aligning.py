"""Give a map the coordinates of the xarray object that it was made from."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

# As a share of a cell: the same coordinate, but for rounding.
_SAME = 0.03


def aligned(
    dataset: "xr.Dataset", data: Any, names: tuple[str, str], in_degrees: bool
) -> "xr.Dataset":
    """With the names, values and order of the data's x and y axes, if it is on their cells.

    xarray joins on equal coordinates, so it would drop every row that differs in the last bit.
    """
    import xarray as xr

    if not isinstance(data, xr.DataArray | xr.Dataset) or dataset["mean"].ndim < 2:
        return dataset
    dimensions = dataset["mean"].dims[:-3:-1]
    rows = {}
    for ours, name, wraps in zip(dimensions, names, (in_degrees, False), strict=True):
        if name not in data.indexes or data[name].size < 2:
            return dataset
        theirs = data[name].to_numpy().astype(float)
        turn = (lambda x: np.round(x, 6) % 360) if wraps else np.asarray
        lookup = xr.DataArray(np.arange(len(theirs)), {name: turn(theirs)})
        lookup = lookup.drop_duplicates(name).sortby(name)
        tolerance = _SAME * np.abs(np.diff(theirs)).min()
        wanted = {name: turn(dataset[ours].to_numpy() + tolerance)}
        found = lookup.reindex(wanted, method="ffill", tolerance=2 * tolerance).to_numpy()
        if np.isnan(found).any():
            return dataset
        rows[ours] = name, found.astype(int)
    for ours, (name, found) in rows.items():
        axis = ours, data[name].to_numpy()[np.sort(found)], dataset[ours].attrs
        dataset = dataset.isel({ours: np.argsort(found)}).assign_coords({ours: axis})
    if "crs" in dataset.coords:  # It describes the order that the cells had before.
        dataset["crs"].attrs.pop("GeoTransform", None)
    return dataset.rename({ours: name for ours, (name, _) in rows.items() if ours != name})
