"""The controls for what to read from a file: drop-downs filled from it, and the rarer options."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewable

from hlr_explorer.data.metric import DISTANCES
from hlr_explorer.data.source import Source
from hlr_explorer.ui.parts.controls import StableSelect, column, row, typed_number, widget
from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.parts.text import plain
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.sidebar.data.choice import DataChoice
from hlr_explorer.wording import date_text

_MOST_OPTIONS = 20_000
# A name, its line of help, its options by label, and the value that is chosen.
DimensionOffer = tuple[str, str, dict[str, str], str]


def _tie(
    state: State,
    choice: DataChoice,
    control: pn.widgets.Widget,
    shown: Callable[[Source], dict[str, Any]],
    entered: Callable[[Any], object],
) -> pn.widgets.Widget:
    """Keep a control's parameters at `shown(source)`, and pass on what the user enters."""
    updating = False

    def update(*_: object) -> None:
        nonlocal updating
        updating = True
        control.param.update(**shown(choice.source or Source("")))
        updating = False

    def changed(new: Any) -> None:
        if not updating:
            with state.guard():
                entered(new)

    update()
    choice.param.watch(update, ["source", "contents", "is_open"])
    on_change(control, changed)
    return control


def _offer(names: tuple[str, ...], current: str | None, blank: str | None = None) -> dict[str, Any]:
    """A drop-down's options and value; `blank` labels the choice of none."""
    options = {blank: ""} if blank else {}
    options |= {name: name for name in (*names, current) if name}
    return {"options": options, "value": current or ""}


def slices(state: State, choice: DataChoice) -> Viewable:
    """The variable, and a drop-down for each time, depth, band or sheet, if there are any."""

    def variable(source: Source) -> dict[str, Any]:
        names = choice.contents.variables
        current = state.whole.variable if choice.is_open and state.whole else source.variable
        is_band = any(other.name == "band" for other in choice.contents.choices)
        offered = _offer(names, current, None if current else "Choose…")
        return offered | {"visible": not is_band and (len(names) > 1 or not choice.is_open)}

    picker = widget(StableSelect, "Variable", "The column or variable to map and to fit.")
    _tie(state, choice, picker, variable, lambda name: choice.change(variable=name or None))
    view = column(picker)

    pickers: dict[str, pn.widgets.Select] = {}
    updating = False

    def chosen(name: str, new: str | None) -> None:
        if not updating:
            with state.guard():
                choice.select(name, new or None)

    def update(*_: object) -> None:
        nonlocal updating
        offered, updating = _dimension_offers(choice), True
        # A drop-down that is still offered stays, or it would lose the keyboard's focus.
        for name, help, options, value in offered:
            if name not in pickers:
                pickers[name] = widget(StableSelect, plain(name), help)
                on_change(pickers[name], partial(chosen, name))
            if not state.loading:
                pickers[name].param.update(options=options, value=value)
        updating = False
        if (wanted := [picker, *(pickers[name] for name, *_ in offered)]) != view.objects:
            view.objects = wanted

    choice.param.watch(update, ["source", "contents"])
    return view


def _readable(labels: tuple[str, ...]) -> list[str]:
    """Dates as people write them, and other labels after their index."""
    dates = [date_text(label) for label in labels]
    if len(set(dates) - set(labels)) == len(labels):
        return dates
    return [label if label == str(n) else f"{n}: {label}" for n, label in enumerate(labels)]


def _dimension_offers(choice: DataChoice) -> list[DimensionOffer]:
    offers = []
    selected = dict(choice.source.select) if choice.source else {}
    for offered in choice.contents.choices:
        labels = enumerate(_readable(offered.labels))
        options = {label: str(n) for n, label in labels if n < _MOST_OPTIONS or n == offered.index}
        help = "The file holds several of these, and one is mapped at a time."
        # The contents may still be those of the slice before.
        asked = selected.get(offered.name)
        value = asked if asked is not None and asked in options.values() else str(offered.index)
        offers.append((offered.name, help, options, value))
    for name, values in choice.contents.filters:
        rows = _offer(values, selected.get(name), "All")
        help = "Keep only the rows that have this value."
        options = {date_text(label): value for label, value in rows["options"].items()}
        offers.append((name, help, options, rows["value"]))
    return offers


