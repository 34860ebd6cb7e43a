"""Ties a state to one browser tab: the other end of static/page.js."""

import time
import weakref

import panel as pn
from bokeh import events
from bokeh.document import Document
from bokeh.models import CustomJS, Div, UIElement

from hlr_explorer.ui.parts.listening import on_change
from hlr_explorer.ui.session.state import State

POLL_MILLISECONDS = 60
# How long to wait for the browser's word that it has drawn; a broken connection may lose it.
DRAWING_SECONDS = 20


class Bridge:
    """Polls the state for as long as the tab is open.

    `model` is unseen, and both ends change it. Its `text` is the tab in front, its `tags` hold
    the workspace's name, and it is `disabled` while the browser has new views to draw.
    """

    def __init__(self, state: State, document: Document) -> None:
        self._state, self._document, self._loaded = state, document, False
        self._views: set[str] = set()
        self._deadline = 0.0
        self.model = model = Div(text=state.tab, visible=False, render_as_text=True)
        model.js_on_change("text", CustomJS(code="explorer.showTab(cb_obj.text)"))
        model.js_on_change("tags", CustomJS(code="explorer.remember(cb_obj.tags[0])"))
        model.js_on_change("disabled", CustomJS(code="explorer.reportWhenDrawn(cb_obj)"))
        on_change(model, lambda tab: setattr(state, "tab", tab), "text")
        state.watch(lambda: model.update(text=state.tab), "tab")
        connect = CustomJS(args={"model": model}, code="explorer.connect(model)")
        document.js_on_event(events.DocumentReady, connect)
        document.js_on_event(events.ConnectionLost, CustomJS(code="explorer.online(false)"))
        document.js_on_event(events.ClientReconnected, CustomJS(code="explorer.online(true)"))
        document.add_periodic_callback(self._poll, POLL_MILLISECONDS)
        pn.state.onload(self._claim_workspace)
        pn.state.on_session_destroyed(lambda _: state.close())

    def _poll(self) -> None:
        session = self._document.session_context.session
        connected = session is not None and session.connection_count > 0
        # Before the browser connects, polling gets the map under way.
        if connected == self._loaded:
            with pn.io.hold(self._document):
                if not self._still_drawing():
                    self._state.poll()
                    if connected:  # Not sooner: the worker would take a core from the first map.
                        self._state.runner.start()

    def _still_drawing(self) -> bool:
        """Whether news must wait, since a widget that changes before it is drawn loses that."""
        if self.model.disabled and time.monotonic() < self._deadline:
            return True
        views = {model.id for model in self._document.models if isinstance(model, UIElement)}
        self.model.disabled = waiting = self._loaded and not views <= self._views
        self._views, self._deadline = views, time.monotonic() + DRAWING_SECONDS
        return waiting

    def _claim_workspace(self) -> None:
        """Tell a reload from a duplicated tab: only now has a reloaded page's old self gone."""
        state, self._loaded = self._state, True
        if state.workspace.in_use():
            state.workspace = state.workspace.copy()
        state.workspace.page = weakref.ref(self._document.session_context.session)
        self.model.tags = [state.workspace.name]
