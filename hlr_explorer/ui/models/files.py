"""The controls that save and open work, and that ask for data which have moved."""

import asyncio
import io
from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.errors import InputError
from hlr_explorer.jobs.failure import explain
from hlr_explorer.saving.files import model_text, parse_project, project_text
from hlr_explorer.ui.models.checks import ChecksView
from hlr_explorer.ui.models.report import report
from hlr_explorer.ui.models.restoring import Restorer
from hlr_explorer.ui.models.table import fits_csv
from hlr_explorer.ui.parts.controls import column, row, widget
from hlr_explorer.ui.parts.listening import on_change, on_click
from hlr_explorer.ui.parts.text import html_pane, tag
from hlr_explorer.ui.session.captions import caption_of, caption_of_data
from hlr_explorer.ui.session.messages import in_app_words
from hlr_explorer.ui.session.state import State

# The browser's own button cannot be renamed, so it lies unseen over a label of ours.
OPEN_BUTTON = """
:host { border: 1px solid var(--edge); border-radius: 5px; background: var(--input); }
:host(:hover), :host(:focus-within) { border-color: var(--accent); }
:host(:focus-within) { outline: 2px solid var(--accent); outline-offset: -2px; }
:host::before { content: "Open…"; position: absolute; inset: 0; text-align: center; }
:host::before { line-height: 24px; }
.bk-input-group, input { width: 100%; height: 100%; opacity: 0; cursor: pointer; }
"""


def file_buttons(state: State, restorer: Restorer, checks: ChecksView) -> list[Any]:
    """Open, and the four downloads. Files go through the browser, to the visitor's own disk."""

    async def write_report() -> io.StringIO:
        project, fit = restorer.project(), state.selected
        assert fit is not None
        made = checks.of(fit)

        def work() -> str:
            try:
                field = state.field_of(fit)
            except InputError:
                field = None
            return report(project.entries, fit, field, made)

        try:
            return io.StringIO(await asyncio.to_thread(work))
        except Exception as error:
            state.refuse(f"The report could not be made. {explain(error)}")
            raise

    def selected_model() -> io.StringIO:
        assert state.selected is not None
        return io.StringIO(model_text(state.selected))

    analysis = _download(
        "Save analysis",
        "analysis.json",
        "The settings and every fit, without the data.",
        lambda: io.StringIO(project_text(restorer.project())),
    )
    model = _download(
        "Save model", "model.json", "The selected fit, without the data.", selected_model
    )
    table = _download(
        "Export table",
        "fits.csv",
        "Every fit at full precision, for a spreadsheet.",
        lambda: io.StringIO(fits_csv(restorer.project().entries)),
    )
    page = _download(
        "Report",
        "report.html",
        "One page that opens offline: the table, and the selected fit's plots and settings.",
        write_report,
    )

    def update() -> None:
        table.disabled = not state.fits
        model.disabled = state.selected is None
        page.disabled = state.selected is None or checks.busy

    def rename() -> None:
        chosen = caption_of_data(state.analysis, state.field).stem if state.field else "data"
        selected = caption_of(state.selected).stem if state.selected else chosen
        stems = {caption_of(fit).stem for fit in state.fits}
        analysis.filename = f"{chosen}_analysis.json"
        model.filename, page.filename = f"{selected}_model.json", f"{selected}_report.html"
        table.filename = f"{stems.pop()}_fits.csv" if len(stems) == 1 else "fits.csv"

    state.watch(update, "polled")
    state.watch(rename, "field", "selected", "fits")
    return [_opener(state, restorer), analysis, model, table, page]


def _download(label: str, filename: str, help: str, content: Callable[[], Any]) -> Any:
    return pn.widgets.FileDownload(
        label=label,
        filename=filename,
        description=help,
        callback=content,
        margin=0,
        stylesheets=[".bk-btn.bk-btn a { padding: 0; }"],
    )


def _opener(state: State, restorer: Restorer) -> pn.widgets.FileInput:
    chooser = pn.widgets.FileInput(
        accept=".json", width=64, height=26, margin=0, stylesheets=[OPEN_BUTTON]
    )

    def chosen(_: object) -> None:
        if chooser.value is None:
            return
        with state.guard():
            restorer.open(parse_project(chooser.value, str(chooser.filename)))
        # Otherwise the same file could not be chosen a second time.
        chooser.clear()

    on_change(chooser, chosen)
    return chooser


def lost_data_prompt(state: State, restorer: Restorer) -> pn.Column:
    """Says that a fit's data have moved or changed, and takes the place where they are now."""
    message = html_pane()
    path = widget(pn.widgets.TextInput, "Where the data are now", "The path of the data file.")
    use, current, later = (
        pn.widgets.Button(label=label, margin=0, align="end")
        for label in ("Use this file", "Use the data now open", "Not now")
    )
    prompt = column(
        message, row(path, use, current, later, css_classes=["wraps"]), css_classes=["alert"]
    )

    def point_to_typed() -> None:
        if typed := path.value_input.strip().strip('"'):
            restorer.point_to(typed)

    def point_to_current() -> None:
        if source := state.analysis.source:
            restorer.point_to(source.path)

    def update(_: object = None) -> None:
        lost = restorer.lost
        prompt.visible = lost is not None
        message.object = tag("div", in_app_words(lost.message), role="alert") if lost else ""

    on_click(use, point_to_typed)
    on_change(path, lambda _: point_to_typed(), "enter_pressed")
    on_click(current, point_to_current)
    on_click(later, lambda: setattr(restorer, "lost", None))
    restorer.param.watch(update, "lost")
    update()
    return prompt
