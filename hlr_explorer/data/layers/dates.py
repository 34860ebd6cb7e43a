"""Which of a layer's times go with the readings."""

from collections.abc import Sequence

import numpy as np

from hlr_explorer.arrays import Integers
from hlr_explorer.errors import InputError
from hlr_explorer.wording import date_text


def matched(labels: Sequence[str], date: str | None, name: str) -> tuple[Integers, str]:
    """The positions among ISO `labels` to average, and a phrase that says which they are.

    A day takes all its times. Otherwise it is the nearest time, if within the layer's own step.
    """
    times = np.array([label or "NaT" for label in labels], "datetime64[s]")
    known = np.unique(times[~np.isnat(times)])
    span = f"{date_text(known[0])} to {date_text(known[-1])}"
    if date is None:
        raise InputError(
            f"The layer {name} has {len(known):,} times, from {span}, but the readings have no "
            "one date. Select one, with --select."
        )
    day = np.datetime64(date)
    if "T" not in date and (within := times.astype(day.dtype) == day).any():
        count = len(np.unique(times[within]))
        phrase = f"as the mean of its {count} times of" if count > 1 else "on"
        return np.flatnonzero(within), f"{phrase} {date_text(date)}"
    nearest = known[np.abs(known - day).argmin()]
    if abs(nearest - day) >= np.median(np.diff(known)):
        raise InputError(
            f"The layer {name} has nothing near {date_text(date)}, the date of the readings: it "
            f"runs from {span}. Use another file."
        )
    return np.flatnonzero(times == nearest), f"on {date_text(nearest)}"
