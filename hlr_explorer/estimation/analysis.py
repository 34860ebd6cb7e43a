"""The one description of an analysis, shared by the app, the command line, jobs and files."""

from dataclasses import dataclass, field, replace

from hlr_explorer.data.holdout import Holdout
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError, require_choice
from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.model.covariance import Covariance
from hlr_explorer.model.families import FAMILIES
from hlr_explorer.model.preparation import Preparation

WEIGHTINGS = {
    "points": "Every reading counts alike: the likelihood. It fits the closest neighbours best.",
    "scales": "Every doubling of the spacing counts alike, which suits filling wide gaps.",
}


@dataclass(frozen=True)
class Analysis:
    """Everything that decides a fit. `source` is None for data that came from memory."""

    source: Source | None = None
    region: Region | None = None
    preparation: Preparation = field(default_factory=Preparation)
    family: str = "matern"
    fixed: tuple[tuple[str, float], ...] = ()
    anisotropic: bool = False
    ml: bool = False
    approximation: Approximation = field(default_factory=Approximation)
    holdout: Holdout | None = None
    seed: int = 0
    weighting: str = "points"

    def __post_init__(self) -> None:
        require_choice("family", self.family, FAMILIES)
        require_choice("weighting", self.weighting, WEIGHTINGS)
        fixed: dict[str, float] = {}
        for name, value in self.fixed:
            require_choice("parameter", name, self.kind.parameters)
            if name not in self.parameters:
                raise InputError(f"The {name} can be fixed only in an anisotropic fit.")
            number = self.kind.parameters[name].checked(value)
            if fixed.setdefault(name, number) != number:
                raise InputError(f"The {name} is fixed at two different values. Keep one.")
        implied = FAMILIES[self.family].smoothness
        if implied is not None and fixed.get("smoothness", implied) != implied:
            raise InputError(
                f"The {self.family} family has smoothness {implied:g}. "
                f"To fix it at {fixed['smoothness']:g}, use the family matern."
            )
        if self.seed < 0:
            raise InputError(f"The seed must be zero or more, not {self.seed}.")
        object.__setattr__(self, "fixed", tuple(fixed.items()))

    def with_family(self, family: str) -> "Analysis":
        """The same settings for another family, less any fixed values that it has no use for."""
        require_choice("family", family, FAMILIES)
        names = set(FAMILIES[family].kind.parameters)
        if FAMILIES[family].smoothness is not None:
            names.remove("smoothness")
        fixed = tuple(pair for pair in self.fixed if pair[0] in names)
        return replace(self, family=family, fixed=fixed)

    @property
    def kind(self) -> type[Covariance]:
        """The class of the family's covariances."""
        return FAMILIES[self.family].kind

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the covariance's parameters, fixed or not."""
        every = self.kind.parameters.values()
        return tuple(each.name for each in every if self.anisotropic or not each.directional)

    @property
    def known(self) -> dict[str, float]:
        """The parameters that are not estimated: the user's, and the family's smoothness."""
        implied = FAMILIES[self.family].smoothness
        return dict(self.fixed) | ({} if implied is None else {"smoothness": implied})
