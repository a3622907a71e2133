"""Gene networks, and the SNPs that perturb them, from a sparse conditional Gaussian model.

Given genotypes x, expression y is modelled as N(−Λ⁻¹Θᵀx, Λ⁻¹). The nonzero entries of the
precision matrix Λ are the edges between genes, and those of Θ are the edges from SNPs to genes.
Θ's sign is opposite to the effect's: a negative entry raises the gene.

`fit` takes arrays in memory. To analyse a study's files, with quality control,
covariates and false-discovery rates, use the workflow: `cggm init`, and then `cggm run`.

Routine Listings
----------------
fit
    Fit the model at given penalties.
fit_to_edges
    Fit it at the penalties that give the numbers of edges that you ask for.
Model
    A fitted model, with its edges, predictions, likelihood and total effects.
load
    Read a saved model.
read_results, Results
    Open a finished run of the workflow, as data frames and a graph.
simulate
    Simulated data whose true edges are known.
InputError, ConvergenceWarning
    What cggm raises and warns with.

Notes
-----
These names are the public API; every other module is private. Progress goes to the `cggm` logger,
at level INFO.

Examples
--------
>>> import cggm
>>> data = cggm.simulate.chain(samples=500, inputs=20, outputs=10)
>>> model = cggm.fit(data.X, data.Y, lambda_network=0.3, lambda_snp=0.3)
>>> model.precision.shape, model.theta.shape
((10, 10), (20, 10))
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from cggm.errors import ConvergenceWarning, InputError

if _TYPE_CHECKING:
    from cggm import simulate
    from cggm.api import fit, fit_to_edges
    from cggm.model import Model, load
    from cggm.results import Results, read_results

__version__ = "0.5.0"
__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Model",
    "Results",
    "fit",
    "fit_to_edges",
    "load",
    "read_results",
    "simulate",
]

_MODULE_OF = {
    "fit": "api",
    "fit_to_edges": "api",
    "Model": "model",
    "load": "model",
    "Results": "results",
    "read_results": "results",
}


def __getattr__(name: str) -> object:
    """Import a public name on first use, so that the Snakefile needs no numerical package."""
    if name == "simulate":
        return _import_module("cggm.simulate")
    if name in _MODULE_OF:
        return getattr(_import_module(f"cggm.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'cggm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
