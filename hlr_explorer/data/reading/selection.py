"""One map within a file: a variable, at one time and depth, with its coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlr_explorer.data.reading import labels, names
from hlr_explorer.data.reading.coordinates import Coordinates
from hlr_explorer.data.reading.limits import require_room
from hlr_explorer.data.reading.store import Choice, Store, Variable, is_unnamed
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError

Window = tuple[slice, ...]
Along = dict[Variable, tuple[str | None, ...]]

# Words that select a dimension of their kind, whatever the file calls it.
_KINDS = {"time": names.is_time, **dict.fromkeys(("depth", "layer", "level"), names.is_depth)}


@dataclass(frozen=True)
class Selection:
    """A variable's `spatial` dimensions, y first, and what the source selects of the others."""

    store: Store
    source: Source
    variable: Variable
    coordinates: Coordinates
    spatial: tuple[str, ...]
    along: Along

    @classmethod
    def of(
        cls, store: Store, source: Source, variable: Variable, coordinates: Coordinates
    ) -> "Selection":
        """The selection that a source asks for."""
        if 0 in variable.shape:
            raise InputError(f"{variable.name} is empty: it has no values. Choose other data.")
        x, y = coordinates.x, coordinates.y
        along = _guessed_axes(variable, x, y) or {v: v.along(variable) or () for v in (x, y)}
        used = [name for name in dict.fromkeys((*along[y], *along[x])) if name]
        spatial = [name for name in used if not _is_repetition(x, along[x], name)]
        if not spatial:
            raise InputError(
                f"Too few points: all of {variable.name} is at one place. Choose a file with many."
            )
        if len(spatial) == 1 and _has_own_times(store, variable):
            spatial += [name for name in variable.dimensions if name not in spatial]
        long = [name for name in spatial if variable.sizes[name] > 1 or len(spatial) <= 2]
        return cls(store, source, variable, coordinates, tuple((long or spatial)[-2:]), along)

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the spatial dimensions."""
        return tuple(self.variable.sizes[name] for name in self.spatial)

    @property
    def choices(self) -> tuple[Choice, ...]:
        """What was taken of the sheets or bands, and of each dimension that is not spatial."""
        return (*self.store.choices, *self._selected[0].values())

    @property
    def notices(self) -> list[str]:
        """Which slices were taken, and any guess about the axes."""
        notices = [choice.notice for choice in self.choices if len(choice.labels) > 1]
        x, y = self.coordinates.x, self.coordinates.y
        if _guessed_axes(self.variable, x, y):
            notices.append(
                f"{self.variable.name} is square and does not name its axes. Its rows were taken "
                f"to follow {y.name}; check that the map is not mirrored."
            )
        return notices

    @property
    def filters(self) -> list[tuple[Variable, str]]:
        """The selections that keep some rows, each as a column and the label wanted in it."""
        return self._selected[1]

    @cached_property
    def _selected(self) -> tuple[dict[str, Choice], list[tuple[Variable, str]]]:
        others = [name for name in self.variable.dimensions if name not in self.spatial]
        choices = {name: Choice(name, self._labels(name), 0) for name in others}
        made, filters = {choice.name for choice in self.store.choices}, []
        for name, wanted in self.source.select:
            if name.casefold() in made:
                continue
            dimension, labeller = self._meant(name, others)
            if dimension is not None:
                offered = (
                    self._labels(dimension, labeller) if labeller else choices[dimension].labels
                )
                index = labels.position(offered, wanted, name)
                choices[dimension] = Choice(dimension, offered, index)
            elif labeller is not None:
                filters.append((labeller, wanted))
        return choices, filters

    def _meant(self, name: str, others: list[str]) -> tuple[str | None, Variable | None]:
        """The dimension that a name stands for, or the variable, or both."""
        if same := [other for other in others if names.plain(other) == names.plain(name)]:
            return same[0], None
        for found in self.store.named(name, self.variable):
            along = [dimension for dimension in found.along(self.variable) or () if dimension]
            if len(along) == 1 and along[0] in others and len(found.shape) == 1:
                return along[0], found
            if found.along(self.variable) is not None:
                return None, found
        is_kind = _KINDS.get(name.casefold())
        if is_kind and len(alike := list(filter(is_kind, others))) == 1:
            return alike[0], None
        if any(
            name in other.dimensions and name not in self.spatial for other in self.store.variables
        ):
            # What does not vary with time, such as elevation, is the same at any time.
            return None, None
        if name.casefold() == "date":
            return self._meant("valid_time" if self.store.named("valid_time") else "time", others)
        columns = [v.name for v in self.store.variables if v.along(self.variable)]
        offered = [
            *(c.name for c in self.store.choices),
            *others,
            *(columns if len(self.spatial) == 1 else ()),
        ]
        raise InputError(
            f"{self.variable.name} has no {name!r} to select by. "
            + (f"Give --select one of: {names.listed(offered)}." if offered else "Leave it out.")
        )

    def _labels(self, dimension: str, labeller: Variable | None = None) -> tuple[str, ...]:
        size = self.variable.sizes[dimension]
        on_it = [v for v in self.store.variables if v.sizes == {dimension: size}]
        named = self.store.named(dimension, self.variable)
        timed = [v for v in on_it if names.is_time(dimension) and names.is_time(v.name)]
        labeller = labeller or next((v for v in (*named, *timed) if v in on_it), None)
        if labeller is None:
            require_room(size, dimension)
            return tuple(map(str, range(size)))
        return tuple(labels.as_labels(labeller, labeller.read()))

    def companion(self, name: str, option: str) -> Variable:
        """Another variable, which the user names, that has a value for each cell."""
        other = self.store.find(name, option, self.variable)
        if other.along(self.variable) is None:
            raise InputError(
                f"{other.name} does not lie on the same cells as {self.variable.name}. "
                f"Give {option} a variable that does."
            )
        return other

    def read(self, variable: Variable, window: Window | None = None) -> np.ndarray:
        """Stored values in a window, with an axis, if only of length 1, per spatial dimension."""
        parts: dict[str | None, int | slice] = {None: 0}
        parts |= {name: choice.index for name, choice in self._selected[0].items()}
        parts |= dict(zip(self.spatial, window or [slice(None)] * len(self.spatial), strict=True))
        along = self.along.get(variable) or variable.along(self.variable) or ()
        along = variable.dimensions if variable is self.variable else along
        stored = variable.read(tuple(parts[name] for name in along))
        axes = [name for name in along if name in self.spatial]
        lacking = [name for name in self.spatial if name not in axes]
        stored = stored.reshape(stored.shape + (1,) * len(lacking))
        return stored.transpose([(*axes, *lacking).index(name) for name in self.spatial])


def _guessed_axes(variable: Variable, x: Variable, y: Variable) -> Along | None:
    """On a square array whose dimensions tell nothing, y is the first, as is customary."""
    if len(x.shape) != 1 or x.shape != y.shape:
        return None
    is_told = x.dimensions[0] in variable.dimensions and not is_unnamed(x.dimensions[0])
    alike = [name for name, size in variable.sizes.items() if (size,) == x.shape]
    return None if is_told or len(alike) < 2 else {y: (alike[-2],), x: (alike[-1],)}


def _has_own_times(store: Store, variable: Variable) -> bool:
    """Whether each station keeps its own times: a ragged series, padded to a rectangle."""
    times = (v for v in store.variables if labels.is_dated(v) and len(v.shape) == 2)
    return any(v.sizes == variable.sizes for v in times)


def _is_repetition(x: Variable, along: tuple[str | None, ...], name: str) -> bool:
    """Whether coordinates merely repeat along a dimension of time, as some models write them."""
    if len(along) < 2 or name not in along or not names.is_time(name):
        return False
    first, last = (
        x.read(tuple(end if d == name else slice(0, 100) for d in along))
        for end in (0, x.shape[along.index(name)] - 1)
    )
    return len(along) > 2 or np.array_equal(first, last, equal_nan=True)
