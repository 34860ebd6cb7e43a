"""What Python's users call."""

from hlr_explorer.api.filling import fill
from hlr_explorer.api.fitting import fit, run_analysis
from hlr_explorer.api.model import Model, load_model

__all__ = ["Model", "fill", "fit", "load_model", "run_analysis"]
