"""One copy of each large thing, however many pages show it, for as long as one does."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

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
