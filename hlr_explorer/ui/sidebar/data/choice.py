"""The source that the sidebar's data controls edit, which may be one that did not open yet."""

from dataclasses import replace
from functools import partial
from typing import Any

import param

from hlr_explorer.data.reading.contents import Contents, describe
from hlr_explorer.data.source import Source
from hlr_explorer.ui.session.captions import name_of
from hlr_explorer.ui.session.messages import asks_for_variable
from hlr_explorer.ui.session.settings import Query
from hlr_explorer.ui.session.state import State

_MOST_ANSWERS = 8


class DataChoice(param.Parameterized):
    """Follows the loaded data, but stays on a file that needs more choices before it can open."""

    source: Any = param.Parameter(None, doc="A Source, if any was asked for.")
    contents: Any = param.Parameter(Contents(), doc="The Contents that the source offers.")
    is_open: Any = param.Boolean(True, doc="Whether the source is that of the loaded data.")

    def __init__(self, state: State) -> None:
        super().__init__(source=state.wanted.source or state.attempted)
        self._state = state
        state.watch(self._follow, "whole")
        state.watch(self._offer_first_file, "loading")

    def _follow(self) -> None:
        if self._state.whole is not None and (source := self._state.whole.source):
            self._show(source, is_open=True)

    def _offer_first_file(self) -> None:
        """The file that the page started on may need choices too."""
        if self._state.whole is None and not self._state.loading and self.source and self.is_open:
            self._show(self.source, is_open=False)

    def open(self, source: Source) -> None:
        """Turn to another file or sample."""

        if source == self._state.analysis.source:
            self._follow()
        self._state.open(source, lambda _: self._show(source, is_open=False))

    def change(self, **options: Any) -> None:
        """Read the same file in another way, keeping the settings that still make sense."""
        if self.source is None:
            return
        loaded = self._state.wanted
        # A change may follow another whose data are still on their way.
        base = loaded.source if self.is_open and loaded.source else self.source
        if moved := bool({"x", "y", "crs"} & set(options)):
            options["exclude"] = ()
        if "variable" in options:
            options |= dict.fromkeys(("noise_sd", "scale", "offset"))  # They were the old one's.
        source = Source.of(base.path, **{n: getattr(base, n) for n in Source.options()} | options)
        if not self.is_open:
            self.open(source)
            return
        covariates = tuple(
            name for name in loaded.preparation.covariates if name != source.variable
        )
        analysis = replace(
            loaded,
            source=source,
            region=None if moved else loaded.region,
            preparation=replace(loaded.preparation, covariates=covariates),
        )

        self._state.apply(analysis, lambda _: self.param.trigger("source"))

    def select(self, name: str, wanted: str | None) -> None:
        """Take another time, depth or sheet; with None, all rows again."""
        if self.source is not None:
            kept = [pair for pair in self.source.select if pair[0].casefold() != name.casefold()]
            self.change(select=kept + ([] if wanted is None else [(name, wanted)]))

    def _show(self, source: Source, is_open: bool) -> None:
        def described() -> Contents:
            return describe(self._state.paths.checked(source))

        def offer(contents: Contents) -> None:
            self.param.update(source=source, contents=contents, is_open=is_open)
            if not is_open and asks_for_variable(self._state.error):
                self._ask(source, contents.variables)

        if is_open:
            same_file = self.source is not None and self.source.path == source.path
            offer(self.contents if same_file else Contents())
        # A file that cannot even be described offers nothing to mend it with.
        self._state.compute("contents", described, offer, lambda _: self.param.trigger("source"))

    def _ask(self, source: Source, variables: tuple[str, ...]) -> None:
        """Turn the reader's refusal into a question, with the variables that it named first."""
        state = self._state
        likely = sorted(variables, key=lambda name: name not in state.error)[:_MOST_ANSWERS]
        text = f"Which variable of {name_of(source)} do you want to map?"
        if len(likely) < len(variables):
            text += " The drop-down “Variable” has them all."
        answers = {name: partial(self.change, variable=name) for name in likely}
        state.param.update(error="", query=Query(text, answers))
