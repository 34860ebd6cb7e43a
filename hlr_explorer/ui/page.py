"""Lays the views out."""

import importlib

import panel as pn
from bokeh.document import Document

from hlr_explorer.jobs.failure import explain
from hlr_explorer.ui import explore, series, sidebar
from hlr_explorer.ui.banners import advice_bars, caption_bar, message_bars
from hlr_explorer.ui.parts.text import html_pane, static
from hlr_explorer.ui.serving.bridge import Bridge
from hlr_explorer.ui.serving.paths import is_local
from hlr_explorer.ui.serving.site import Site
from hlr_explorer.ui.session.state import TABS, State
from hlr_explorer.ui.session.validations import validations_of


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
    bridge = Bridge(state, document)
    views = sidebar.views(state) | explore.views(state)
    views |= {tab.lower(): _when_shown(state, tab) for tab in TABS[1:]}
    views |= {"caption": caption_bar(state), "alert": message_bars(state)}
    views |= {"advice": advice_bars(state), "bridge": pn.pane.Bokeh(bridge.model)}
    views["series_switch"] = series.switch(state)
    template = Page(static("page.html"), items=views)
    template.add_variable("tabs", TABS)
    template.add_variable("styles", static("theme.css") + static("page.css") + static("tabs.css"))
    template.add_variable("component_styles", static("components.css") + static("views.css"))
    template.add_variable("script", static("page.js"))

    return template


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
