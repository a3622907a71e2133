"""The fitted `Model`: its edges, predictions, likelihood and total effects."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cggm._util.arrays import Array, slices
from cggm._util.files import PathLike
from cggm._util.validation import as_matrix, check_rows
from cggm.errors import InputError
from cggm.model_file import read_model, write_model
from cggm.names import NameListField

if TYPE_CHECKING:
    import pandas as pd

_SNPS_PER_BATCH = 256  # total effects are dense while they are computed


@dataclass(eq=False, repr=False, kw_only=True)
class Model:
    """A fitted conditional Gaussian graphical model of q genes, given p SNPs.

    For centred genotypes x and expression y, y | x ~ N(−Λ⁻¹Θᵀx, Λ⁻¹). Get one from `fit`,
    `fit_to_edges` or `load`, rather than by calling this class.

    Θ's sign is OPPOSITE to the effect's: a negative `theta` raises the gene. The direct effect of
    SNP i on gene j, with the other genes held fixed, is −Θᵢⱼ/Λⱼⱼ. Likewise, the partial correlation
    of genes j and k is −Λⱼₖ/√(ΛⱼⱼΛₖₖ).

    Attributes
    ----------
    precision : scipy.sparse.csr_matrix, shape (q, q)
        Λ, with both triangles. Its nonzero entries off the diagonal are the gene network.
    theta : scipy.sparse.csr_matrix, shape (p, q)
        Θ. Its nonzero entries are the edges from SNPs to genes.
    genes, snps : list of str
        The names, in matrix order: a data frame's columns, or else "0", "1", …
    lambda_network, lambda_snp : float
        The penalties on Λ and on Θ.
    lambda_cis : float or None
        The penalty on cis SNPs, if they had their own. Only the workflow sets it.
    objective : float
        The penalised objective that the fit reached.
    converged : bool
        Whether the fit met its stopping rule.
    history : list of dict
        A record of each iteration, with the keys `iteration`, `objective`, `criterion`,
        `violation`, `network_edges`, `snp_edges`, `active_network`, `active_snp`, `blocks`,
        `engine` and, outside the workflow, `seconds`. It covers every fit of a search for the
        penalties. A model that was saved before version 0.4 has no `engine`.

    Notes
    -----
    The workflow fits adjusted, standardised data, so its `model.npz` is in those units, and does
    not predict from raw genotypes.

    Examples
    --------
    Each copy of the SNP rs1 raises the gene A by 2, so its `theta` is negative.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import cggm
    >>> random = np.random.default_rng(0)
    >>> X = pd.DataFrame(random.binomial(2, 0.5, (2000, 2)), columns=["rs1", "rs2"])
    >>> Y = pd.DataFrame(random.standard_normal((2000, 2)), columns=["A", "B"])
    >>> Y["A"] += 2 * X["rs1"]
    >>> model = cggm.fit(X, Y, lambda_network=0.1, lambda_snp=0.1)
    >>> i, j = model.snps.index("rs1"), model.genes.index("A")
    >>> bool(model.theta[i, j] < 0)
    True
    >>> round(float(-model.theta[i, j] / model.precision[j, j]))
    2
    """

    precision: sp.csr_matrix
    theta: sp.csr_matrix
    genes: list[str]
    snps: list[str] = NameListField()  # type: ignore[assignment]
    lambda_network: float
    lambda_snp: float
    objective: float
    converged: bool
    history: list[dict[str, Any]]
    lambda_cis: float | None = None
    # The means that the data were centred by. The default, a single 0, broadcasts.
    _x_mean: Array = field(default_factory=lambda: np.zeros(1))
    _y_mean: Array = field(default_factory=lambda: np.zeros(1))

    def __repr__(self) -> str:
        return (
            f"<cggm.Model: {len(self.genes):,} genes, {self.theta.shape[0]:,} SNPs, "
            f"{sp.triu(self.precision, 1).nnz:,} network edges, {self.theta.nnz:,} SNP edges"
            f"{'' if self.converged else ', not converged'}>"
        )

    def network_edges(self) -> "pd.DataFrame":
        """List the edges between genes, strongest first.

        Returns
        -------
        pandas.DataFrame
            A row for each pair, as in `network_edges.tsv`: `gene_a`, `gene_b`, their
            `partial_correlation`, and `precision`, which is Λ's entry and has the opposite sign.

        Examples
        --------
        >>> import cggm
        >>> data = cggm.simulate.chain(samples=500, inputs=6, outputs=4)
        >>> model = cggm.fit(data.X, data.Y, lambda_network=0.2, lambda_snp=0.2)
        >>> list(model.network_edges())
        ['gene_a', 'gene_b', 'partial_correlation', 'precision']
        """
        return indexed_network_edges(self).drop(columns=["a", "b"])

    def snp_edges(self) -> "pd.DataFrame":
        """List the edges from SNPs to genes, with the largest effect first.

        Returns
        -------
        pandas.DataFrame
            A row for each edge, as in `snp_edges.tsv`: `snp`, `gene`, the direct `effect`, and
            `theta`, which is Θ's entry and has the opposite sign. The effect is in the units that
            were fitted. For the workflow's model those are standard deviations, unlike the table's.

        Examples
        --------
        >>> import cggm
        >>> data = cggm.simulate.chain(samples=500, inputs=6, outputs=4)
        >>> model = cggm.fit(data.X, data.Y, lambda_network=0.2, lambda_snp=0.2)
        >>> edges = model.snp_edges()
        >>> bool((edges.effect * edges.theta < 0).all())
        True
        """
        import pandas as pd

        theta = self.theta.tocoo()
        edges = pd.DataFrame(
            {
                "snp": np.array(self.snps, object)[theta.row],
                "gene": np.array(self.genes, object)[theta.col],
                "effect": -theta.data / self.precision.diagonal()[theta.col],
                "theta": theta.data,
            }
        )
        return edges.sort_values("effect", key=lambda e: -e.abs(), kind="stable", ignore_index=True)

    def score(self, X: Any, Y: Any) -> float:
        """Compute the mean log likelihood of some samples' expression, given their genotypes.

        Higher is better. On samples that were not fitted, it compares models or penalties.

        Parameters
        ----------
        X : array_like or pandas.DataFrame, shape (n, p)
            Samples × SNPs, as for `predict`.
        Y : array_like or pandas.DataFrame, shape (n, q)
            Samples × genes, in the units that were fitted. If the model has names, a data frame's
            columns are matched to `genes` by name.

        Returns
        -------
        float
            The mean over the samples of the log density of N(`predict(X)`, Λ⁻¹) at `Y`.

        Raises
        ------
        InputError
            For the same mistakes as `predict`; if a gene is absent or has a missing value; or if
            the rows of `X` and `Y` differ in number or labels.

        Examples
        --------
        >>> import cggm
        >>> data = cggm.simulate.chain(samples=600, inputs=6, outputs=4)
        >>> good, empty = (
        ...     cggm.fit(data.X[:500], data.Y[:500], penalty, penalty) for penalty in (0.1, 10)
        ... )
        >>> good.score(data.X[500:], data.Y[500:]) > empty.score(data.X[500:], data.Y[500:])
        True
        """
        from cggm.solver.sigma.inverse import log_determinant

        expected, (y, names) = self.predict(X), as_matrix(Y, "Y")
        check_rows(X, Y, len(expected), len(y))
        if _is_matched_by_name(names, self.genes):
            y = y[:, _positions(self.genes, names, "Y has no single column named")]
        elif y.shape[1] != len(self.genes):
            raise InputError(
                f"Y has {y.shape[1]:,} columns; the model has {len(self.genes):,} outputs."
            )
        residuals = y - expected
        if not (len(residuals) and np.isfinite(residuals).all()):
            raise InputError("Y is empty, or has a missing or infinite value. Fill it in.")
        squares = np.einsum("ij,ij->", residuals @ self.precision, residuals) / len(residuals)
        constant = len(self.genes) * np.log(2 * np.pi)
        return float(log_determinant(self.precision) - constant - squares) / 2

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Predict expression from genotypes.

        Parameters
        ----------
        X : array_like or pandas.DataFrame, shape (n, p)
            Samples × SNPs, in the units that were fitted. If the model has names, a data frame's
            columns are matched to `snps` by name, and only the SNPs with edges are needed.

        Returns
        -------
        numpy.ndarray, shape (n, q)
            Each sample's expected expression, with the genes' means added back.

        Raises
        ------
        InputError
            If `X` has the wrong number of columns; or if a SNP with an edge is absent, is there
            twice, or has a missing or infinite value.

        Examples
        --------
        >>> import cggm
        >>> data = cggm.simulate.chain(samples=500, inputs=6, outputs=4)
        >>> model = cggm.fit(data.X, data.Y, lambda_network=0.2, lambda_snp=0.2)
        >>> model.predict(data.X[:10]).shape
        (10, 4)
        """
        from cggm.solver.sigma.inverse import times_covariance

        x, names = as_matrix(X, "X")
        used = np.flatnonzero(self.theta.getnnz(axis=1))
        columns = used
        if _is_matched_by_name(names, self.snps):
            columns = _positions(
                [self.snps[i] for i in used], names, "X has no single column named"
            )
        elif x.shape[1] != len(self.snps):
            raise InputError(
                f"X has {x.shape[1]:,} columns; the model has {len(self.snps):,} inputs."
            )
        centred = x[:, columns] - np.broadcast_to(self._x_mean, len(self.snps))[used]
        if not np.isfinite(centred).all():
            raise InputError("X has a missing or infinite value. Fill it in.")
        with times_covariance(self.precision) as multiply:
            return self._y_mean - multiply(centred @ self.theta[used])

    def total_effects(self, snps: Any) -> sp.csr_matrix:
        """Compute some SNPs' total effects on every gene, direct and through the network.

        These are rows of B = −ΘΛ⁻¹. Unlike `theta`, they have the effect's own sign.

        Parameters
        ----------
        snps : str, int, or iterable of str or of int
            Names in the model's `snps`, or row numbers of `theta`.

        Returns
        -------
        scipy.sparse.csr_matrix, shape (number of SNPs asked for, q)
            The change in each gene for one unit of each SNP, in the units that were fitted.

        Raises
        ------
        InputError
            If a name is unknown or ambiguous, a row number is out of range, or `snps` is a mask.

        Examples
        --------
        In the chain graph Θ₀₀ is positive, so input 0 lowers output 0.

        >>> import cggm
        >>> data = cggm.simulate.chain(samples=500, inputs=6, outputs=4)
        >>> model = cggm.fit(data.X, data.Y, lambda_network=0.2, lambda_snp=0.2)
        >>> effects = model.total_effects([0, 1])
        >>> effects.shape
        (2, 4)
        >>> bool(effects[0, 0] < 0 < model.theta[0, 0])
        True
        """
        from cggm.solver.sigma.inverse import times_covariance

        asked = [snps] if isinstance(snps, str | Integral) else list(snps)
        if any(isinstance(snp, bool | np.bool_) for snp in asked):
            raise InputError("snps holds true and false. Give names or row numbers.")
        if all(isinstance(snp, Integral) for snp in asked):
            rows = np.array(asked, np.int64)
            if ((rows < 0) | (rows >= len(self.snps))).any():
                raise InputError(f"snps: row numbers run from 0 to {len(self.snps) - 1}.")
        else:
            rows = _positions(list(map(str, asked)), self.snps, "The model has no single SNP named")
        parts = [sp.csr_matrix((0, len(self.genes)))]
        with times_covariance(self.precision) as multiply:
            for batch in slices(len(rows), _SNPS_PER_BATCH):
                parts.append(sp.csr_matrix(-multiply(self.theta[rows[batch]])))
        return sp.vstack(parts, "csr")

    def save(self, path: PathLike) -> None:
        """Write the model to a file that `cggm.load` reads.

        The format is numpy's `.npz`, and needs no pickle.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write or replace. No suffix is added.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> from pathlib import Path
        >>> import cggm
        >>> data = cggm.simulate.chain(samples=500, inputs=6, outputs=4)
        >>> model = cggm.fit(data.X, data.Y, lambda_network=0.2, lambda_snp=0.2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.save(Path(folder, "model.npz"))
        ...     [path.name for path in Path(folder).iterdir()]
        ['model.npz']
        """
        write_model(path, vars(self))


