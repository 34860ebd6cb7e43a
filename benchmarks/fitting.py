"""A whole exponential fit of the Mississippi data, set-up included, against GPBoost."""

import time

import hlr_explorer as hx
from benchmarks import rival
from benchmarks.figures import Figure, public_field
from hlr_explorer.likelihood.warm_up import warm_up


def run() -> list[Figure]:
    warm_up()
    field = hx.open_field(public_field("mississippi.csv"), distance="flat")
    start = time.perf_counter()
    model = rival.model(field, 30, 0.5)
    model.fit(y=field.values)
    theirs = time.perf_counter() - start
    their_loglik = -model.get_current_neg_log_likelihood() / field.n
    figures = [Figure("GPBoost", theirs, "s")]
    for method, target in (("nn", 25), ("hlr", 15)):
        start = time.perf_counter()
        fit = hx.fit(field, "exponential", hx.Approximation(method, 30), trend="none")
        ours = time.perf_counter() - start
        shortfall = their_loglik - fit.loglik / fit.n
        figures += [
            Figure(method, ours, "s"),
            Figure(f"{method}, speed-up", theirs / ours, "×", target),
            Figure(f"{method}, log-likelihood a point below GPBoost's", shortfall, at_most=0.003),
        ]
    return figures
