"""The plots along time: each day's coverage, one place's course, and the variogram."""

import numpy as np
from bokeh import plotting
from bokeh.events import Tap
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    DataRange1d,
    DatetimeTicker,
    DatetimeTickFormatter,
    NumeralTickFormatter,
    Range1d,
    Span,
)

from hlr_explorer.arrays import Floats
from hlr_explorer.drawing import colours
from hlr_explorer.series.series import Series
from hlr_explorer.series.timeline import SECONDS, STANDARD
from hlr_explorer.series.variogram import variogram_in_time
from hlr_explorer.ui.parts import plots
from hlr_explorer.ui.parts.controls import Heading, chart
from hlr_explorer.ui.parts.listening import on_event
from hlr_explorer.ui.series.days import Days
from hlr_explorer.ui.session.state import State
from hlr_explorer.wording import labelled, number, place, unit_text


def _along(series: Series) -> Floats:
    """The times as Bokeh takes them: dates in milliseconds, and others as they are."""
    return series.times * (1000 * SECONDS if series.timeline.calendar == STANDARD else 1)


def _time_plot(days: Days, y_label: str, **options: object) -> plotting.figure:
    """A plot over the series' times, which marks the day on show and goes to one on a click."""
    plot = plots.figure("", y_label, x_range=Range1d(), **options)
    today = Span(dimension="height", line_color=colours.CONTRAST, line_width=2, location=0)
    plot.add_layout(today)

    def lay_axis() -> None:
        if (series := days.series) is None:
            return
        along, timeline = _along(series), series.timeline
        margin = np.median(np.diff(along)) / 2 if len(along) > 1 else 1
        plot.x_range.update(start=along[0] - margin, end=along[-1] + margin)
        if timeline.calendar == STANDARD:
            formatter = DatetimeTickFormatter(days="%d %b %Y", months="%b %Y", hours="%d %b %H:%M")
            plot.xaxis.update(ticker=DatetimeTicker(), formatter=formatter, axis_label="Date")
        else:
            name = f"Days since 1970, {timeline.calendar}" if timeline.calendar else timeline.name
            plot.xaxis.update(
                ticker=BasicTicker(), formatter=plots.plain_numbers(), axis_label=name
            )

    def mark() -> None:
        today.visible = days.series is not None
        if days.series is not None:
            today.location = _along(days.series)[days.step]

    def clicked(tap: Tap) -> None:
        if days.series is not None:
            days.go(int(np.abs(_along(days.series) - tap.x).argmin()))

    plot.xgrid.visible = False
    days.watch(lay_axis, "series")
    days.watch(mark, "series", "step")
    on_event(plot, Tap, clicked)
    return plot


def coverage_strip(days: Days) -> plotting.figure:
    """A bar for the share of the places that was read on each day."""
    plot = _time_plot(days, "Read", y_range=Range1d(0, 1), name="coverage plot")
    plot.yaxis.update(ticker=[0, 1], formatter=NumeralTickFormatter(format="0%"))
    bars = ColumnDataSource({"x": [], "top": [], "width": []}, name="coverage")
    plot.vbar(x="x", top="top", width="width", source=bars, color=colours.ACCENT, line_color=None)

    def update() -> None:
        if (series := days.series) is None:
            plots.empty(bars)
            return
        along = _along(series)
        width = (
            np.median(np.diff(along)) * (0.8 if len(along) < 200 else 1) if len(along) > 1 else 1
        )
        bars.data = {"x": along, "top": series.coverage, "width": np.full(len(along), width)}

    days.watch(update, "series")
    return plot


def course_card(days: Days, marked: ColumnDataSource) -> list[object]:
    """The readings of the place that was clicked, with the filled values and their band.

    Until a click, it shows the average of the map. `marked` is the ring on the maps.
    """
    heading, plot = Heading("Through time"), _time_plot(days, "", name="course plot")
    band = ColumnDataSource({"x": [], "mean": [], "lower": [], "upper": []}, name="course")
    dots = ColumnDataSource({"x": [], "y": []}, name="course readings")
    look = {"source": band, "color": colours.ACCENT}
    plot.varea("x", "lower", "upper", alpha=0.25, legend_label="95% interval", **look)
    plot.line("x", "mean", line_width=1.5, legend_label="Filled", **look)
    plot.scatter("x", "y", source=dots, size=4, color=colours.NEUTRAL, legend_label="Read")
    plots.legend_above(plot)

    def update() -> None:
        plots.empty(band, dots, marked)
        if (series := days.series) is None:
            return
        field, filled, along = series.places, days.filled, _along(series)
        plot.yaxis.axis_label = labelled(field.variable, field.units)
        if days.place is None:
            heading.remark("The average. Click on a map for one place.")
            counts = np.diff(series.firsts)
            sums = np.bincount(series.step, series.values, len(counts))
            dots.data = {"x": along[counts > 0], "y": sums[counts > 0] / counts[counts > 0]}
            if filled is not None:
                band.data = {"x": along} | {n: filled.averages[n].to_numpy() for n in _BAND}
            return
        offered = field if filled is None else filled.filling.schedule.places
        spot = field.metric.positions(*np.transpose([days.place]))
        nearest = np.linalg.norm(
            field.metric.positions(offered.x, offered.y) - spot, axis=1
        ).argmin()
        x, y = offered.x[nearest], offered.y[nearest]
        where = place(x, y, 4) if field.in_degrees else f"x {number(x, 7)}, y {number(y, 7)}"
        heading.remark(f"At {where}")
        marked.data = {"x": [x], "y": [y]}
        own = ((field.x == x) & (field.y == y))[series.place]
        dots.data = {"x": along[series.step[own]], "y": series.values[own]}
        if filled is not None:
            band.data = {"x": along} | {n: filled.slab.columns[n][:, nearest].copy() for n in _BAND}

    days.watch(update, "series", "filled", "place")
    return [heading.pane, chart(plot)]


_BAND = ("mean", "lower", "upper")


def variogram_card(state: State, days: Days) -> list[object]:
    """Half the mean squared change of a place, by lag, and what the model makes of it."""
    heading = Heading("Variogram in time", "How much a place changes")
    plot = plots.figure(x_range=DataRange1d(start=0), y_range=DataRange1d(start=0))
    dots = ColumnDataSource({"x": [], "y": []}, name="variogram in time")
    curve = ColumnDataSource({"x": [], "y": []}, name="model in time")
    plot.scatter(source=dots, size=6, color=colours.NEUTRAL, legend_label="Readings")
    plot.line(source=curve, line_width=2, color=colours.ACCENT, legend_label="Model")
    plots.legend_above(plot)
    empty = plots.placeholder(plot, "No place is read twice.")

    def show(points: tuple[Floats, Floats]) -> None:
        dots.data, empty.visible = dict(zip("xy", points, strict=True)), not len(points[0])
        if days.filled is not None and len(points[0]):
            lags = np.linspace(0, points[0].max(), 101)[1:]
            covariance = days.filled.filling.kriging.fit.covariance
            curve.data = {"x": lags, "y": covariance.semivariance_in_time(lags)}

    def update() -> None:
        plots.empty(dots, curve)
        empty.visible = False
        state.background.forget(plot)
        if (series := days.series) is not None:
            timeline, squared = series.timeline, unit_text(series.places.units, 2)
            plot.xaxis.axis_label = f"Lag ({'days' if timeline.calendar else timeline.name})"
            plot.yaxis.axis_label = f"Semivariance, {squared}" if squared else "Semivariance"
            state.compute(plot, lambda: variogram_in_time(series), show)

    days.watch(update, "series", "filled")
    return [heading.pane, chart(plot)]
