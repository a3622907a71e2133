"""Fitting from arrays in memory."""

import warnings
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from cggm._util.validation import paired
from cggm.errors import ConvergenceWarning, InputError
from cggm.model import Model
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem, require_positive
from cggm.tuning.edge_count.search import Search
from cggm.tuning.models import as_model, as_solution


def fit(
    X: Any,
    Y: Any,
    lambda_network: float,
    lambda_snp: float,
    *,
    method: str = "block",
    tol: float = 0.01,
    max_violation: float | None = 0.05,
    penalize_diagonal: bool = False,
    memory_mb: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    init: Model | None = None,
) -> Model:
    """Fit a sparse conditional Gaussian graphical model at the given penalties.

    X is samples × inputs and Y samples × outputs. Both are centred, never scaled or modified.
    The objective is −log|Λ| + tr(Syy Λ + 2 Sxyᵀ Θ + Λ⁻¹ Θᵀ Sxx Θ) + λ_network‖Λ‖₁ + λ_snp‖Θ‖₁.

    The fit stops when the subgradient's l1 norm is below `tol` times the parameters', and no entry
    of it exceeds `max_violation` times its penalty. Otherwise it warns and is not `converged`.
    """
    require_positive("lambda_network", lambda_network)
    require_positive("lambda_snp", lambda_snp)
    options = Options(method, tol, max_violation, penalize_diagonal, memory_mb, seed)
    fixed = {"network": float(lambda_network), "snp": float(lambda_snp)}
    return _run(X, Y, fixed, {}, 0, options, threads, init)


def fit_to_edges(
    X: Any,
    Y: Any,
    network_edges: int | None = None,
    snp_edges: int | None = None,
    *,
    lambda_network: float | None = None,
    lambda_snp: float | None = None,
    tolerance: float = 0.02,
    method: str = "block",
    tol: float = 0.01,
    max_violation: float | None = 0.05,
    penalize_diagonal: bool = False,
    memory_mb: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    init: Model | None = None,
) -> Model:
    """Fit at the penalties that bring both edge counts within `tolerance` of their targets.

    Gene pairs count once. Either penalty may be given in place of its target. A target that cannot
    be reached gives the nearest model found, and a warning. Other arguments are as for `fit`.
    """
    require_positive("tolerance", tolerance)
    fixed: dict[str, float] = {}
    targets: dict[str, int] = {}
    asked = {"network": (network_edges, lambda_network), "snp": (snp_edges, lambda_snp)}
    for kind, (edges, penalty) in asked.items():
        if (edges is None) == (penalty is None):
            raise InputError(f"Give either {kind}_edges or lambda_{kind}.")
        if penalty is not None:
            require_positive(f"lambda_{kind}", penalty)
            fixed[kind] = float(penalty)
        elif isinstance(edges, Real) and 0 <= float(edges) < 2**62:
            targets[kind] = round(float(edges))
        else:
            raise InputError(f"{kind}_edges is {edges!r}. Use a whole number, 0 or more.")
    options = Options(method, tol, max_violation, penalize_diagonal, memory_mb, seed)
    return _run(X, Y, fixed, targets, tolerance, options, threads, init)


def _run(
    X: Any,
    Y: Any,
    fixed: dict[str, float],
    targets: dict[str, int],
    tolerance: float,
    options: Options,
    threads: int | None,
    init: Model | None,
) -> Model:
    if threads is not None and not (isinstance(threads, Integral) and threads > 0):
        raise InputError(f"threads is {threads!r}. Use a whole number above 0, or None for all.")
    x, y, snps, genes = paired(X, Y)
    shape = x.shape[1], y.shape[1]
    if init is not None and not (isinstance(init, Model) and init.theta.shape == shape):
        raise InputError(f"init must be a model of {shape[0]:,} inputs and {shape[1]:,} outputs.")
    with thread_pool(threads) as pool:
        inputs = DenseInputs(x, pool)
        search = Search(Problem(inputs, y), options, pool)
        if init is not None:
            start = as_solution(init)
            search.start_from(replace(start, theta=inputs.merged(start.theta)))
        outcome = search.run(fixed, targets, tolerance)
        del search
    for message in outcome.warnings:
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    model = as_model(
        replace(outcome.solution, theta=inputs.unmerged(outcome.solution.theta)), snps, genes
    )
    model._x_mean, model._y_mean = inputs.mean, y.mean(0, dtype=float)
    return model
