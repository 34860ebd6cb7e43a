"""The prediction as a file, which goes through the browser to the visitor's own disk."""

import asyncio
import io
import tempfile
from collections.abc import Callable
from pathlib import Path

import panel as pn

from hlr_explorer.errors import InputError
from hlr_explorer.prediction.export import FORMATS, export, require_layout
from hlr_explorer.prediction.product import Product
from hlr_explorer.ui.predict.predictor import Predictor
from hlr_explorer.ui.session.captions import caption_of

HELP = {
    "GeoTIFF": "For a GIS: the mean, the standard deviation and the interval, as bands.",
    "NetCDF": "The same layers, by the CF conventions.",
    "CSV": "A row for each place that was predicted.",
    "Table of zones": "A CSV with a row for each zone.",
}
Writer = Callable[[Product, Path], object]


def downloads(predictor: Predictor) -> list[pn.viewable.Viewable]:
    """A button for each format, after a word that says what they do."""
    word = pn.pane.HTML("Download", css_classes=["help"], margin=(6, 0, 0, 0))
    maps = {
        name: _button(predictor, name, f"predicted{format.suffixes[0]}", export)
        for name, format in FORMATS.items()
    }
    zones = _button(predictor, "Table of zones", "zones.csv", _write_zones)

    def update() -> None:
        product = predictor.product
        zones.visible = product is not None and product.zones is not None
        for name, button in maps.items():
            refusal = _refusal(product, name) if product else ""
            button.disabled = product is None or bool(refusal)
            button.description = refusal or HELP[name]

    predictor.watch(update, "product")
    return [word, *maps.values(), zones]


def _refusal(product: Product, name: str) -> str:
    """Why a format cannot hold the product in one file, if it cannot."""
    try:
        require_layout(FORMATS[name], product.field, product.prediction.targets, alone=True)
    except InputError as error:
        return str(error)
    return ""


def _write_zones(product: Product, path: Path) -> None:
    assert product.zones is not None
    product.zones.write(path)


def _button(
    predictor: Predictor, label: str, ending: str, write: Writer
) -> pn.widgets.FileDownload:
    async def content() -> io.BytesIO:
        assert predictor.product is not None
        return await asyncio.to_thread(_written, predictor.product, button.filename, write)

    def name_it() -> None:
        if predictor.product is not None:
            button.filename = f"{caption_of(predictor.product.fit).stem}_{ending}"

    button = pn.widgets.FileDownload(
        label=label,
        filename=ending,
        description=HELP[label],
        callback=content,
        margin=0,
        stylesheets=[".bk-btn.bk-btn a { padding: 0; }"],
    )
    predictor.watch(name_it, "product")
    return button


def _written(product: Product, filename: str, write: Writer) -> io.BytesIO:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / filename
        write(product, path)
        return io.BytesIO(path.read_bytes())
