"""What is shown belongs to what is chosen, or is marked."""

import random
from dataclasses import replace

import numpy as np
import pytest

from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.estimation.fit import fit_field
from hlr_explorer.jobs.job import Job
from hlr_explorer.prediction.cross_validation import cross_validate
from hlr_explorer.prediction.request import Request
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.serving.site import Site
from hlr_explorer.ui.session.captions import caption_of
from hlr_explorer.ui.session.validations import validations_of
from tests.jobs import tasks
from tests.ui.cubes import LEVELS, write_cube


class Tab:
    """A page without its widgets, and the things that its user can do."""

    def __init__(self, folder, settle):
        self.files = [write_cube(folder / "north.nc"), write_cube(folder / "south.nc", seed=1)]
        self._site, self._settle, self.state = Site(Source(str(self.files[0]))), settle, None
        self.reload()
        self.edit(family="exponential")

    def reload(self):
        name = self.state.workspace.name if self.state else ""
        self.state = self._site.visit(name, local=True)
        self.state.tab = "Predict"
        self.predictor, self.validations = Predictor(self.state), validations_of(self.state)
        self.wait(lambda: self.state.field is not None)

    def wait(self, condition=None):
        state = self.state
        working = lambda: state.loading or state.queue or self.predictor.busy  # noqa: E731
        self._settle(state, condition or (lambda: not working()))
        state.poll()
        if condition is None and state.selected:
            self._settle(state, lambda: self.predictor.field is not None)

    def edit(self, **changes):
        self.state.edit(**changes)

    def day(self, index):
        self.edit(source=replace(self.state.wanted.source, select=(("time", str(index)),)))

    def fit_and_predict(self):
        self.state.fit()
        self.wait()
        self.predictor.predict(Request())
        self.wait()
        return self.predictor.product


@pytest.fixture
def tab(tmp_path, monkeypatch, settle):
    monkeypatch.setenv("HLR_EXPLORER_STATE", str(tmp_path / "state"))
    tab = Tab(tmp_path, settle)
    yield tab
    tab.state.stop()
    tab.state.close()


def level(product):
    return round(float(product.prediction.columns["mean"].mean()), -1)


def test_predict_after_another_day_is_chosen_maps_that_day(tab):
    assert (level(tab.fit_and_predict()), tab.state.stale) == (LEVELS[0], "")
    tab.day(2)
    tab.predictor.predict(Request())  # While the day is still being read.
    tab.wait()
    assert (level(tab.predictor.product), tab.state.stale) == (LEVELS[2], "")


def test_a_result_names_its_data_its_date_and_its_model(tab):
    tab.day(1)
    tab.edit(region=Region(2, 1, 12.5, 10))
    tab.wait()
    caption = caption_of(tab.fit_and_predict().fit)
    assert caption.text == "north.nc · sm · 2 to 12.5 by 1 to 10 · 2 May 2020 · Exponential"
    assert caption.stem == "north_sm_2020-05-02"


def test_a_fit_is_stale_for_as_long_as_something_else_is_chosen(tab):
    fit = tab.fit_and_predict().fit
    for change, stale in (
        (lambda: tab.day(0), ""),  # The same day, by another name.
        (lambda: tab.day(1), "data"),
        (lambda: tab.state.open(Source(str(tab.files[1]))), "data"),
        (lambda: tab.state.exclude(tab.state.field.x[0], tab.state.field.y[0]), "data"),
        (lambda: tab.edit(family="whittle"), "settings"),
        (lambda: tab.edit(approximation=replace(fit.analysis.approximation, rank=5)), "settings"),
    ):
        change()
        tab.wait()
        assert tab.state.stale == stale
        tab.state.select(fit)
        tab.wait()
        assert (tab.state.stale, tab.predictor.product.fit) == ("", fit)


def test_a_file_that_changed_on_disk_makes_its_fit_stale(tab):
    tab.fit_and_predict()
    write_cube(tab.files[0], seed=5)
    tab.state.open(tab.state.analysis.source)
    tab.wait()
    assert tab.state.stale == "data"


def test_a_hold_out_leaves_the_map_and_its_model(tab):
    product = tab.fit_and_predict()
    tab.state.hold_out(Holdout(20))
    tab.wait()
    assert tab.predictor.product is product
    assert (tab.state.selected, tab.state.tested.n) == (product.fit, product.fit.n - 20)
    tab.day(1)
    tab.wait()
    tab.fit_and_predict()
    assert tab.state.tested is None


