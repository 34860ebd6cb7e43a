"""The filled series as files, which go through the browser to the visitor's own disk."""

import asyncio
import io
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import panel as pn

from hlr_explorer.jobs.series import Filled
from hlr_explorer.series.product import Slab
from hlr_explorer.series.saving import save_series_fit
from hlr_explorer.series.writing import write_averages, writer
from hlr_explorer.ui.series.days import Days

Write = Callable[[Filled, int, Path], None]


def _write_all(filled: Filled, step: int, path: Path) -> None:
    with writer(filled.filling, path) as keep:
        keep(filled.slab)


def _write_day(filled: Filled, step: int, path: Path) -> None:
    schedule, day = filled.filling.schedule, slice(step, step + 1)
    filling = replace(filled.filling, schedule=replace(schedule, times=schedule.times[day]))
    with writer(filling, path) as keep:
        keep(Slab(slice(0, 1), {name: own[day] for name, own in filled.slab.columns.items()}, []))


def _write_averages(filled: Filled, step: int, path: Path) -> None:
    write_averages(filled.averages, filled.filling.series, path)


def _write_model(filled: Filled, step: int, path: Path) -> None:
    save_series_fit(filled.filling.kriging.fit, path)


_FILES: dict[str, tuple[str, Write, str]] = {
    "Cube": ("filled.nc", _write_all, "Every day in one NetCDF file, by the CF conventions."),
    "Table": ("filled.csv", _write_all, "A CSV with a row for each place and day."),
    "This day": ("filled.tif", _write_day, "The day on show, as a GeoTIFF."),
    "Averages": ("averages.csv", _write_averages, "Each day's average, with its interval."),
    "Model": ("model.json", _write_model, "For hlr-explorer predict, or load_model in Python."),
}


def downloads(days: Days) -> list[pn.viewable.Viewable]:
    """A button for each file, after a word that says what they do."""
    word = pn.pane.HTML("Download", css_classes=["help"], margin=(6, 0, 0, 0))
    return [word, *(_button(days, label, *about) for label, about in _FILES.items())]


def _button(days: Days, label: str, ending: str, write: Write, help: str) -> pn.viewable.Viewable:
    def written(filled: Filled, step: int) -> io.BytesIO:
        with tempfile.TemporaryDirectory() as folder:
            write(filled, step, Path(folder) / ending)
            return io.BytesIO((Path(folder) / ending).read_bytes())

    async def content() -> io.BytesIO:
        assert days.filled is not None
        return await asyncio.to_thread(written, days.filled, days.step)

    def update() -> None:
        filled, is_day = days.filled, write is _write_day
        button.disabled = filled is None or (is_day and filled.filling.schedule.grid is None)
        if filled is not None:
            series = filled.filling.series
            when = series.timeline.labels(series.times[[days.step] if is_day else [0, -1]])
            stem = re.sub(r"[^\w.-]+", "-", "_".join([series.places.variable[:60], *when]))
            button.filename = f"{stem}_{ending}"

    button = pn.widgets.FileDownload(
        label=label,
        filename=ending,
        description=help,
        callback=content,
        margin=0,
        stylesheets=[".bk-btn.bk-btn a { padding: 0; }"],
    )
    days.watch(update, "filled", "step")
    return button
