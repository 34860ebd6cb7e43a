"""HTML that can be clicked on and copied from."""

from collections.abc import Callable
from importlib import resources
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

STYLES = (resources.files(__package__) / "models.css").read_text(encoding="utf-8")


class Clickable(JSComponent):
    """Give `html` only what `tag` returned. `clicked` gets the data-send of what was clicked."""

    html = param.String()
    _esm = (resources.files(__package__) / "clickable.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [STYLES]

    def __init__(self, clicked: Callable[[str], object] | None = None, **options: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | options)
        self._clicked = clicked

    def _handle_msg(self, data: Any) -> None:
        if self._clicked:
            self._clicked(str(data))
