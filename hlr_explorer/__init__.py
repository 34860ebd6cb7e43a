"""Gaussian processes for millions of spatial points, by hierarchical low rank likelihood.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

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
