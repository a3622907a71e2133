"""A fitted model, and its file."""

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

from cggm._util.arrays import Array
from cggm._util.files import PathLike, atomic_write
from cggm._util.validation import as_matrix
from cggm.errors import InputError
from cggm.names import Listed, Names

FORMAT_VERSION = 1
_DESCRIBED = (
    *("genes", "snps", "lambda_network", "lambda_snp", "lambda_cis"),
    *("objective", "converged", "history"),
)


@dataclass(eq=False, repr=False, kw_only=True)
class Model:
    """y | x ~ N(−Λ⁻¹Θᵀx, Λ⁻¹), for centred x and y. Made by `fit`, `fit_to_edges` and `load`."""

    precision: sp.csr_matrix  # Λ, q × q, both triangles
    theta: sp.csr_matrix  # Θ, p × q
    genes: list[str]
    snps: list[str] = Listed()  # type: ignore[assignment]
    lambda_network: float
    lambda_snp: float
    objective: float
    converged: bool
    history: list[dict[str, Any]]  # one record for each iteration, of every fit of a search
    lambda_cis: float | None = None
    _x_mean: Array = field(default_factory=lambda: np.zeros(1))
    _y_mean: Array = field(default_factory=lambda: np.zeros(1))

    def __repr__(self) -> str:
        return (
            f"<cggm.Model: {len(self.genes):,} genes, {self.theta.shape[0]:,} SNPs, "
            f"{sp.triu(self.precision, 1).nnz:,} network edges, {self.theta.nnz:,} SNP edges"
            f"{'' if self.converged else ', not converged'}>"
        )

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Expected outputs, samples × genes, for inputs in the units that were fitted.

        A data frame's columns are matched to `snps` by name, if the model has names.
        """
        from cggm.solver.sigma.inverse import times_covariance

        x, names = as_matrix(X, "X")
        used = np.flatnonzero(self.theta.getnnz(axis=1))
        columns = used
        if hasattr(X, "columns") and names != self.snps and self.snps != _numbered(self.snps):
            columns = _locate([self.snps[i] for i in used], names, "X has no single column named")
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
        """These SNPs' rows of B = −ΘΣ: their effects on each gene, direct and through the network.

        SNPs are names or row numbers. The result is sparse, and in the units that were fitted.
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
            rows = _locate(list(map(str, asked)), self.snps, "The model has no single SNP named")
        parts = [sp.csr_matrix((0, len(self.genes)))]
        with times_covariance(self.precision) as multiply:
            for top in range(0, len(rows), 256):
                parts.append(sp.csr_matrix(-multiply(self.theta[rows[top : top + 256]].toarray())))
        return sp.vstack(parts, "csr")

    def save(self, path: PathLike) -> None:
        """Write to exactly this path, in numpy's `.npz` format."""
        arrays: dict[str, Any] = {
            "format_version": np.array(FORMAT_VERSION),
            "description": np.frombuffer(self._description(), np.uint8),
            "x_mean": self._x_mean,
            "y_mean": self._y_mean,
        }
        for name in ("precision", "theta"):
            listed = getattr(self, name).tocoo()
            arrays |= {
                f"{name}_row": listed.row,
                f"{name}_col": listed.col,
                f"{name}_value": listed.data,
            }
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, **arrays)

    def _description(self) -> bytearray:
        """JSON, made piece by piece so that names not yet listed need never be."""
        text = bytearray()
        for name in _DESCRIBED:
            text += f'{", " if text else "{"}"{name}": '.encode()
            value = vars(self)[name]
            for piece in value.as_json() if isinstance(value, Names) else [json.dumps(value)]:
                text += piece.encode()
        text += b"}"
        return text


def load(path: PathLike) -> Model:
    """Read a model that `Model.save` or the workflow wrote."""
    return _load(path, None)


def load_unnamed(path: PathLike, snp_count: int) -> Model:
    """The same with the SNPs called by their numbers, for a job that has their names elsewhere."""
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
    if snp_count is None:
        described = json.loads(stored["description"].tobytes())
        snp_count = len(described["snps"])
    else:
        described = json.loads(_without_snps(stored["description"].data))
        described["snps"] = Names.numbered(snp_count)
    gene_count = len(described["genes"])

    def matrix(name: str, rows: int) -> sp.csr_matrix:
        where = stored[f"{name}_row"], stored[f"{name}_col"]
        return sp.csr_matrix((stored[f"{name}_value"], where), (rows, gene_count))

    return Model(
        precision=matrix("precision", gene_count),
        theta=matrix("theta", snp_count),
        _x_mean=stored["x_mean"],
        _y_mean=stored["y_mean"],
        **{name: described[name] for name in _DESCRIBED},
    )


def _without_snps(description: memoryview) -> bytes:
    """Quotes inside a name are escaped, so no name can pass for one of these keys."""
    start = re.search(rb'\], "snps": \[', description)
    end = re.search(rb'\], "lambda_network": ', description)
    if not (start and end):
        return bytes(description)
    return bytes(description[: start.end()]) + bytes(description[end.start() :])


def _numbered(names: list[str]) -> list[str]:
    return list(map(str, range(len(names))))


def _locate(wanted: list[str], names: list[str], complaint: str) -> NDArray[np.int64]:
    index: dict[str, int] = {}
    for k, name in enumerate(names):
        index[name] = -1 if name in index else k
    for name in wanted:
        if index.get(name, -1) < 0:
            raise InputError(f"{complaint} {name!r}.")
    return np.array([index[name] for name in wanted], np.int64)
