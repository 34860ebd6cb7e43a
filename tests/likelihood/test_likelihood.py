import dataclasses
import threading

import numpy as np
import pytest

import hlr_explorer as hx
from hlr_explorer.likelihood.threads import limited_to, polling, run_parallel
from tests import dense

EXACT = hx.Approximation("nn", 100)
COVARIANCE = hx.Matern(1.5, 0.3, 0.8, 0.1)
X, Y, Z = np.random.default_rng(0).random((3, 80))


@pytest.mark.parametrize(
    ("trend", "terms"),
    [
        ("constant", [X**0]),
        ("linear", [X**0, X, Y]),
        ("quadratic", [X**0, X, Y, X * X, X * Y, Y * Y]),
    ],
)
def test_the_likelihood_is_at_the_generalised_least_squares_trend_without_a_jacobian(trend, terms):
    field = hx.Field.from_points(X, Y, Z)
    likelihood = hx.Likelihood(field, EXACT, trend=trend, transform="log")
    design = np.column_stack(terms)
    expected = dense.profile(field.positions(), np.log(Z), design, COVARIANCE, False)[0]
    assert likelihood(COVARIANCE) == pytest.approx(expected, rel=1e-11)


def test_a_huge_mean_and_a_far_origin_cost_no_digits():
    near = hx.Likelihood(hx.Field.from_points(X, Y, Z), trend="linear")
    far = hx.Likelihood(hx.Field.from_points(X + 4e6, Y + 5e5, Z + 1e7), trend="linear")
    assert far(COVARIANCE) == pytest.approx(near(COVARIANCE), rel=1e-7)


def test_degrees_give_chordal_kilometres_across_the_date_line():
    longitude, latitude = np.radians(175 + 10 * X), np.radians(60 + 10 * Y)
    field = hx.Field.from_points((355 + 10 * X) % 360 - 180, 60 + 10 * Y, Z, crs="EPSG:4326")
    ring = np.cos(latitude)
    places = 6371 * np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    covariance = hx.Matern(1, 200, 1.2, 0.05)
    value = hx.Likelihood(field, EXACT, trend="none")(covariance)
    assert value == pytest.approx(dense.exact_loglik(places, Z, covariance), rel=1e-10)


@pytest.mark.parametrize("method", ["ind", "nn", "sum", "nnsum", "hlr"])
def test_a_singular_covariance_gets_jitter_and_a_warning(method):
    likelihood = hx.Likelihood(hx.Field.from_points(X, Y, X), hx.Approximation(method, 20))
    smooth = hx.Matern(2.0, 50.0, 5.0)
    with pytest.warns(UserWarning, match="jitter of 4e-10"):
        value = likelihood(smooth)
    assert value == likelihood(dataclasses.replace(smooth, nugget=likelihood.jitter))
    assert likelihood.jitter == 0


def test_differing_readings_at_one_place_need_a_nugget():
    field = hx.Field.from_points(np.append(X, X[0]), np.append(Y, Y[0]), np.append(Z, 7.0))
    likelihood = hx.Likelihood(field, EXACT, trend="none")
    exact = dense.exact_loglik(field.positions(), field.values, COVARIANCE)
    assert likelihood(COVARIANCE) == pytest.approx(exact, rel=1e-11)
    with pytest.raises(hx.InputError, match=r"nugget cannot be zero.*and 7 at"):
        likelihood(hx.Matern(1, 1, 0.5))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hx.Approximation("vecchia"), "Unknown method 'vecchia'"),
        (lambda: hx.Approximation(rank=0), "rank must be a whole number"),
        (lambda: hx.Approximation(block=2.5), "block must be a whole number"),
        (lambda: hx.Approximation("sum", rank_tolerance=0.1), "needs the method nn or hlr"),
        (lambda: hx.Approximation(rank_tolerance=float("nan")), "must be above zero"),
        (lambda: hx.Matern(0, 1, 1), "sill must be above zero"),
        (lambda: hx.Matern(1, float("nan"), 1), "range must be a finite number"),
        (lambda: hx.Matern(1, 1, 1, -1), "nugget must be zero or more"),
        (lambda: hx.Matern(1, 1, 1, ratio=2), "at most 1"),
    ],
)
def test_bad_settings_name_their_cause(make, cause):
    with pytest.raises(hx.InputError, match=cause):
        make()


def test_a_rank_beyond_all_memory_is_refused_before_allocating():
    field = hx.Field.from_points(*np.random.default_rng(0).random((3, 600_000)))
    with pytest.raises(hx.InputError, match="GB of memory"):
        hx.Likelihood(field, hx.Approximation("nn", 600_000, 1, "given"))


def test_polling_cancels_parallel_work_between_pieces():
    done, cancelled = [], threading.Event()

    def cancel():
        cancelled.set()
        raise KeyboardInterrupt

    def work(item):
        cancelled.wait()
        threading.Event().wait(0.01)
        done.append(item)

    with limited_to(2), polling(cancel), pytest.raises(KeyboardInterrupt):
        run_parallel(work, range(1000))
    assert len(done) < 1000


def test_an_error_in_any_thread_reaches_the_caller():
    with limited_to(2), pytest.raises(ZeroDivisionError):
        run_parallel(lambda item: 1 / (item - 37), range(100))
