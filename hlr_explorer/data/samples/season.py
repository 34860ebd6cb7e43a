"""A simulated season, as a satellite sees it: swaths over land that rain wets and sun dries."""

from functools import cache

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.reading.store import Store, Variable, kind_of

SEASON = "sample:season"
DAYS, ROWS, COLUMNS = 60, 40, 60
HALF_LIFE, NOISE_SD = 4.0, 0.008
NOTICE = (
    f"Simulated data. Rain falls on some days, half of it is gone after {HALF_LIFE:g} days, and "
    f"the noise has an sd of {NOISE_SD:g}."
)
_SEED = 2021
_EMPTY_DAY = 25


@cache
def season() -> tuple[Floats, Floats]:
    """Each day's readings in every cell, and the same with NaN outside that day's swaths."""
    from scipy.ndimage import gaussian_filter

    random = np.random.default_rng(_SEED)

    def pattern(*widths: float) -> Floats:
        """A field of unit variance, with detail at each of these widths in cells."""
        noise = random.standard_normal((len(widths), ROWS, COLUMNS))
        layers = map(gaussian_filter, noise, widths)
        total = sum(width**1.5 * layer for width, layer in zip(widths, layers, strict=True))
        return np.asarray(total / np.std(total))

    dry, wetness = 0.16 + 0.03 * pattern(1, 3, 8), np.full((ROWS, COLUMNS), 0.03)
    whole = np.empty((DAYS, ROWS, COLUMNS))
    for day in range(DAYS):
        wetness *= 2 ** (-1 / HALF_LIFE)
        if random.random() < 0.2:
            rain = np.maximum(pattern(2, 5, 12) + random.normal(0.2, 0.4), 0)
            wetness += (0.25 - wetness) * (1 - np.exp(-0.4 * rain))
        passing = 0.004 * pattern(2, 6) + random.normal(0, NOISE_SD, dry.shape)
        whole[day] = np.maximum(dry + wetness + passing, 0.02)
    day, row, column = np.indices(whole.shape)
    seen = ((column + 0.3 * row + 19 * day) % 50 < 30) & (day != _EMPTY_DAY)
    return whole.round(4), np.where(seen, whole.round(4), np.nan)


def season_store() -> Store:
    """The swaths in the form of a file, on a grid of 0.1° in Kansas."""
    arrays = {
        "time": (("time",), np.datetime64("2021-05-01", "s") + 86400 * np.arange(DAYS)),
        "latitude": (("latitude",), 36.55 + 0.1 * np.arange(ROWS)),
        "longitude": (("longitude",), -101.45 + 0.1 * np.arange(COLUMNS)),
        "soil_moisture": (("time", "latitude", "longitude"), season()[1]),
    }
    units = {"soil_moisture": {"units": "m3 m-3"}}
    variables = [
        Variable(key, along, own.shape, kind_of(own.dtype), own.__getitem__, units.get(key, {}))
        for key, (along, own) in arrays.items()
    ]
    return Store(variables, notices=(NOTICE,))
