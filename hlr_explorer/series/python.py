"""What `open_field`, `fit` and `fill` do when the data are a series.

The heavy imports wait until there is one.
"""

import inspect
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from hlr_explorer.data import memory, opening
from hlr_explorer.data.field import Field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.errors import InputError
from hlr_explorer.series.reading.files import SEPARATOR
from hlr_explorer.series.reading.opening import asks_for_series, read_series, series_if_any
from hlr_explorer.series.series import Series

if TYPE_CHECKING:
    import xarray as xr

_OF_DATA = {*Source.options(), "region"}
_OF_TARGETS = {"at", "spacing", "outside", "mask", "exact", "limits", "zones", "simulations"}
_OF_TARGETS |= {"threshold", "average_over"}
_OF_FILL = {"day", "fix", "seed", "client", "model", "out", "zones_out", "average_out", "overwrite"}


@contextmanager
def _described(data: Any, options: Mapping[str, Any]) -> Iterator[tuple[Source, Region | None]]:
    """The source and the region of a path, of several, or of an object in memory."""
    paths = data if isinstance(data, list | tuple) else [data]
    are_paths = paths and all(isinstance(path, str | os.PathLike) for path in paths)
    path = SEPARATOR.join(map(os.fspath, paths)) if are_paths else memory.hold(data, "series")
    given = {name: options[name] for name in Source.options() if name in options}
    try:
        region = options.get("region")
        yield Source.of(path, **given), None if region is None else Region.of(region)
    finally:
        if not are_paths:
            memory.release(path)


def open_field(
    data: Any, *, time: str | None = None, all_times: bool = False, **options: Any
) -> Any:
    """With `all_times`, the name of a `time`, or several files, it reads a series instead."""
    inspect.signature(opening.open_field).bind(data, **options)  # A misspelt keyword is refused.
    if time is None and not all_times and not isinstance(data, str | os.PathLike | list | tuple):
        return opening.open_field(data, **options)
    with _described(data, options | {"time": time, "all_times": all_times}) as (source, region):
        if not asks_for_series(source):
            is_one = isinstance(data, list | tuple) and not memory.is_held(source.path)
            return opening.open_field(source.path if is_one else data, **options)
        refuse_others(options, _OF_DATA)
        return read_series(source, region)


def _inherit(wrapper: Any, wrapped: Any) -> None:
    """Let `help` show the keywords and the text of the function that does most of the work."""
    own, inner = inspect.signature(wrapper), inspect.signature(wrapped)
    added = [each for each in own.parameters.values() if each.kind == each.KEYWORD_ONLY]
    wrapper.__signature__ = inner.replace(parameters=[*inner.parameters.values(), *added])
    wrapper.__doc__ = f"{inspect.getdoc(wrapped)}\n\nNotes\n-----\n{wrapper.__doc__}"


_inherit(open_field, opening.open_field)


def refuse_others(options: Mapping[str, Any], allowed: set[str]) -> None:
    """Refuse the first option that is given, and that a series has no use for."""
    for name, value in options.items():
        if name not in allowed and value is not None and value is not False:
            raise InputError(
                f"{name} is for one map, and these data are a series, which has a model of its "
                "own. Leave it out, or choose one time with select."
            )


def fill_if_series(data: Any, options: Mapping[str, Any]) -> "xr.Dataset | None":
    """`fill` of a series, with the keywords that the user gave; None if the data are one map."""
    from hlr_explorer.series.targets import has_times

    at, series = options.get("at"), data if isinstance(data, Series) else None
    if not isinstance(data, Series | Field):
        with _described(data, options) as (source, region):
            series = series_if_any(source, region, lambda: at is not None and has_times(at))
    if series is not None:
        refuse_others(options, _OF_FILL | _OF_TARGETS | (set() if series is data else _OF_DATA))
        return _filled(series, options)
    if options.get("day") is not None:
        raise InputError("day is for a series, and these data are one map.")
    return None


def _filled(series: Series, options: Mapping[str, Any]) -> "xr.Dataset":
    from hlr_explorer.prediction.request import Request
    from hlr_explorer.series.delivery import Delivery
    from hlr_explorer.series.model import SeriesModel, days_of

    request = Request.of(**{name: options[name] for name in _OF_TARGETS & set(options)})
    files = {name: options.get(name) for name in ("out", "zones_out", "average_out", "overwrite")}
    model_file = options.get("model")
    delivery = Delivery.of(series, request, days_of(options.get("day")), model_file, **files)
    if model_file is not None and os.path.lexists(model_file) and not files["overwrite"]:
        raise InputError(f"{model_file} exists. Choose another name, or pass overwrite=True.")
    limits = "auto" if request.limits is None else request.limits
    model = SeriesModel.fitted(series, options.get("fix"), options.get("seed") or 0, limits)
    if model_file is not None:
        model.save(model_file)
    return model.deliver(delivery, options.get("client"))


def fit_if_series(data: Any, **options: Any) -> Any:
    """`fit` of a series, or of data that are asked to be one; None for one map."""
    time, all_times = options.pop("time", None), options.pop("all_times", False)
    if not isinstance(data, Series):
        if time is None and not all_times and not isinstance(data, str | os.PathLike | list):
            return None
        if isinstance(data, Field):
            raise InputError("A Field is one map. Give all_times or time to open_field instead.")
        with _described(data, {"time": time, "all_times": all_times}) as (source, _):
            if not asks_for_series(source):
                return None
            data = read_series(source)
    from hlr_explorer.series.model import SeriesModel

    refuse_others(options, {"auto", "fix", "seed"})
    limits = "auto" if options.get("auto") else "none"
    return SeriesModel.fitted(data, options.get("fix"), options.get("seed") or 0, limits)


def load_if_series(path: str | os.PathLike[str], data: Any) -> Any:
    """`load_model` of the model of a series; None for any other file."""
    from hlr_explorer.series.saving import is_series_model

    if not is_series_model(path):
        return None
    from hlr_explorer.series.model import SeriesModel

    return SeriesModel.load(path, data)
