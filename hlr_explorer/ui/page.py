"""Lays the views out, and ties them to one browser tab."""

import importlib
import weakref

import panel as pn
from bokeh import events
from bokeh.document import Document
from bokeh.models import CustomJS, Div

from hlr_explorer.jobs.failure import explain
from hlr_explorer.ui import explore, sidebar
from hlr_explorer.ui.data_choice import in_app_words
from hlr_explorer.ui.paths import is_local
from hlr_explorer.ui.site import Site
from hlr_explorer.ui.state import TABS, State
from hlr_explorer.ui.text import html_pane, static, tag
from hlr_explorer.ui.validations import validations_of

POLL_MILLISECONDS = 60


class Page(pn.Template):
    """Spares the work that Panel would do again for each view, which is half of a page's time."""

    def __repr__(self) -> str:
        return "Page()"

    def server_doc(self, doc: Document | None = None, *_: object, **__: object) -> Document:
        document = doc or pn.state.curdoc
        with document.models.freeze():
            return super().server_doc(document, title="HLR Explorer", location=False)


def page(site: Site) -> Page:
    """The whole app, for the session that is being made."""
    document = pn.state.curdoc
    request = document.session_context.request
    name = request.arguments.get("workspace", [b""])[0].decode(errors="replace")
    state = site.visit(name, is_local(request))

    validations_of(state)
    bridge = _bridge(state, document)
    views = sidebar.views(state) | explore.views(state)
    views |= {tab.lower(): _when_shown(state, tab) for tab in TABS[1:]}
    views |= {"alert": _alert(state), "bridge": pn.pane.Bokeh(bridge)}
    template = Page(static("page.html"), items=views)
    template.add_variable("tabs", TABS)
    template.add_variable("styles", static("theme.css") + static("page.css"))
    template.add_variable("component_styles", static("components.css"))
    template.add_variable("script", static("page.js"))

    _keep_up(state, document, bridge)
    return template


def _keep_up(state: State, document: Document, bridge: Div) -> None:
    """Poll the state for as long as the tab is open."""
    drawn = False

    def poll() -> None:
        # Before the browser connects, polling gets the map under way. From then until it has
        # drawn the page, a change could reach a widget that does not exist yet.
        session = document.session_context.session
        if drawn == (session is not None and session.connection_count > 0):
            with pn.io.hold(document):
                state.poll()

    def loaded() -> None:
        nonlocal drawn
        drawn = True
        _claim_workspace(state, document, bridge)

    document.add_periodic_callback(poll, POLL_MILLISECONDS)
    pn.state.onload(loaded)
    pn.state.on_session_destroyed(lambda _: state.close())


def _bridge(state: State, document: Document) -> Div:
    """An unseen model that page.js shares: `text` is the tab in front, `tags` the workspace."""
    bridge = Div(text=state.tab, visible=False, render_as_text=True)
    bridge.js_on_change("text", CustomJS(code="explorer.showTab(cb_obj.text)"))
    bridge.js_on_change("tags", CustomJS(code="explorer.remember(cb_obj.tags[0])"))
    bridge.on_change("text", lambda attr, old, new: setattr(state, "tab", new))
    state.watch(lambda: bridge.update(text=state.tab), "tab")
    connect = CustomJS(args={"bridge": bridge}, code="explorer.connect(bridge)")
    document.js_on_event(events.DocumentReady, connect)
    document.js_on_event(events.ConnectionLost, CustomJS(code="explorer.disconnect()"))
    return bridge


def _claim_workspace(state: State, document: Document, bridge: Div) -> None:
    """Tell a reload from a duplicated tab: only now has a reloaded page's old self gone."""
    if state.workspace.in_use():
        state.workspace = state.workspace.copy()
    session = document.session_context.session
    state.workspace.page = weakref.ref(session)
    bridge.tags = [state.workspace.name]


def _when_shown(state: State, tab: str) -> pn.Column:
    """A holder that is filled the first time that its tab comes to the front."""
    holder = pn.Column(html_pane("Opening…", "empty"), sizing_mode="stretch_both", margin=0)

    def build(_: object) -> None:
        if state.tab != tab:
            return
        state.param.unwatch(watcher)
        try:
            holder[:] = [importlib.import_module(f"{__package__}.{tab.lower()}").tab(state)]
        except Exception as error:
            holder[:] = [html_pane(explain(error), "empty")]

    watcher = state.param.watch(build, "tab")
    return holder


def _alert(state: State) -> pn.Row:
    """The one place where refusals and failures appear."""
    message = html_pane()
    dismiss = pn.widgets.Button(label="Dismiss", margin=(0, 0, 0, 12), align="center")
    dismiss.on_click(lambda _: setattr(state, "error", ""))
    row = pn.Row(message, dismiss, css_classes=["alert"], sizing_mode="stretch_width", margin=0)

    def update() -> None:
        message.object = tag("div", in_app_words(state.error), role="alert") if state.error else ""
        row.visible = bool(state.error)

    state.watch(update, "error")
    return row
