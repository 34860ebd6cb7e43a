import numpy as np
import pytest
from playwright.sync_api import expect

from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.sidebar.data.choice import DataChoice
from hlr_explorer.ui.sidebar.data.picker import listing
from hlr_explorer.ui.sidebar.data.upload import Upload
from tests.data.files import LAT, LON, MAP, WET, XS, YS, csv, netcdf, saved, with_cells

METALS = csv("lon,lat,zinc,lead", columns=(LON, LAT, WET, 2 * WET), row="{},{},{},{}")


def test_the_picker_lists_only_what_a_visitor_may_open(tmp_path):
    root = tmp_path / "class"
    for folder in ("week 1", "map.zarr"):
        (root / folder).mkdir(parents=True)
    for name in ("b.csv", ".hidden", "map.zarr/zarr.json", "../secret.csv"):
        saved(root, "", name)
    (root / "link.csv").symlink_to(tmp_path / "secret.csv")
    paths = Paths(False, root, tmp_path / "uploads")
    assert listing(paths, root) == ["week 1/", "b.csv", "map.zarr"]
    assert listing(paths, root / "week 1") == ["../"]
    with pytest.raises(InputError, match="outside"):
        listing(paths, root / "..")


def test_an_upload_stays_in_its_folder_and_within_its_size(tmp_path):
    upload = Upload(tmp_path, [("map.prj", 1), ("../map.asc", 4)])
    for piece in (b"p", b"ab", b"cd"):
        assert not upload.is_complete
        upload.add(piece)
    assert upload.is_complete
    assert (upload.path.resolve().parent.parent, upload.path.read_bytes()) == (tmp_path, b"abcd")
    with pytest.raises(InputError, match="changed"):
        Upload(tmp_path, [("a.csv", 1)]).add(b"ab")
    assert not Upload(tmp_path, [("a.nc", 500 * 2**20)]).is_complete
    with pytest.raises(InputError, match="takes 500 MB"):
        Upload(tmp_path, [("a.nc", 6 * 10**8)])


def test_bad_input_leaves_the_loaded_data_and_their_controls(state, settle, tmp_path):
    choice, loaded = DataChoice(state), state.field
    for attempt in (
        lambda: choice.open(Source(str(saved(tmp_path, b"")))),
        lambda: choice.change(where="clay > 1000"),
    ):
        attempt()
        settle(state, lambda: state.error and not state.loading)
        assert state.field is loaded
        assert (choice.source, choice.is_open) == (loaded.source, True)


def test_a_file_is_picked_and_its_variable_chosen_when_that_is_in_doubt(app, tmp_path):
    (tmp_path / "field work").mkdir()
    saved(tmp_path / "field work", METALS, "b&metals.csv")
    expect(app.control("Sample or file")).to_have_value("Simulated field survey (400 points)")
    app.type("Path", tmp_path)
    app.button("field work/").click()
    app.button("b&metals.csv").click()
    expect(app.page.locator("#alert")).to_contain_text("Which variable of b&metals.csv")
    expect(app.page.get_by_text("400 points", exact=True)).to_be_visible()
    expect(app.control("Variable")).to_contain_text("lead")
    app.choose("Variable", "lead")
    expect(app.page.get_by_text("24 points", exact=True)).to_be_visible()
    app.choose("Sample or file", "Simulated field survey")
    expect(app.page.get_by_text("True parameters: sill 9")).to_be_visible()


def test_a_file_beyond_the_websockets_limit_is_dropped_and_read_with_options(app, tmp_path):
    variables = {
        "padding": ("bytes", np.random.default_rng(0).random(3_000_000)),
        "lon": ("lon", XS),
        "lat": ("lat", YS),
        "time": ("time", [0.0, 1.0], {"units": "days since 2020-05-01"}),
        "sm": ("time lat lon", [with_cells(MAP, [0] * 9), with_cells(MAP, [-9999] * 4)]),
    }
    path = netcdf(tmp_path, variables, "NETCDF3_CLASSIC", "cube.nc")
    assert path.stat().st_size > 22 * 2**20
    app.page.locator("input.data-upload").set_input_files(path)
    expect(app.page.get_by_text("are heaped on 0")).to_be_visible()
    app.button("Options").click()
    app.type("No-data values", "0")
    expect(app.page.get_by_text("15 cells", exact=True)).to_be_visible()
    expect(app.control("time")).to_contain_text("2 May 2020")
    app.choose("time", "2 May 2020")
    expect(app.page.get_by_text("20 cells", exact=True)).to_be_visible()
    app.page.get_by_text("What was chosen and dropped").click()
    expect(app.page.get_by_text("Dropped 4 cells with -9999")).to_be_visible()
