"""For `panel serve hlr_explorer/app.py`. HLR_EXPLORER_DATA_DIR names a folder to share."""

import panel as pn

from hlr_explorer.data.source import Source
from hlr_explorer.ui.page import page
from hlr_explorer.ui.serving.paths import shared_folder
from hlr_explorer.ui.serving.site import Site, shared_runner

if __name__.startswith("bokeh"):
    if pn.state.curdoc.session_context.server_context is None:
        # `--warm` runs this once with no visitor, so there is no page to make.
        shared_runner().start()
    else:
        page(Site(Source("sample:basin"), shared_folder())).servable()
