"""A fitted model of a series, and what it says in plain words."""

from dataclasses import dataclass

from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.series.covariance import Activity, SpaceTime
from hlr_explorer.series.timeline import Timeline
from hlr_explorer.wording import length


@dataclass(frozen=True)
class Plain:
    """A model of one part, fitted to wide spacings only, and its `weight` deep in a gap.

    Where rain makes days unlike, a model that fits the fine detail carries it too far.
    """

    covariance: SpaceTime
    activity: Activity
    weight: float


@dataclass(frozen=True)
class SeriesFit:
    """All that is needed, with the readings, to predict.

    Attributes
    ----------
    centre
        The mean of all readings.
    pattern
        The covariance of the lasting pattern, if that was fitted by itself and taken out first.
    covariance, activity
        The model of what is left.
    loglik_per_reading
        The mean log density of the readings that were sampled for the fit.
    limits
        The values that are possible, unless a prediction says otherwise.
    """

    source: Source | None
    region: Region | None
    fingerprint: str
    variable: str
    distance_unit: str
    timeline: Timeline
    n: int
    times: int
    centre: float
    pattern: SpaceTime | None
    covariance: SpaceTime
    activity: Activity
    plain: Plain | None
    loglik_per_reading: float
    converged: bool
    seconds: float
    limits: str = "none"

    @property
    def parameters(self) -> dict[str, float]:
        """The covariance's, with those of a lasting pattern that was fitted by itself."""
        values = dict(vars(self.covariance))
        if self.pattern is not None:
            values |= {k: v for k, v in vars(self.pattern).items() if k.startswith("lasting")}
            values["site_variance"] += self.pattern.site_variance
        return values

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to keep in mind about this fit."""
        few = f"With {self.times} times, how long anomalies last is known only roughly."
        return (few,) * (self.times < 8)

    def sentences(self) -> list[str]:
        """The parts that matter, each with its share of the variance and its reach."""
        whole, span = SpaceTime(**self.parameters), self.timeline.span

        def share(variance: float) -> str:
            return f"{variance / whole.variance:.0%} of the variance"

        def reach(distance: float) -> str:
            return length(float(f"{distance:.2g}"), self.distance_unit)

        lasting = whole.lasting_sill + whole.site_variance
        pattern = f", with a range of {reach(whole.lasting_range)}" * bool(whole.lasting_sill)
        parts = [
            (lasting, f"Each place's lasting pattern{pattern}"),
            (
                whole.sill,
                f"Anomalies last about {span(whole.duration)}, "
                f"with a range of {reach(whole.range)}",
            ),
            (
                whole.local_sill,
                f"A second kind lasts about {span(whole.local_duration)}, "
                f"with a range of {reach(whole.local_range)}",
            ),
            (whole.new_sill, f"What is new each time has a range of {reach(whole.new_range)}"),
            (whole.nugget, "Noise"),
        ]
        said = [f"{text}: {share(size)}." for size, text in parts if size > whole.variance / 200]
        levels = self.activity.levels
        if levels and max(levels) > 2 * min(levels):
            most = self.timeline.spoken(self.activity.times[levels.index(max(levels))])
            said.append(f"Most happens on {most}: {max(levels):.1f} times the usual variance.")
        return said