def test_a_choice_sets_the_settings_and_is_made_again_for_another_day(tab):
    tab.state.choose()
    (run,) = tab.state.queue
    tab.reload()
    tab.wait()
    first = tab.state.selected
    assert len(run.candidates) > 2
    assert (first.analysis, tab.state.stale) == (tab.state.analysis, "")
    assert first.analysis != run.analysis
    tab.day(2)
    tab.predictor.predict(Request())
    tab.wait()
    assert tab.predictor.product.fit.blend not in (None, first.blend)
    assert (level(tab.predictor.product), tab.state.stale) == (LEVELS[2], "")


def test_a_cross_validation_shows_only_with_its_own_fit(tab):
    fit = tab.fit_and_predict().fit
    tab.validations.cross_validate(fit, 4, "patches")
    cross = tab.validations.cross
    tab.wait(lambda: cross.job and not cross.job.active)
    expected = cross_validate(fit, tab.state.field, 4, "patches").scores["kriging"]
    assert cross.job.result.scores["kriging"].rmse == pytest.approx(expected.rmse)
    tab.edit(family="whittle")
    tab.fit_and_predict()
    assert tab.validations.cross is None


def test_a_reload_keeps_the_prediction_and_the_recent_files(tab):
    tab.state.open(Source(str(tab.files[1])))
    tab.wait()
    product = tab.fit_and_predict()
    tab.reload()
    tab.wait()
    assert tab.predictor.product is product
    assert [source.path for source in tab.state.workspace.contents.recent] == list(
        map(str, tab.files)
    )


def test_a_fit_that_is_in_the_queue_is_not_added_again(tab):
    tab.state.runner.submit(blocker := Job(tasks.chatter))
    assert tab.state.fit() is tab.state.fit()
    blocker.stop()
    tab.wait()
    assert len(tab.state.fits) == 1


def test_an_excluded_reading_is_out_of_the_fit_and_on_its_record(tab):
    field = tab.state.field
    tab.state.exclude(field.x[7], field.y[7])
    tab.wait()
    fit = tab.fit_and_predict().fit
    assert fit.analysis.source.exclude == ((field.x[7], field.y[7]),)
    rest = field.take(np.arange(field.n) != 7)
    assert fit.covariance == fit_field(rest, tab.state.analysis).covariance
    tab.state.include_all()
    tab.wait()
    assert tab.state.field.n == field.n


def check(tab):
    """Against the files themselves, and the few settings that the walk changes."""
    state, product = tab.state, tab.predictor.product
    chosen = state.analysis
    np.testing.assert_array_equal(
        state.field.values, read_field(chosen.source, chosen.region).values
    )
    if (fit := state.selected) is None:
        assert (product, state.stale) == (None, "")
        return
    own = read_field(fit.analysis.source, fit.analysis.region).values
    expected = "settings" * (
        (fit.analysis.family, fit.analysis.holdout) != (chosen.family, chosen.holdout)
    )
    assert state.stale == (expected if np.array_equal(own, state.field.values) else "data")
    if product is not None:
        assert product.fit == fit
        np.testing.assert_array_equal(product.field.values, own)
        assert level(product) == round(own.mean(), -1)
    if (tested := state.tested) is not None:
        assert (tested.fingerprint, tested.analysis.family) == (
            fit.fingerprint,
            fit.analysis.family,
        )


@pytest.mark.parametrize("seed", range(4))
def test_a_random_walk_never_shows_a_result_of_something_else_unmarked(tab, seed):
    rng = random.Random(seed)

    def predict():
        tab.predictor.predict(Request())
        if tab.state.selected and not tab.state.queue[1:] and rng.random() < 0.7:
            tab.wait()
            assert tab.state.stale or tab.predictor.product is not None

    steps = {
        "open": lambda: tab.state.open(Source(str(rng.choice(tab.files)))),
        "day": lambda: tab.day(rng.randrange(len(LEVELS))),
        "region": lambda: tab.edit(region=rng.choice([None, Region(2, 1, 13, 10)])),
        "family": lambda: tab.edit(family=rng.choice(["exponential", "whittle"])),
        "fit": lambda: tab.state.fit(),
        "hold out": lambda: tab.state.hold_out(Holdout(15)),
        "stop": lambda: rng.choice([tab.state, tab.predictor]).stop(),
        "select": lambda: tab.state.fits and tab.state.select(rng.choice(tab.state.fits)),
        "remove": lambda: tab.state.fits and tab.state.remove(rng.choice(tab.state.fits)),
        "redo": lambda: tab.state.redo(),
        "predict": predict,
        "reload": tab.reload,
    }
    maps = set()
    for name in rng.choices([*steps, "fit", "predict", "predict"], k=60):
        print(name)
        steps[name]()
        check(tab)
        if rng.random() < 0.6:
            tab.wait()
            check(tab)
        maps.add(tab.predictor.product)
    assert len(maps) > 2
