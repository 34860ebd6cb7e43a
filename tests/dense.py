"""The method page in plain NumPy, sharing no code with the package: the fast paths' twin."""

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist

READS = {
    "ind": lambda r: 0,
    "nn": lambda r: r,
    "sum": lambda r: 2 * r,
    "nnsum": lambda r: r + r // 2,
    "hlr": lambda r: 2 * r,
}


def sigma(positions, c, known=0.0):
    """Σ of a Matérn or of two scales, for readings with these `known` variances."""
    positions = positions - positions[0]
    if c.ratio != 1:
        angle = np.radians(c.azimuth)
        along = positions @ [np.sin(angle), np.cos(angle)]
        across = positions @ [np.cos(angle), -np.sin(angle)]
        positions = np.column_stack([along, across / c.ratio])
    h, share = cdist(positions, positions), getattr(c, "far_share", 0.0)
    nu = c.smoothness
    x = np.sqrt(2 * nu) * h / c.range
    if nu == 0.5:
        rho = np.exp(-x)
    else:
        apart, rho = x > 0, np.ones_like(x)
        rho[apart] = x[apart] ** nu * special.kv(nu, x[apart]) / (special.gamma(nu) * 2 ** (nu - 1))
    if share:
        rho = (1 - share) * rho + share * np.exp(-h / c.far_range)
    return c.sill * rho + np.diag(np.broadcast_to(c.nugget + known, len(x)))


def simulate(positions, covariance, rng, known=0.0):
    return np.linalg.cholesky(sigma(positions, covariance, known)) @ rng.normal(size=len(positions))


def exact_loglik(positions, values, covariance):
    return stats.multivariate_normal.logpdf(
        values, cov=stats.Covariance.from_cholesky(np.linalg.cholesky(sigma(positions, covariance)))
    )


def nearest_earlier(positions, earlier, block, count):
    """The earlier points nearest to any member; ties go to the earlier point."""
    if len(earlier) == 0:
        return earlier
    distances = cdist(positions[earlier], positions[block]).min(axis=1)
    turns = np.argsort(distances, kind="stable")
    tie_groups = np.cumsum(np.append(0, np.diff(distances[turns]) > 1e-9 * distances[turns][1:]))
    return earlier[turns[np.lexsort((turns, tie_groups))]][:count]


def weights(m, cross, method, r, epsilon):
    """x, from M and σ."""
    k = len(m)
    if k <= r:
        return np.linalg.solve(m, cross)
    if method == "hlr":
        values, u = np.linalg.eigh(m)
        values, u = values[::-1], u[:, ::-1]
        c = u.T @ cross
        tail = values < values[r - 1] * (1 - 1e-9)
        squares = (c[tail] ** 2).sum(axis=1)
        nugget = values[r]
        if epsilon == "optimal" and squares.sum() > 0:
            nugget = values[tail] @ squares / squares.sum()
        return u @ (c / np.where(tail, nugget, values)[:, None])
    singles = 2 * r - k
    a = np.zeros((k, r))
    for i in range(k):
        a[i, i if i < singles else singles + (i - singles) // 2] = 1
    return a @ np.linalg.solve(a.T @ m @ a, a.T @ cross)


def whitener(positions, blocks, covariance, method, ranks, epsilon="optimal", known=0.0):
    """The dense W that whitens, given the blocks as lists of rows, in order."""
    full = sigma(positions, covariance, known)
    w = np.zeros_like(full)
    earlier = np.empty(0, int)
    for block, r in zip(blocks, np.broadcast_to(ranks, len(blocks)), strict=True):
        near = nearest_earlier(positions, earlier, block, READS[method](r))
        b = np.zeros((len(block), len(full)))
        b[:, block] = np.eye(len(block))
        x = weights(full[np.ix_(near, near)], full[np.ix_(near, block)], method, r, epsilon)
        b[:, near] = -x.T
        w[block] = np.linalg.solve(np.linalg.cholesky(b @ full @ b.T), b)
        earlier = np.append(earlier, block)
    return w


def loglik(w, values):
    return np.log(w.diagonal()).sum() - 0.5 * (
        np.sum((w @ values) ** 2) + len(w) * np.log(2 * np.pi)
    )


def profile(positions, values, design, covariance, restricted, known=0.0):
    """The exact log-likelihood at the best trend, that trend, and its standard errors."""
    root = np.linalg.cholesky(sigma(positions, covariance, known))
    z, x = np.linalg.solve(root, values), np.linalg.solve(root, design)
    gamma = np.linalg.lstsq(x, z, rcond=None)[0]
    total = np.sum((z - x @ gamma) ** 2) + 2 * np.log(root.diagonal()).sum()
    total += len(z) * np.log(2 * np.pi) + restricted * np.linalg.slogdet(x.T @ x)[1]
    return -total / 2, gamma, np.sqrt(np.linalg.inv(x.T @ x).diagonal())
