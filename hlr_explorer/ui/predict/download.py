"""The prediction as a file, which goes through the browser to the visitor's own disk."""

import asyncio
import io
import tempfile
from pathlib import Path

import panel as pn

from hlr_explorer.prediction.export import FORMATS, export
from hlr_explorer.prediction.product import Product
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.captions import caption_of

HELP = {
    "GeoTIFF": "For a GIS: the mean, the standard deviation and the interval, as bands.",
    "NetCDF": "The same layers, by the CF conventions.",
    "CSV": "A row for each place that was predicted.",
}


def downloads(predictor: Predictor) -> list[pn.viewable.Viewable]:
    """A button for each format, after a word that says what they do."""
    word = pn.pane.HTML("Download", css_classes=["help"], margin=(6, 0, 0, 0))
    return [word, *(_button(predictor, name) for name in FORMATS)]


def _button(predictor: Predictor, name: str) -> pn.widgets.FileDownload:
    suffix = FORMATS[name].suffixes[0]

    async def content() -> io.BytesIO:
        assert predictor.product is not None
        return await asyncio.to_thread(_written, predictor.product, button.filename)

    def update() -> None:
        product = predictor.product
        button.disabled = product is None or (FORMATS[name].needs_grid and product.grid is None)
        if product is not None:
            button.filename = f"{caption_of(product.fit).stem}_predicted{suffix}"

    button = pn.widgets.FileDownload(
        label=name,
        filename=f"predicted{suffix}",
        description=HELP[name],
        callback=content,
        margin=0,
        stylesheets=[".bk-btn.bk-btn a { padding: 0; }"],
    )
    predictor.watch(update, "product")
    return button


def _written(product: Product, filename: str) -> io.BytesIO:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / filename
        export(product, path)
        return io.BytesIO(path.read_bytes())
