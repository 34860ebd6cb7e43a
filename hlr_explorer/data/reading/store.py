"""The form in which every format shows its content: named arrays, read only when asked."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hlr_explorer.data.reading import names
from hlr_explorer.data.reading.limits import require_room
from hlr_explorer.errors import InputError

Index = tuple[int | slice, ...]
Kind = Literal["number", "text", "time"]

# Errors that tell of a lock, or of something that a library lacks, and not of damage.
_NO_DAMAGE = PermissionError | BlockingIOError | NotImplementedError | ImportError
_NOT_AT_HAND = r"(?i)unable to lock|encrypted|codec.* not available|unknown.*codec|missing codec"


def is_unnamed(dimension: str) -> bool:
    """Whether a dimension has only a name that some library made up."""
    return bool(re.fullmatch(r"(phony_)?dim_?\d+|fakeDim\d+", dimension))


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into a message for its owner."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"There is not enough memory to read {what}. Use a smaller file."
        ) from None
    except Exception as error:
        detail = " ".join(str(error.__cause__ or error).split())[:160] or type(error).__name__
        if isinstance(error, _NO_DAMAGE) or re.search(_NOT_AT_HAND, detail):
            raise InputError(
                f"Cannot read {what} ({detail}). The file may well be whole: check that it is not "
                "locked or in use, or save it in a plainer form."
            ) from error
        raise InputError(
            f"Cannot read {what}: the file is truncated or damaged ({detail}). "
            "Download or save it again."
        ) from error


def kind_of(dtype: np.dtype[Any]) -> Kind:
    """What an array of this type holds."""
    return "number" if dtype.kind in "fiub" else "time" if dtype.kind == "M" else "text"


@dataclass(frozen=True, eq=False)
class Variable:
    """An array or a column. `fetch` gives the stored values at an index, not yet unpacked.

    `rescaled` is the scale and the offset that the user gives in place of the declared ones.
    A column of a table may add to `remarks`, when it is read, what it had to assume or skip.
    """

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    kind: Kind
    fetch: Callable[[Index], Any]
    attributes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    group: str = ""
    remarks: list[str] = dataclasses.field(default_factory=list)
    rescaled: tuple[float | None, float | None] = (None, None)

    @property
    def path(self) -> str:
        """The name, after that of its group."""
        return f"{self.group}/{self.name}".strip("/") if self.group else self.name

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        return dict(zip(self.dimensions, self.shape, strict=True))

    def attribute(self, *spellings: str) -> Any:
        """The first of these attributes that is there, in any case and punctuation, or None."""
        found = (self._attributes.get(names.plain(spelling)) for spelling in spellings)
        return next((value for value in found if value is not None), None)

    @cached_property
    def _attributes(self) -> dict[str, Any]:
        return {names.plain(name): value for name, value in self.attributes.items()}

    def text(self, *spellings: str) -> str:
        """An attribute as text; empty if there is none."""
        value = self.attribute(*spellings)
        if isinstance(value, np.ndarray | list):
            value = value[0] if np.ndim(value) and len(value) == 1 else value
        text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
        return "" if value is None else text.strip(" \0")

    @property
    def units(self) -> str:
        """The unit, as the file writes it."""
        return self.text("units", "unit")

    @cached_property
    def role(self) -> names.Role | None:
        """Which coordinate this is, if it looks like one."""
        if self.kind != "number":
            return None
        return names.role(self.name, self.units, self.text("standard_name"), self.text("axis"))

    def read(self, index: Index | None = None) -> np.ndarray:
        """The stored values at an index, or all of them."""
        index = (slice(None),) * len(self.shape) if index is None else index
        parts = zip(index, self.shape, strict=True)
        lengths = (len(range(size)[part]) for part, size in parts if isinstance(part, slice))
        require_room(math.prod(lengths), self.name)
        with blaming(self.name):
            values = np.asarray(self.fetch(index))
        return (
            values.astype(values.dtype.newbyteorder("=")) if not values.dtype.isnative else values
        )

    def along(self, other: "Variable") -> tuple[str | None, ...] | None:
        """For each dimension of this, the same one of `other`; None if this has more.

        A dimension of length one that `other` lacks does not count. Dimensions without names, or
        in another group, are told by their length.
        """
        free, matched = other.sizes, list[str | None]()
        for name, size in reversed(self.sizes.items()):
            unnamed = is_unnamed(name)
            alike = [
                candidate
                for candidate, length in free.items()
                if length == size
                and (unnamed or is_unnamed(candidate) or self.group != other.group)
            ]
            if free.get(name) == size and not unnamed:
                alike = [name]
            if not alike and size != 1:
                return None
            matched.append(alike[-1] if alike else None)
            free.pop(matched[-1] or "", None)
        return tuple(reversed(matched))


@dataclass(frozen=True)
class Choice:
    """Alternatives of which one is read: times, depths, bands or sheets."""

    name: str
    labels: tuple[str, ...]
    index: int

    @property
    def notice(self) -> str:
        """Which was taken, and how to take another."""
        label = self.labels[self.index]
        shown = "" if label == str(self.index) else f" ({label})"
        return (
            f"Took {self.name} {self.index}{shown} of {len(self.labels):,}, counting from 0. "
            f"Choose another with --select {self.name}=INDEX_OR_LABEL."
        )


@dataclass(frozen=True)
class Store:
    """The variables of an open file.

    Attributes
    ----------
    crs
        The coordinate system, if the format itself holds one.
    default, distance
        The variable to read and the distances to use, if the content itself settles them.
    choices
        Those that the reader has made already, such as the sheet.
    """

    variables: list[Variable]
    attributes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    is_table: bool = False
    crs: str | None = None
    default: str | None = None
    distance: str | None = None
    choices: tuple[Choice, ...] = ()
    notices: tuple[str, ...] = ()

    @cached_property
    def header(self) -> Variable:
        """The attributes of the whole file, to be looked up as a variable's are."""
        return Variable("", (), (), "text", lambda _: None, self.attributes)

    def label(self, variable: Variable) -> str:
        """The shortest name by which `find` knows a variable."""
        return variable.name if self._namesakes[variable.name] == 1 else variable.path

    @cached_property
    def _namesakes(self) -> Counter[str]:
        return Counter(variable.name for variable in self.variables)

    @cached_property
    def coordinates(self) -> list[Variable]:
        """The variables that look like an x or a y."""
        return [variable for variable in self.variables if variable.role]

    def labels(self, variables: Iterable[Variable]) -> str:
        """The names of variables, for a message."""
        return names.listed(dict.fromkeys(map(self.label, variables)), 40)

    def named(self, name: str, near: Variable | None = None) -> list[Variable]:
        """The variables that best answer to a name; of several, those in the group of `near`."""
        spellings: list[Callable[[Variable], bool]] = [
            lambda v: name in (v.path, f"/{v.path}"),
            lambda v: name in (v.name, v.text("heading")),
            lambda v: name.strip().casefold() == v.name.casefold(),
            lambda v: names.plain(name) in {*map(names.plain, (v.name, v.text("heading")))} - {""},
        ]
        found = next(filter(None, (list(filter(s, self.variables)) for s in spellings)), [])
        return ([v for v in found if near and v.group == near.group] or found) if name else []

    def find(self, name: str, option: str, near: Variable | None = None) -> Variable:
        """The one variable that the user means by a name given to an option."""
        found = self.named(name, near)
        if len(found) == 1 or (found and near):
            return found[0]
        noun = "column" if self.is_table else "variable"
        cause = f"More than one {noun} is called" if found else f"There is no {noun}"
        choices = self.labels(found or [v for v in self.variables if v.shape])
        raise InputError(f"{cause} {name!r}. Give {option} one of: {choices}.")
