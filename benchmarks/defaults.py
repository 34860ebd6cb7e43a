"""KL against seconds, from which the default rank, block and order are chosen."""

import numpy as np

import hlr_explorer as hx
from benchmarks.figures import Figure, public_field, seconds
from hlr_explorer.likelihood.hierarchies import build_hierarchies
from hlr_explorer.likelihood.terms import Terms

FITTED = hx.Matern(0.78, 40.1, 0.341, 0.0)
# It reads more neighbours than any case below, and stands in for the exact likelihood.
REFERENCE = hx.Approximation("nn", 250, 16, "maxmin")
CASES = [
    *(("hlr", rank, None, "levels") for rank in (10, 20, 30, 45, 60)),
    *(("hlr", 30, block, "levels") for block in (8, 16, 48)),
    *(("hlr", 30, None, order) for order in ("maxmin", "random")),
    *(("nn", rank, None, "levels") for rank in (10, 30, 60)),
    *(("nn", 30, block, "levels") for block in (1, 8)),
    *((method, 30, None, "levels") for method in ("nnsum", "sum", "ind")),
]


def run() -> list[Figure]:
    field = hx.open_field(public_field("mississippi.csv"), distance="flat")
    base = Terms(build_hierarchies(field, REFERENCE)).sums(FITTED).log_determinant
    figures = []
    for case in CASES:
        terms = Terms(build_hierarchies(field, hx.Approximation(*case)))
        used = terms.hierarchies.approximation
        name = f"{used.method}, rank {used.rank}, block {used.block}, {used.order}"
        figures.append(Figure(name, (terms.sums(FITTED).log_determinant - base) / 2, "KL"))
        figures.append(Figure(name, seconds(lambda terms=terms: terms.sums(FITTED), 3), "s"))

    cells = np.column_stack(np.divmod(np.arange(2500), 50))
    places = (cells + 0.5 + np.random.default_rng(0).uniform(-0.4, 0.4, cells.shape)) / 50
    design = hx.Field.from_points(*places.T, places[:, 0])
    kl = hx.kl(design, hx.Matern(1, 0.1, 0.5, 0.15), hx.Approximation("hlr", 30))
    return [*figures, Figure("default hlr on the paper's design, n = 2500", kl, "KL", at_most=0.6)]
