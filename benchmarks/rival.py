"""GPBoost's Vecchia likelihood, on the same points and threads as ours."""

import gpboost

import hlr_explorer as hx
from benchmarks.figures import seconds
from hlr_explorer.likelihood.threads import thread_count


def model(field: hx.Field, neighbours: int, smoothness: float) -> gpboost.GPModel:
    return gpboost.GPModel(
        gp_coords=field.positions(),
        cov_function="matern",
        cov_fct_shape=smoothness,
        gp_approx="vecchia",
        num_neighbors=neighbours,
        likelihood="gaussian",
        num_parallel_threads=thread_count(),
    )


def evaluation_seconds(field: hx.Field, neighbours: int, covariance: hx.Matern) -> float:
    """The faster of two evaluations, which leaves out the set-up."""
    rival = model(field, neighbours, covariance.smoothness)
    parameters = [covariance.nugget, covariance.sill, covariance.range]
    return seconds(lambda: rival.neg_log_likelihood(cov_pars=parameters, y=field.values), 2)
