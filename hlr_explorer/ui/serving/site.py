"""What all the pages of one server have in common."""

import atexit
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.drawing.raster import compile_datashader
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.jobs.fitting import warm_up
from hlr_explorer.jobs.runner import Runner
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.session.background import THREADS
from hlr_explorer.ui.session.settings import suggested_preparation
from hlr_explorer.ui.session.state import State
from hlr_explorer.ui.session.workspace import open_workspace


@dataclass(frozen=True)
class Site:
    """The data that a new tab opens on, and the folder that confines all paths, if any."""

    source: Source
    root: Path | None = None
    region: Region | None = None

    def visit(self, workspace_name: str, local: bool) -> State:
        """The state of a new page, with its data loaded or on their way."""
        workspace = open_workspace(workspace_name, local)
        paths = Paths(local, self.root, workspace.uploads, Path(self.source.path).resolve())
        state = State(workspace, shared_runner(), paths)
        opening = Analysis(self.source, self.region, suggested_preparation(self.source))

        def fall_back(message: str) -> None:
            state.apply(opening)
            state.error = message

        if remembered := workspace.contents.analysis:
            state.apply(remembered, fall_back)
        else:
            state.apply(opening)
        # Data that are already in memory can be on the page from the start.
        state.background.expect("data", 0.1)
        return state


@cache
def shared_runner() -> Runner:
    """The one queue of this process, in which all tabs wait for the cores."""
    runner = Runner(warm_up, lambda _: THREADS.submit(_warm_up_server))
    atexit.register(runner.close)
    return runner


def _warm_up_server() -> None:
    """The server runs kernels too, for KL. It loads them once the worker has compiled them."""
    warm_up()
    compile_datashader()