def options(state: State, choice: DataChoice) -> Viewable:
    """What is seldom needed: coordinates, their system and distances, and cleaning."""

    def coordinate(axis: str, help: str) -> Viewable:
        return _tie(
            state,
            choice,
            widget(pn.widgets.Select, axis.upper(), help),
            lambda s: _offer(choice.contents.coordinates, getattr(s, axis), "Automatic"),
            lambda name: choice.change(**{axis: name or None}),
        )

    def box(
        label: str,
        help: str,
        example: str,
        shown: Callable[[Source], str],
        entered: Callable[[str], None],
    ) -> Viewable:
        control = widget(pn.widgets.TextInput, label, help, placeholder=example)
        return _tie(state, choice, control, lambda source: {"value": shown(source)}, entered)

    def set_nodata(text: str) -> None:
        parts = text.replace(";", " ").replace(", ", " ").split()
        choice.change(nodata=[typed_number(part, "no-data value") for part in parts])

    def set_number(name: str, text: str) -> None:
        choice.change(**{name: typed_number(text, name)})

    nodata = box(
        "No-data values",
        "Numbers that mean 'no reading' although the file does not say so, with spaces between.",
        "such as 255",
        lambda source: " ".join(repr(value).removesuffix(".0") for value in source.nodata),
        set_nodata,
    )
    where = box(
        "Keep where",
        "Keep only cells that pass a comparison on another variable. Join several with 'and'.",
        "such as flag == 0",
        lambda source: " and ".join(source.where),
        lambda text: choice.change(where=[text] if text.strip() else []),
    )
    crs = box(
        "Coordinate system",
        "What x and y are in, if the file does not say. EPSG:4326 is longitude and latitude.",
        "from the file",
        lambda source: source.crs or "",
        lambda text: choice.change(crs=text.strip() or None),
    )
    keep = _tie(
        state,
        choice,
        widget(pn.widgets.Checkbox, "Keep values outside the file's valid range", ""),
        lambda source: {"value": source.keep_out_of_range},
        lambda value: choice.change(keep_out_of_range=value),
    )
    x = coordinate("x", "The column or variable of longitudes or eastings.")
    y = coordinate("y", "The column or variable of latitudes or northings.")
    scale, offset = (
        box(
            name.capitalize(),
            "Each value is read as scale × stored + offset, in place of what the file declares.",
            "from the file",
            partial(_number_of, name),
            partial(set_number, name),
        )
        for name in ("scale", "offset")
    )
    rows = row(x, y), row(crs, _distance(state, choice)), row(nodata, where), row(scale, offset)
    return column(*rows, keep, _known_error(state, choice))


def _number_of(name: str, source: Source) -> str:
    return "" if (value := getattr(source, name)) is None else f"{value:.12g}"


def _known_error(state: State, choice: DataChoice) -> Viewable:
    """Shown only for a file that has other numbers beside its readings."""

    def shown(source: Source) -> dict[str, Any]:
        offered = _offer(choice.contents.covariates, source.noise_sd, "None")
        return offered | {"visible": len(offered["options"]) > 1}

    help = "Each reading's standard error, if the file has it. Its square adds to the nugget."
    control = widget(StableSelect, "Known error", help)
    return _tie(state, choice, control, shown, lambda name: choice.change(noise_sd=name or None))


def _distance(state: State, choice: DataChoice) -> Viewable:
    def shown(source: Source) -> dict[str, Any]:
        field = state.whole if choice.is_open else None
        kind = field.metric.kind if field else source.distance or "plane"
        if field and field.crs and (field.in_degrees or (kind != "plane" and not source.distance)):
            return {"options": {"Sphere": "sphere", "Flat": "flat"}, "value": kind}
        options = {"Automatic": "", "Sphere": "sphere", "Flat": "flat"}
        return {"options": options, "value": source.distance or ""}

    help = " ".join(f"{name.capitalize()}: {meaning}" for name, meaning in DISTANCES.items())
    control = widget(pn.widgets.Select, "Distances", help)
    return _tie(state, choice, control, shown, lambda kind: choice.change(distance=kind or None))
