"""How close the kernels come to the machine's limit, on one core."""

import os
import re
import tempfile

import numpy as np
import threadpoolctl

import hlr_explorer as hx
from benchmarks.figures import Figure, in_new_process, seconds
from hlr_explorer.likelihood.kernels.whiten import whiten_batches
from hlr_explorer.likelihood.threads import limited_to
from hlr_explorer.likelihood.warm_up import whiten_two_points


def dgemm_rate() -> float:
    a = np.random.default_rng(0).random((2000, 2000))
    with threadpoolctl.threadpool_limits(1):
        return 2 * len(a) ** 3 / seconds(lambda: a @ a, 5)


def packed_share() -> float:
    """Of the x86 floating-point arithmetic in the main kernel, the share on whole vectors."""
    whiten_two_points()  # A likelihood would have another process compile it.
    assembly = "".join(whiten_batches.inspect_asm().values())
    kinds = re.findall(
        r"^\s+v?(?:fn?m(?:add|sub)\d+|mul|add|sub|div|sqrt)([ps])d\s", assembly, re.M
    )
    return kinds.count("p") / len(kinds) if kinds else np.nan


def operations(method: str, rank: int, b: int) -> float:
    """Floating-point operations a hierarchy, with one data column.

    An entry of the covariance takes 8 for its distance and 15 for its polynomial. The QL
    iteration is counted at the textbook 1.7 sweeps an eigenvalue.
    """
    k = rank if method == "nn" else 2 * rank
    fill = 23 * (k + b) * (k + b - 1) / 2
    if method == "nn":
        return fill + (k + b) ** 3 / 3 + (k + b) ** 2
    reduction = 4 * k**3 / 3 + 2 * k * k * (b + 1)
    rotations = 1.7 * k * k / 2 * (6 * (b + 1) + 20)
    return fill + reduction + rotations + k * b * b + b**3 / 3


def run() -> list[Figure]:
    # Some machines pin OpenBLAS to an older, slower processor's code, which would flatter us.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    dgemm = in_new_process(dgemm_rate)
    figures = [Figure("dgemm", dgemm / 1e9, "Gflop/s")]
    field = hx.Field.from_points(*np.random.default_rng(0).random((3, 100_000)))
    for method, rank, block in (("nn", 30, 1), ("nn", 60, 1), ("hlr", 30, 27), ("hlr", 60, 48)):
        likelihood = hx.Likelihood(field, hx.Approximation(method, rank, block), trend="none")
        with limited_to(1):
            time = seconds(lambda evaluate=likelihood: evaluate(hx.Matern(1, 0.1, 0.3, 0.05)), 4)
        rate = operations(method, rank, block) * field.n / block / time
        figures.append(Figure(f"{method}, rank {rank}", rate / 1e9, "Gflop/s"))
        figures.append(Figure(f"{method}, rank {rank}, of dgemm", 100 * rate / dgemm, "%"))
    with tempfile.TemporaryDirectory() as empty:  # Code loaded from the cache cannot be inspected.
        os.environ["NUMBA_CACHE_DIR"] = empty
        share = in_new_process(packed_share)
    return [*figures, Figure("arithmetic instructions on whole vectors", 100 * share, "%")]
