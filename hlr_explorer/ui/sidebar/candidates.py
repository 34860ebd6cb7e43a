"""The models that Choose for me tries, and why it took those that it did."""

import panel as pn

from hlr_explorer.filling.words import expectation
from hlr_explorer.jobs.choosing import Candidate
from hlr_explorer.ui.parts.text import Markup, decimals, html_pane, table, tag
from hlr_explorer.ui.session.state import State

_LATEST = 4
_MEANING = "The error at hidden readings, over that of inverse distance. Lower is better."


def candidates_so_far(state: State) -> Markup:
    """The last few that the running choice has tried; nothing if none is running."""
    run = state.run
    if run is None or not run.job.active or not (tried := run.candidates):
        return Markup()
    return tag("div", _scores(tried, _LATEST), class_="help candidates")


def reason_bar(state: State) -> pn.pane.HTML:
    """Shown for as long as the results are those of a choice."""
    pane = html_pane("", "reason")

    def update() -> None:
        fit = state.selected
        pane.visible = fit is not None and fit.blend is not None and not state.stale
        if fit is None or fit.blend is None:
            return
        runs = (run for run in state.workspace.runs if run.job.result is fit)
        tried = [candidate for run in runs for candidate in run.candidates]
        more = tag("div", expectation(fit) or "", _scores(tried, len(tried)) if tried else "")
        why = tag("summary", fit.blend.reason)
        is_bare = fit.blend.expected is None and not tried
        pane.object = tag(
            "div", fit.blend.reason if is_bare else tag("details", why, more), role="note"
        )

    state.watch(update, "selected", "stale", "analysis")
    return pane


def _scores(tried: list[Candidate], most: int) -> Markup:
    best = min((each.score for each in tried if each.score is not None), default=None)
    rows = []
    for each in tried[-most:]:
        score = "–" if each.score is None else decimals(each.score, 3)
        is_best = each.score is not None and each.score == best
        rows.append([each.label, tag("b", score) if is_best else score])
    return table(
        rows, [f"Tried ({len(tried)})", tag("span", "Error ÷ inverse distance's", title=_MEANING)]
    )
