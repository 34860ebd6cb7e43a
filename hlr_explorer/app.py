"""For `panel serve hlr_explorer/app.py`. HLR_EXPLORER_DATA_DIR names a folder to share."""

from hlr_explorer.data.source import Source
from hlr_explorer.ui.page import page
from hlr_explorer.ui.serving.paths import shared_folder
from hlr_explorer.ui.serving.site import Site

if __name__.startswith("bokeh"):
    page(Site(Source("sample:basin"), shared_folder())).servable()
