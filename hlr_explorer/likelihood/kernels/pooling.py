"""Reduce the readings of each place to their precision-weighted mean."""

import numpy as np

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.likelihood.kernels.compiler import kernel


@kernel
def pool_places(
    starts: Integers,
    columns: Floats,
    variances: Floats,
    means: Floats,
    noise: Floats,
    whitened: Floats,
    contrast_variances: Floats,
) -> None:
    """Write each place's `means` and their `noise`; and w / √v and v of its later readings.

    A later reading is predicted by the mean of those before it. These errors are independent of
    each other, of the final mean and of the field, so their terms just add to the likelihood.
    """
    for place in range(len(starts) - 1):
        first = starts[place]
        variance = max(variances[first], 1e-300)
        for column in range(columns.shape[1]):
            means[place, column] = columns[first, column]
        for reading in range(first + 1, starts[place + 1]):
            own = max(variances[reading], 1e-300)
            v, row = variance + own, reading - place - 1
            for column in range(columns.shape[1]):
                w = columns[reading, column] - means[place, column]
                whitened[row, column] = w / np.sqrt(v)
                means[place, column] += w * (variance / v)
            contrast_variances[row], variance = v, own * (variance / v)
        noise[place] = variance
