"""The fitted `Model`: its predictions and total effects, and its `.npz` file."""

import json
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cggm._util.arrays import Array, slices
from cggm._util.files import PathLike, atomic_write
from cggm._util.validation import as_matrix
from cggm.errors import InputError
from cggm.names import NameListField, Names

FORMAT_VERSION = 1
# The fields that are stored as JSON, in this order; `_without_snp_names` relies on it.
_JSON_FIELDS = (
    "genes",
    "snps",
    "lambda_network",
    "lambda_snp",
    "lambda_cis",
    "objective",
    "converged",
    "history",
)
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
        if hasattr(X, "columns") and names != self.snps and not _are_numbers(self.snps):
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
        arrays: dict[str, Any] = {
            "format_version": np.array(FORMAT_VERSION),
            "description": np.frombuffer(self._description(), np.uint8),
            "x_mean": self._x_mean,
            "y_mean": self._y_mean,
        }
        for name in ("precision", "theta"):
            entries = getattr(self, name).tocoo()
            arrays |= {
                f"{name}_row": entries.row,
                f"{name}_col": entries.col,
                f"{name}_value": entries.data,
            }
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, **arrays)

    def _description(self) -> bytearray:
        """Return the `_JSON_FIELDS` as UTF-8 JSON.

        It is built piece by piece, so that SNP names which are still `Names` never become a list.
        """
        text = bytearray()
        for name in _JSON_FIELDS:
            text += f'{", " if text else "{"}"{name}": '.encode()
            value = vars(self)[name]
            for piece in value.as_json() if isinstance(value, Names) else [json.dumps(value)]:
                text += piece.encode()
        text += b"}"
        return text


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
    return _load(path, None)


def load_unnamed(path: PathLike, snp_count: int) -> Model:
    """Read a model, but call its `snp_count` SNPs by their numbers.

    This spares a job that has the names elsewhere from parsing millions of them.
    """
    return _load(path, snp_count)


def _load(path: PathLike, snp_count: int | None) -> Model:
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as stored:
            version = int(stored["format_version"])
            if version <= FORMAT_VERSION:
                return _from_arrays(stored, snp_count)
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: not a cggm model, or a damaged one. Fit or copy it again."
        ) from error
    raise InputError(f"{path}: model format {version} is newer than this cggm reads. Upgrade cggm.")


def _from_arrays(stored: Any, snp_count: int | None) -> Model:
    """Build a model from an open `.npz` file. With `snp_count`, the SNPs' names are skipped."""
    if snp_count is None:
        description = json.loads(stored["description"].tobytes())
        snp_count = len(description["snps"])
    else:
        description = json.loads(_without_snp_names(stored["description"].data))
        description["snps"] = Names.numbered(snp_count)
    gene_count = len(description["genes"])

    def matrix(name: str, rows: int) -> sp.csr_matrix:
        where = stored[f"{name}_row"], stored[f"{name}_col"]
        return sp.csr_matrix((stored[f"{name}_value"], where), (rows, gene_count))

    return Model(
        precision=matrix("precision", gene_count),
        theta=matrix("theta", snp_count),
        _x_mean=stored["x_mean"],
        _y_mean=stored["y_mean"],
        **{name: description[name] for name in _JSON_FIELDS},
    )


def _without_snp_names(description: memoryview) -> bytes:
    """Return the JSON with an empty list of SNPs, without parsing it.

    Searching the text is safe: quotes inside a name are escaped, so no name can pass for a key.
    """
    start = re.search(rb'\], "snps": \[', description)
    end = re.search(rb'\], "lambda_network": ', description)
    if not (start and end):
        return bytes(description)
    return bytes(description[: start.end()]) + bytes(description[end.start() :])


def _are_numbers(names: list[str]) -> bool:
    """Whether these are the names "0", "1", … that a model gets from unnamed columns."""
    return names == list(map(str, range(len(names))))


def _positions(wanted: list[str], names: list[str], message: str) -> NDArray[np.int64]:
    """Return each wanted name's position, or raise `message` for one that is absent or repeated."""
    index: dict[str, int] = {}
    for k, name in enumerate(names):
        index[name] = -1 if name in index else k
    for name in wanted:
        if index.get(name, -1) < 0:
            raise InputError(f"{message} {name!r}.")
    return np.array([index[name] for name in wanted], np.int64)