def load(path: PathLike) -> Model:
    """Read a model that `Model.save` or the workflow wrote.

    Parameters
    ----------
    path : str or os.PathLike
        The model's file, such as the workflow's `model.npz` or `trait_model.npz`.

    Returns
    -------
    Model
        The model as it was saved.

    Raises
    ------
    InputError
        If the file is not a model, is damaged, or is in a newer format than this cggm reads.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import cggm
    >>> data = cggm.simulate.chain(samples=500, inputs=6, outputs=4)
    >>> model = cggm.fit(data.X, data.Y, lambda_network=0.2, lambda_snp=0.2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(Path(folder, "model.npz"))
    ...     loaded = cggm.load(Path(folder, "model.npz"))
    >>> loaded.genes, loaded.lambda_snp
    (['0', '1', '2', '3'], 0.2)
    """
    return Model(**read_model(path, None))


def load_unnamed(path: PathLike, snp_count: int) -> Model:
    """Read a model, but call its `snp_count` SNPs by their numbers.

    This spares a job that has the names elsewhere from parsing millions of them.
    """
    return Model(**read_model(path, snp_count))


def indexed_network_edges(model: Model) -> "pd.DataFrame":
    """A row for each pair of connected genes, strongest partial correlation first.

    The columns are `gene_a`, `gene_b`, `partial_correlation`, `precision`, and the genes' indices
    `a` < `b`.
    """
    import pandas as pd  # only here, since fitting arrays need not wait for it

    upper = sp.triu(model.precision, 1, format="coo")
    scale = np.sqrt(model.precision.diagonal())
    genes = np.array(model.genes, object)
    partial_correlation = -upper.data / (scale[upper.row] * scale[upper.col])
    edges = pd.DataFrame(
        {
            "gene_a": genes[upper.row],
            "gene_b": genes[upper.col],
            "partial_correlation": partial_correlation,
            "precision": upper.data,
            "a": upper.row,
            "b": upper.col,
        }
    )
    strongest_first = np.argsort(-np.abs(partial_correlation), kind="stable")
    return edges.iloc[strongest_first].reset_index(drop=True)


def _is_matched_by_name(given: list[str], fitted: list[str]) -> bool:
    """Whether a data frame's columns must be matched to the fitted ones.

    A model of unnamed columns calls them "0", "1", …, and takes any other names by position.
    """
    if not given or given == fitted:
        return False
    is_unnamed = all(name == str(k) for k, name in enumerate(fitted))
    return not is_unnamed or set(given) == set(fitted)


def _positions(wanted: list[str], names: list[str], message: str) -> NDArray[np.int64]:
    """Return each wanted name's position, or raise `message` for one that is absent or repeated."""
    index: dict[str, int] = {}
    for k, name in enumerate(names):
        index[name] = -1 if name in index else k
    for name in wanted:
        if index.get(name, -1) < 0:
            raise InputError(f"{message} {name!r}.")
    return np.array([index[name] for name in wanted], np.int64)
