"""Gene networks, and the SNPs that perturb them, from a sparse conditional Gaussian model.

The names in `__all__` are the public API; every other module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from cggm.errors import ConvergenceWarning, InputError

if _TYPE_CHECKING:
    from cggm import simulate
    from cggm.api import fit, fit_to_edges
    from cggm.model import Model, load

__version__ = "0.4.0"
__all__ = ["ConvergenceWarning", "InputError", "Model", "fit", "fit_to_edges", "load", "simulate"]

_HOMES = {"fit": "api", "fit_to_edges": "api", "Model": "model", "load": "model"}


def __getattr__(name: str) -> object:
    """Import late, so that reading the Snakefile needs no numerical package."""
    if name == "simulate":
        return _import_module("cggm.simulate")
    if name in _HOMES:
        return getattr(_import_module(f"cggm.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'cggm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
