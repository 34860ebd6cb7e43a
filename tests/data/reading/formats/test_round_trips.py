import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine

from hlr_explorer.data.opening import open_field
from tests.data.files import assert_is_map, dataset, geotiff


@st.composite
def maps(draw):
    """Axes and values with holes, of any size and sign."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, columns, step = draw(st.integers(2, 7)), draw(st.integers(3, 7)), random.uniform(1e-3, 3)
    values = random.normal(draw(st.sampled_from([0, 5])), 1, (rows, columns))
    values *= 10.0 ** draw(st.integers(-6, 6))
    values[1:][random.random((rows - 1, columns)) < 0.3] = np.nan
    x, y = random.uniform(-180, 160), random.uniform(-88, 68)
    return values, x + step * np.arange(columns), y + step * np.arange(rows)


def frame(values, x, y):
    return dataset(values, x, y).to_dataframe().reset_index()


def as_tiff(path, values, x, y):
    step = x[1] - x[0]
    corner = Affine(step, 0, x[0] - step / 2, 0, -step, y[-1] + step / 2)
    geotiff(path.parent, [values], corner, nodata=np.nan)


def as_ascii_grid(path, values, x, y):
    header = f"ncols {len(x)}\nnrows {len(y)}\nxllcenter {x[0]}\nyllcenter {y[0]}\n"
    header += f"cellsize {x[1] - x[0]}\nNODATA_value -3e30"
    np.savetxt(path, np.nan_to_num(values[::-1], nan=-3e30), header=header, comments="")


def as_geo_eas(path, *arrays):
    rows = frame(*arrays).fillna(-1e21)
    np.savetxt(path, rows, header="\n".join(["Title", "3", *rows.columns]), comments="")


def as_workbook(path, *arrays):
    with path.open("wb") as file:
        frame(*arrays).to_excel(file, index=False)


WRITERS = {
    "NetCDF 4": lambda path, *a: dataset(*a).isel(lat=slice(None, None, -1)).to_netcdf(path),
    "NetCDF 3": lambda path, *a: dataset(*a).transpose().to_netcdf(path, engine="scipy"),
    "Zarr": lambda path, *a: dataset(*a).to_zarr(path, consolidated=False),
    "GeoTIFF": as_tiff,
    "ESRI ASCII": as_ascii_grid,
    "CSV": lambda path, *a: frame(*a).to_csv(path),
    "European CSV": lambda path, *a: frame(*a).to_csv(path, sep=";", decimal=",", index=False),
    "gzipped TSV": lambda path, *a: frame(*a).to_csv(path, sep="\t", compression="gzip"),
    "whitespace": lambda path, *a: frame(*a).to_csv(path, sep=" ", na_rep="NA", index=False),
    "GEO-EAS": as_geo_eas,
    "Excel": as_workbook,
    "Parquet": lambda path, *a: frame(*a).to_parquet(path),
}


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=10)
@given(maps())
def test_a_random_field_comes_back_from_a_file(tmp_path_factory, kind, arrays):
    path = tmp_path_factory.mktemp("trip") / "data"
    WRITERS[kind](path, *arrays)
    assert_is_map(open_field(path), *arrays)


@settings(max_examples=10)
@given(maps())
def test_a_random_field_comes_back_from_memory(arrays):
    data = dataset(*arrays)
    for form in (data, data.sm, data.sm.rename(None), data.sm.to_series(), frame(*arrays)):
        field = open_field(form)
        assert_is_map(field, *arrays)
        assert field.source is None


def test_a_frame_may_hold_text_gaps_and_categories():
    table = pd.DataFrame(
        {
            "x": pd.array([1, 2, 3, None, 5], "Int64"),
            "y": [1.0, "2,5", 3, 4, 5],
            "VWC": ["20%", "21%", "22%", "23%", "24%"],
            "plot": pd.Categorical(["a", "a", "a", "a", "b"]),
            "date": pd.to_datetime(["2020-05-01 23:00"] * 5).tz_localize("America/Chicago"),
        }
    )
    field = open_field(table, select={"plot": "a", "date": "2020-05-01"})
    np.testing.assert_array_equal([field.y, field.values], [[1, 2.5, 3], [20, 21, 22]])
