import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from hlr_explorer.data.areas import cell_areas, overlap
from hlr_explorer.data.field import Field
from hlr_explorer.data.grid import Grid, Template
from hlr_explorer.data.region import Region
from hlr_explorer.prediction.request import Request
from hlr_explorer.prediction.simulation import Draws
from hlr_explorer.prediction.summaries import Question
from tests.prediction.cases import textbook
from tests.prediction.test_simulation import COVARIANCE, case  # noqa: F401


def answer(fit, field, **options):
    request = Request(outside=True, **options)
    return request.answer(fit, field, request.places(fit, field))


def test_a_zone_s_mean_and_sd_match_their_formulas(case, tmp_path):  # noqa: F811
    fit, field, x, y = case
    west, south, east, north = field.bounds
    polygons = [shapely.Point(x.mean(), y.mean()).buffer(6), shapely.box(0, 0, 1, 1)]
    polygons.append(shapely.box(west + 2.3, south - 40, east - 3.1, north - 1.2))
    names = ["=1+1", "007", "partly"]
    pd.DataFrame({"name": names, "mean": 1, "WKT": polygons}).to_csv(
        tmp_path / "z.csv", index=False
    )
    product = answer(fit, field, zones=tmp_path / "z.csv", question=Question(Draws(2000)))
    mean, errors = textbook(COVARIANCE, field, x, y, "linear")
    grid, table = product.grid, product.zones.table()
    for row in (0, 2):
        seen, gap = (
            shapely.area(
                polygons[row]
                & shapely.box(e - grid.dx / 2, n - grid.dy / 2, e + grid.dx / 2, n + grid.dy / 2)
            )
            for e, n in ((field.x, field.y), (x, y))
        )
        area = seen.sum() + gap.sum()
        centre, sd = (seen @ field.values + gap @ mean) / area, np.sqrt(gap @ errors @ gap) / area
        expected = centre, sd, centre - 1.96 * sd, centre + 1.96 * sd
        found = table.loc[row, ["mean", "sd", "lower", "upper"]].tolist()
        assert found == pytest.approx(expected, abs=0.2 * sd)
        assert table["covered"][row] == pytest.approx(area / polygons[row].area, rel=1e-3)
    assert np.isnan(table["mean"][1])
    assert sum("of the zones in z.csv" in notice for notice in product.prediction.notices) == 2

    product.zones.write(tmp_path / "out.csv")
    header, first, second, _ = (tmp_path / "out.csv").read_text("utf-8").splitlines()
    assert header == "name,zone_mean,mean,sd,lower,upper,covered"
    assert (first[:8], second[:6]) == ('"\'=1+1",', '"007",')


def test_an_average_says_how_much_of_its_area_is_on_the_map(case):  # noqa: F811
    fit, field, _, _ = case
    grid = Request(outside=True).places(fit, field).grid
    west, south, east, north = np.add(
        grid.bounds, np.array([-grid.dx, -grid.dy, grid.dx, grid.dy]) / 2
    )
    area = Region(west, south, west + 4 * (east - west), north)
    product = answer(fit, field, question=Question(Draws(20), area=area))
    average = product.summary.average
    assert (average.area, average.covered) == pytest.approx(((east - west) * (north - south), 0.25))
    assert "25% of the area asked for" in product.prediction.notices[-1]


@pytest.mark.parametrize(
    ("crs", "grid"),
    [
        ("EPSG:4326", Grid(10, 60, 0.5, 0.25, 1, 1)),
        ("EPSG:3857", Grid(1e6, 8e6, 1e4, 1e4, 1, 1)),
        ("EPSG:32614", Grid(5e5, 44e5, 30, 30, 1, 1)),
    ],
)
def test_a_cell_s_area_is_that_on_the_ellipsoid(crs, grid):
    x, y = (
        grid.x0 + grid.dx / 2 * np.array([-1, 1, 1, -1]),
        grid.y0 + grid.dy / 2 * np.array([-1, -1, 1, 1]),
    )
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    true = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(lon, lat)[0] / 1e6
    first = np.zeros(1, int)
    found = cell_areas(Field.from_points(x, y, x, crs), Template(grid, crs), first, first)
    assert found[0] == pytest.approx(true, rel=0.007)


def test_a_zone_smaller_than_a_cell_takes_its_share_of_the_cells_that_it_touches():
    cells = Template(Grid(0, 0, 1000, 1000, 3, 3), None)
    reached, shares, on_grid = overlap(shapely.box(490, 0, 530, 10), cells)
    assert (reached.tolist(), on_grid) == ([0, 1], 1)
    np.testing.assert_allclose(shares, [1e-4, 3e-4], rtol=0.02)
