"""The tab's controls and its status, and where its cards go."""

from pathlib import Path
from typing import Any

import panel as pn

from hlr_explorer.data.source import Source
from hlr_explorer.series.reading.files import SEPARATOR
from hlr_explorer.ui.parts.controls import chart, column, row, widget
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import Markup, html_pane, tag
from hlr_explorer.ui.predict.status import progress
from hlr_explorer.ui.series.charts import course_card, coverage_strip, variogram_card
from hlr_explorer.ui.series.days import Days
from hlr_explorer.ui.series.downloads import downloads
from hlr_explorer.ui.series.maps import DayMaps
from hlr_explorer.ui.session.captions import name_of
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State


def laid_out(state: State, days: Days) -> pn.Column:
    """The controls over the two maps, and under those the plots along time."""
    maps, strip = DayMaps(state, days), chart(coverage_strip(days))
    strip.param.update(sizing_mode="stretch_width", height=76)
    top = column(_controls(days), strip, _status(state, days), css_classes=["card"])
    styles = {"display": "grid", "grid": "auto-flow max-content / minmax(0, 1fr)", "gap": "8px"}
    return column(
        top,
        _cards("max(320px, 100vh - 570px)", maps.observed, maps.filled),
        _cards("230px", course_card(days, maps.marked), variogram_card(state, days)),
        sizing_mode="stretch_both",
        styles=styles,
    )


def _cards(height: str, *contents: list[Any]) -> pn.Row:
    """Cards side by side, or on a narrow page one above the other."""
    grid = f"auto-flow {height} / repeat(auto-fit, minmax(min(340px, 100%), 1fr))"
    cards = (column(*items, sizing_mode="stretch_both", css_classes=["card"]) for items in contents)
    styles = {"display": "grid", "grid": grid, "gap": "8px", "height": "auto"}
    return row(*cards, sizing_mode="stretch_both", styles=styles)


def _controls(days: Days) -> pn.Row:
    def button(label: str, help: str, **options: Any) -> pn.widgets.Button:
        return widget(pn.widgets.Button, label, help, sizing_mode=None, align="end", **options)

    back, on = button("Previous", "The day before."), button("Next", "The day after.")
    play = button("Play", "Steps through the days by itself.", width=60)
    one = button("Fit this day", "Fits the day on show by itself, with the sidebar's settings.")
    every = button(
        "Fill all days", "Fits all days together, and fills their gaps.", color="primary"
    )
    stop = button("Stop filling", "Ends the filling.")
    slider = pn.widgets.IntSlider(
        label="Day",
        start=0,
        end=1,
        show_value=False,
        margin=(0, 12),
        sizing_mode="stretch_width",
        styles={"min-width": "160px"},
    )
    on_click(back, lambda: days.go(days.step - 1))
    on_click(on, lambda: days.go(days.step + 1))
    on_click(play, lambda: setattr(days, "playing", not days.playing))
    on_click(one, days.fit_day)
    on_click(every, days.fill)
    on_click(stop, days.stop)
    on_change(slider, days.go)

    def update() -> None:
        series, busy = days.series, days.job is not None and days.job.active
        for control in (back, on, play, slider):
            control.disabled = series is None
        one.disabled, every.disabled = days.day_source is None, series is None or bool(days.filled)
        every.visible, stop.visible = not busy, busy
        play.label = "Pause" if days.playing else "Play"
        if series is not None:
            when, count = series.timeline.spoken(series.times[days.step]), len(series.times)
            label = f"{when} ({days.step + 1:,} of {count:,})"
            slider.param.update(end=max(count - 1, 1), value=days.step, label=label)

    days.watch(update, "series", "step", "playing", "job", "filled")
    return row(back, play, on, slider, one, every, stop, css_classes=["wraps"])


def _status(state: State, days: Days) -> pn.Row:
    pane = html_pane("", "words")

    def update() -> None:
        pane.object = tag("div", *_lines(state, days), role="status")

    days.watch(update, "series", "problem", "job", "filled")
    state.watch(lambda: update() if days.job and days.job.active else None, "polled")
    pane.styles = {"flex-basis": "520px"}
    files = row(
        *downloads(days), sizing_mode=None, css_classes=["wraps"], styles={"flex": "0 1 auto"}
    )
    return row(pane, files, css_classes=["wraps"])


def _lines(state: State, days: Days) -> list[Markup]:
    series, filled, name = days.series, days.filled, _name(days.source)
    if series is None:
        problem = in_app_words(days.problem)
        return [
            tag("div", problem, class_="warn") if problem else tag("div", "Reading the series…")
        ]
    if days.job is not None and days.job.active:
        return [progress(state, days.job)]
    if filled is None:
        field = series.places
        counts = f"{name}: {series.n:,} readings of {field.variable} at {field.n:,} places. "
        known = state.whole.notices if state.whole else ()
        notices = " ".join(in_app_words(n) for n in series.notices if n not in known)
        return [tag("div", tag("b", counts), tag("span", notices, class_="help"))]
    fit = filled.filling.kriging.fit
    title = f"{name}: filled {filled.predicted:,} gaps in {fit.variable} at {fit.times:,} times. "
    warnings = (*fit.warnings, *filled.filling.notices)
    return [
        tag("div", tag("b", title), " ".join(fit.sentences())),
        *(tag("div", in_app_words(warning), class_="help warn") for warning in warnings),
    ]


def _name(source: Source | None) -> str:
    """That of the file, or of the folder of several."""
    first, several, _ = (source.path if source else "").partition(SEPARATOR)
    return Path(first).parent.name if several else name_of(Source(first))
