"""`fit` and `fit_to_edges`: fitting the model to arrays in memory."""

import warnings
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from cggm._util.validation import check_xy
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

    The model is y | x ~ N(−Λ⁻¹Θᵀx, Λ⁻¹). The nonzero entries of Λ are the gene network, and those
    of Θ are the edges from SNPs to genes. `X` and `Y` are centred, but never scaled or modified, so
    standardise them first if their columns' scales differ.

    Θ's sign is OPPOSITE to the effect's: a negative `theta` raises the gene. The direct effect of
    SNP i on gene j, with the other genes held fixed, is −Θᵢⱼ/Λⱼⱼ.

    Parameters
    ----------
    X : array_like or pandas.DataFrame, shape (n, p)
        The inputs, samples × SNPs, with no missing value. They are read in place, and may be
        int8 or memory-mapped. Of identical or mirror-image columns, only the first gets edges.
    Y : array_like or pandas.DataFrame, shape (n, q)
        The outputs, samples × genes, with no missing value. Rows are paired with those of `X` by
        position. A data frame's column names become the model's `snps` or `genes`.
    lambda_network : float
        The l1 penalty on Λ, above 0. A larger one gives fewer edges between genes.
    lambda_snp : float
        The l1 penalty on Θ, above 0. A larger one gives fewer edges from SNPs to genes.
    method : {"block", "alternating", "joint"}, default "block"
        "block" is the alternating Newton block coordinate descent of [1]_, its Algorithm 2.
        "alternating" is Algorithm 1, which holds dense matrices for each connected component.
        "joint" is the paper's dense baseline, for small problems only.
    tol : float, default 0.01
        A fit has converged when the l1 norm of the objective's subgradient is below `tol` times
        that of the parameters, and `max_violation` is met.
    max_violation : float or None, default 0.05
        No entry of the subgradient may exceed this share of its penalty. None turns this off.
    penalize_diagonal : bool, default False
        Whether the network's penalty also applies to Λ's diagonal.
    memory_mb : float or None, default None
        The solver's memory budget in millions of bytes, beyond the data and the interpreter.
        None is 60% of the machine's memory.
    threads : int or None, default None
        The number of threads. None uses all that are available.
    seed : int, default 0
        The solver's random seed. The same seed and threads give the same fit.
    init : Model or None, default None
        A model of the same SNPs and genes to start from (a warm start).

    Returns
    -------
    Model
        Its `precision` is Λ (q × q) and its `theta` is Θ (p × q), both SciPy CSR matrices.

    Raises
    ------
    InputError
        If an argument is out of range, a value is missing or infinite, or the rows of `X` and `Y`
        differ in number or labels. Also if a gene is constant, unless `penalize_diagonal` is set.

    Warns
    -----
    ConvergenceWarning
        If the fit does not converge. The best model found is returned, with `converged` False.

    See Also
    --------
    fit_to_edges : Ask for numbers of edges instead of penalties.

    Notes
    -----
    The fit minimises

        −log|Λ| + tr(Syy Λ + 2 Sxyᵀ Θ + Λ⁻¹ Θᵀ Sxx Θ) + lambda_network ‖Λ‖₁ + lambda_snp ‖Θ‖₁,

    where Sxx, Sxy and Syy are the sample covariances, with divisor n. Progress goes to the `cggm`
    logger, at level INFO.

    References
    ----------
    .. [1] Calvin McCarter and Seyoung Kim (2016). "Large-Scale Optimization Algorithms for Sparse
       Conditional Gaussian Graphical Models". AISTATS.

    Examples
    --------
    Each copy of SNP 0 raises gene 0 by 1, and gene 2 follows gene 1.

    >>> import numpy as np
    >>> import cggm
    >>> random = np.random.default_rng(0)
    >>> X = random.binomial(2, 0.5, (2000, 4))
    >>> Y = random.standard_normal((2000, 3))
    >>> Y[:, 0] += X[:, 0]
    >>> Y[:, 2] += Y[:, 1]
    >>> model = cggm.fit(X, Y, lambda_network=0.3, lambda_snp=0.3)
    >>> model
    <cggm.Model: 3 genes, 4 SNPs, 1 network edges, 1 SNP edges>

    The SNP's `theta` is negative, and its effect is positive.

    >>> bool(model.theta[0, 0] < 0)
    True
    >>> bool(-model.theta[0, 0] / model.precision[0, 0] > 0)
    True
    """
    require_positive("lambda_network", lambda_network)
    require_positive("lambda_snp", lambda_snp)
    options = Options(
        method=method,
        tol=tol,
        max_violation=max_violation,
        penalize_diagonal=penalize_diagonal,
        memory_mb=memory_mb,
        seed=seed,
    )
    fixed = {"network": float(lambda_network), "snp": float(lambda_snp)}
    return _fit_arrays(
        X, Y, fixed=fixed, targets={}, tolerance=0, options=options, threads=threads, init=init
    )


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
    """Fit the model at the penalties that give the numbers of edges that you ask for.

    The model is y | x ~ N(−Λ⁻¹Θᵀx, Λ⁻¹). The nonzero entries of Λ are the gene network, and those
    of Θ are the edges from SNPs to genes. `X` and `Y` are centred, but never scaled or modified, so
    standardise them first if their columns' scales differ.

    Θ's sign is OPPOSITE to the effect's: a negative `theta` raises the gene. The direct effect of
    SNP i on gene j, with the other genes held fixed, is −Θᵢⱼ/Λⱼⱼ.

    Parameters
    ----------
    X : array_like or pandas.DataFrame, shape (n, p)
        The inputs, samples × SNPs, with no missing value. They are read in place, and may be
        int8 or memory-mapped. Of identical or mirror-image columns, only the first gets edges.
    Y : array_like or pandas.DataFrame, shape (n, q)
        The outputs, samples × genes, with no missing value. Rows are paired with those of `X` by
        position. A data frame's column names become the model's `snps` or `genes`.
    network_edges : int or None, default None
        The number of edges between genes to aim for. Each pair counts once.
    snp_edges : int or None, default None
        The number of edges from SNPs to genes to aim for.
    lambda_network : float or None, default None
        A fixed l1 penalty on Λ. Give either this or `network_edges`.
    lambda_snp : float or None, default None
        A fixed l1 penalty on Θ. Give either this or `snp_edges`.
    tolerance : float, default 0.02
        How far each count may be from its target, as a share of the target.
    method : {"block", "alternating", "joint"}, default "block"
        "block" is the alternating Newton block coordinate descent of [1]_, its Algorithm 2.
        "alternating" is Algorithm 1, which holds dense matrices for each connected component.
        "joint" is the paper's dense baseline, for small problems only.
    tol : float, default 0.01
        A fit has converged when the l1 norm of the objective's subgradient is below `tol` times
        that of the parameters, and `max_violation` is met.
    max_violation : float or None, default 0.05
        No entry of the subgradient may exceed this share of its penalty. None turns this off.
    penalize_diagonal : bool, default False
        Whether the network's penalty also applies to Λ's diagonal.
    memory_mb : float or None, default None
        The solver's memory budget in millions of bytes, beyond the data and the interpreter.
        None is 60% of the machine's memory.
    threads : int or None, default None
        The number of threads. None uses all that are available.
    seed : int, default 0
        The solver's random seed. The same seed and threads give the same fit.
    init : Model or None, default None
        A model of the same SNPs and genes to start from (a warm start).

    Returns
    -------
    Model
        Its `precision` is Λ (q × q) and its `theta` is Θ (p × q), both SciPy CSR matrices.
        Its `lambda_network` and `lambda_snp` are the penalties that were found.

    Raises
    ------
    InputError
        If a kind of edge has both a count and a penalty, or neither; and for the same mistakes in
        the data and the other arguments as `fit`.

    Warns
    -----
    ConvergenceWarning
        If a target is missed, or the fit does not converge. The nearest model found is returned.

    See Also
    --------
    fit : Fit at given penalties.

    Notes
    -----
    The fit minimises

        −log|Λ| + tr(Syy Λ + 2 Sxyᵀ Θ + Λ⁻¹ Θᵀ Sxx Θ) + lambda_network ‖Λ‖₁ + lambda_snp ‖Θ‖₁,

    where Sxx, Sxy and Syy are the sample covariances, with divisor n. Progress goes to the `cggm`
    logger, at level INFO.

    References
    ----------
    .. [1] Calvin McCarter and Seyoung Kim (2016). "Large-Scale Optimization Algorithms for Sparse
       Conditional Gaussian Graphical Models". AISTATS.

    Examples
    --------
    Each copy of SNP 0 raises gene 0 by 1, and gene 2 follows gene 1.

    >>> import numpy as np
    >>> import cggm
    >>> random = np.random.default_rng(0)
    >>> X = random.binomial(2, 0.5, (2000, 4))
    >>> Y = random.standard_normal((2000, 3))
    >>> Y[:, 0] += X[:, 0]
    >>> Y[:, 2] += Y[:, 1]
    >>> model = cggm.fit_to_edges(X, Y, network_edges=1, lambda_snp=0.3)
    >>> model
    <cggm.Model: 3 genes, 4 SNPs, 1 network edges, 1 SNP edges>

    The SNP's `theta` is negative, and its effect is positive.

    >>> bool(model.theta[0, 0] < 0)
    True
    >>> bool(-model.theta[0, 0] / model.precision[0, 0] > 0)
    True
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
    options = Options(
        method=method,
        tol=tol,
        max_violation=max_violation,
        penalize_diagonal=penalize_diagonal,
        memory_mb=memory_mb,
        seed=seed,
    )
    return _fit_arrays(
        X,
        Y,
        fixed=fixed,
        targets=targets,
        tolerance=tolerance,
        options=options,
        threads=threads,
        init=init,
    )


def _fit_arrays(
    X: Any,
    Y: Any,
    *,
    fixed: dict[str, float],
    targets: dict[str, int],
    tolerance: float,
    options: Options,
    threads: int | None,
    init: Model | None,
) -> Model:
    """Check the data, fit them, and return the named model.

    Each kind of edge, "network" and "snp", has either a `fixed` penalty or a count in `targets`.
    """
    if threads is not None and not (isinstance(threads, Integral) and threads > 0):
        raise InputError(f"threads is {threads!r}. Use a whole number above 0, or None for all.")
    x, y, snps, genes = check_xy(X, Y)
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
        del search  # frees the solver's memory before the model is built
    for message in outcome.warnings:
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    theta = inputs.unmerged(outcome.solution.theta)
    model = as_model(replace(outcome.solution, theta=theta), snps, genes)
    model._x_mean, model._y_mean = inputs.mean, y.mean(0, dtype=float)
    return model
