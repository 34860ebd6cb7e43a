"""A button that starts long work in the worker, with a line that says how it is going."""

from collections.abc import Callable
from typing import Any

import panel as pn

from hlr_explorer.jobs.job import Job
from hlr_explorer.ui.learn.layout import problem, prose
from hlr_explorer.ui.parts.listening import on_click
from hlr_explorer.ui.parts.text import tag
from hlr_explorer.ui.session.background import Callback
from hlr_explorer.ui.session.state import State


class Task:
    """While the work runs, its button cancels it. Only the latest work is listened to."""

    def __init__(self, state: State, label: str, start: Callable[[], None], idle: str = "") -> None:
        self._state, self._label, self._start, self._idle = state, label, start, idle
        self._job: Job | None = None
        self._busy = False
        self.button = pn.widgets.Button(label=label, color="primary", width=110, margin=0)
        on_click(self.button, self._press)
        self.status = prose()
        self.say(idle)

    def run(
        self,
        function: Callable[..., Any],
        arguments: Callable[[], tuple[Any, ...]],
        reported: Callback,
        done: Callback,
    ) -> None:
        """Queue `function(*arguments())`. The arguments are made in a thread, so they may read."""
        self.reset()

        def submit(values: tuple[Any, ...]) -> None:
            job = self._job = self._state.submit(
                function,
                *values,
                reported=lambda news: job is self._job and reported(news),
                ended=lambda job: self._finish(job, done),
            )
            if ahead := self._state.runner.ahead_of(job):
                self.say(f"Waiting for the cores, behind {ahead} other job{'s' * (ahead > 1)}…")

        self._set_busy(True)
        self.say("Starting…", 0.0)
        self._state.compute(self, arguments, submit, self.refuse)

    def say(self, message: str, fraction: float | None = None) -> None:
        """Replace the line, with a bar if the work is under way."""
        filled = tag("div", style=f"width: {fraction or 0:.0%}")
        bar = "" if fraction is None else tag("div", filled, class_="bar")
        self.status.object = tag("div", message, bar, role="status")

    def refuse(self, message: str) -> None:
        """End the work, and say why."""
        self.reset()
        self.status.object = problem(message)

    def reset(self) -> None:
        """Drop any work, as if the button had never been pressed."""
        self._state.background.forget(self)
        job, self._job = self._job, None
        if job:
            job.stop()
        self._set_busy(False)
        self.say(self._idle)

    def _press(self) -> None:
        if self._busy:
            self.reset()
            self.say("Cancelled. What was found so far is kept.")
        else:
            self._start()

    def _finish(self, job: Job, done: Callback) -> None:
        if job is self._job:
            self.reset()
            if job.status == "done":
                done(job.result)

    def _set_busy(self, busy: bool) -> None:
        self._busy = busy
        self.button.label = "Cancel" if busy else self._label
