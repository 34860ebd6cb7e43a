"""A Matérn for the near field plus an exponential for the far field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hlr_explorer.model.covariance import Covariance, Parameter, parameter_table
from hlr_explorer.model.matern import Matern


@dataclass(frozen=True)
class TwoScale(Covariance):
    """The sum of a Matérn and an exponential, with one nugget and one anisotropy.

    Parameters
    ----------
    sill
        Of both parts together, without the nugget.
    range, smoothness
        Of the near field.
    far_share, far_range
        The far field's share of the sill, and its range.
    nugget, azimuth, ratio
        As in `Matern`.

    Examples
    --------
    >>> near, far = TwoScale(2.0, 1.0, 1.5, far_share=0.75, far_range=40.0).parts
    >>> near.sill, far.sill, far.smoothness
    (0.5, 1.5, 0.5)
    """

    sill: float
    range: float
    smoothness: float
    far_share: float
    far_range: float
    nugget: float = 0.0
    azimuth: float = 0.0
    ratio: float = 1.0

    parameters = parameter_table(
        Parameter("range", "length", "Near range", "How far the near field reaches."),
        Parameter("smoothness", "smoothness", "Smoothness", "Of the near field; 0.5 is rough."),
        Parameter("far_share", "share", "Far share", "The far field's share of the sill."),
        Parameter("far_range", "length", "Far range", "How far the far field reaches."),
    )

    @property
    def parts(self) -> tuple[Matern, ...]:
        """The near field and the far field."""
        shared = 0.0, self.azimuth, self.ratio
        return (
            Matern(self.sill * (1 - self.far_share), self.range, self.smoothness, *shared),
            Matern(self.sill * self.far_share, self.far_range, 0.5, *shared),
        )

    @classmethod
    def guesses(cls, lengths: Sequence[float]) -> Iterator[dict[str, float]]:
        """Each length for the near field, under a far field some way or far beyond it."""
        for near in lengths[:-1] or lengths:
            for far in {8 * near, max(8 * near, lengths[-1])}:
                yield {"range": near, "smoothness": 1.0, "far_share": 0.7, "far_range": far}
