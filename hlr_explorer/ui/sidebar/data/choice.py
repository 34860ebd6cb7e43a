"""The source that the sidebar's data controls edit, which may be one that did not open yet."""

import re
from dataclasses import replace
from typing import Any

import param

from hlr_explorer.data.reading.contents import Contents, describe
from hlr_explorer.data.samples.catalogue import SAMPLES
from hlr_explorer.data.source import Source
from hlr_explorer.ui.session.state import State

# The readers' messages name options as the command line does.
_CONTROLS = {
    r" Choose another with --select .*": "",
    r"--select (.+?)=LABEL": r"the drop-down “\1”",
    r"use --nodata (\S+)\.": r"enter \1 as a no-data value, under Options.",
    r"--keep-out-of-range keeps them": "see Options to keep them",
    r"--x and --y": "X and Y, under Options",
    r"--variable": "the drop-down “Variable”",
    r"use --crs (EPSG:\d+)": r"enter \1 as the coordinate system, under Options",
    r"--crs": "“Coordinate system” under Options",
    r"--where": "“Keep where”",
}


def in_app_words(message: str) -> str:
    """A reader's message, pointing to controls where it points to options."""
    for option, control in _CONTROLS.items():
        message = re.sub(option, control, message)
    return message


class DataChoice(param.Parameterized):
    """Follows the loaded data, but stays on a file that needs more choices before it can open."""

    source: Any = param.Parameter(None, doc="A Source, if any was asked for.")
    contents: Any = param.Parameter(Contents(), doc="The Contents that the source offers.")
    is_open: Any = param.Boolean(True, doc="Whether the source is that of the loaded data.")

    def __init__(self, state: State) -> None:
        super().__init__(source=state.wanted.source)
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

        def failed(message: str) -> None:
            self._state.error = in_app_words(message)
            self._show(source, is_open=False)

        if source == self._state.analysis.source:
            self._follow()
        self._state.open(source, failed)

    def change(self, **options: Any) -> None:
        """Read the same file in another way, keeping the settings that still make sense."""
        if self.source is None:
            return
        loaded = self._state.wanted
        # A change may follow another whose data are still on their way.
        base = loaded.source if self.is_open and loaded.source else self.source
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
            region=None if {"x", "y", "crs"} & set(options) else loaded.region,
            preparation=replace(loaded.preparation, covariates=covariates),
        )

        def failed(message: str) -> None:
            self._state.error = in_app_words(message)
            self.param.trigger("source")

        self._state.apply(analysis, failed)

    def select(self, name: str, wanted: str | None) -> None:
        """Take another time, depth or sheet; with None, all rows again."""
        if self.source is not None:
            kept = [pair for pair in self.source.select if pair[0].casefold() != name.casefold()]
            self.change(select=kept + ([] if wanted is None else [(name, wanted)]))

    def _show(self, source: Source, is_open: bool) -> None:
        def described() -> Contents:
            if source.path in SAMPLES:
                return describe(source)
            return describe(replace(source, path=str(self._state.paths.readable(source.path))))

        def offer(contents: Contents) -> None:
            self.param.update(source=source, contents=contents, is_open=is_open)

        if is_open:
            same_file = self.source is not None and self.source.path == source.path
            offer(self.contents if same_file else Contents())
        # A file that cannot even be described offers nothing to mend it with.
        self._state.compute("contents", described, offer, lambda _: self.param.trigger("source"))
