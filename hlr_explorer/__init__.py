"""Gaussian processes for millions of spatial points, by hierarchical low rank likelihood.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hlr_explorer.api import Model, fill, fit, load_model
    from hlr_explorer.data.field import Field
    from hlr_explorer.errors import InputError
    from hlr_explorer.likelihood.approximation import Approximation
    from hlr_explorer.likelihood.likelihood import Likelihood
    from hlr_explorer.model.matern import Matern
    from hlr_explorer.model.two_scale import TwoScale
    from hlr_explorer.quality.kl import kl
    from hlr_explorer.series.python import open_field
    from hlr_explorer.ui.serving.launch import explore

__all__ = [
    "Approximation",
    "Field",
    "InputError",
    "Likelihood",
    "Matern",
    "Model",
    "TwoScale",
    "explore",
    "fill",
    "fit",
    "kl",
    "load_model",
    "open_field",
]

# Each is imported when first used, so that a command or a helper process loads only what it needs.
_HOMES = {
    "Approximation": "likelihood.approximation",
    "Field": "data.field",
    "InputError": "errors",
    "Likelihood": "likelihood.likelihood",
    "Matern": "model.matern",
    "Model": "api",
    "TwoScale": "model.two_scale",
    "explore": "ui.serving.launch",
    "fill": "api",
    "fit": "api",
    "kl": "quality.kl",
    "load_model": "api",
    "open_field": "series.python",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
