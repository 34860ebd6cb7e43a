"""A covariate of classes, as columns of the trend."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.arrays import Floats
from hlr_explorer.data.classes import class_code
from hlr_explorer.errors import InputError

MOST_CLASSES = 60


@dataclass(frozen=True)
class Classes:
    """A covariate of classes, which enters the trend as an indicator of each from `first` on.

    A class that is not among the `labels` is taken for a mixture of them, in their `shares`.
    """

    name: str
    labels: tuple[str, ...]
    shares: tuple[float, ...]
    first: int = 1

    def terms(self, codes: Floats) -> Floats:
        """A row for each indicator. With a constant beside them, they are centred."""
        shares = np.array(self.shares)[:, None]
        members = np.array(list(map(class_code, self.labels)))[:, None] == codes
        mixture = np.where(members.any(axis=0), members, shares) - self.first * shares
        return np.where(np.isnan(codes), np.nan, mixture[self.first :])


def learn_classes(name: str, values: Floats, known: tuple[str, ...], first: int) -> Classes:
    """Those of the `known` labels whose codes are among the values."""
    codes, counts = np.unique(values, return_counts=True)
    shares = dict(zip(codes.tolist(), (counts / len(values)).tolist(), strict=True))
    labels = tuple(label for label in known if class_code(label) in shares)
    if len(codes) == 1:
        raise InputError(
            f"Every reading has the same {name}, {labels[0]}, so it explains nothing. Leave it out."
        )
    if len(codes) > MOST_CLASSES:
        raise InputError(
            f"The covariate {name!r} has {len(codes):,} classes, such as {labels[0][:40]!r}, and "
            f"{MOST_CLASSES} is the most. Merge some, or mend it if it should hold numbers."
        )
    return Classes(name, labels, tuple(shares[class_code(label)] for label in labels), first)
