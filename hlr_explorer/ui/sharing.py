"""One copy of each large thing, however many pages show it, for as long as one does."""

import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.source import Source

T = TypeVar("T")

_values: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_makers: WeakValueDictionary[Hashable, threading.Lock] = WeakValueDictionary()
_lock = threading.Lock()


def shared(key: Hashable, make: Callable[[], T]) -> T:
    """What another page holds under this key, or else `make()`, called by one thread only."""
    with _lock:
        maker = _makers.setdefault(key, threading.Lock())
    with maker:
        value = _values.get(key)
        if value is None:
            value = _values[key] = make()
        return value


def shared_field(source: Source, covariates: tuple[str, ...]) -> Field:
    """The whole field of a source, read again if its file has changed."""
    try:
        status = Path(source.path).stat()
        version = (status.st_mtime_ns, status.st_size)
    except OSError:
        version = None  # A sample, or a path that the reader will explain.
    return shared((source, covariates, version), lambda: read_field(source, None, covariates))
