"""The SNP edges of all a run's permutations, in the one file that passes between jobs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cggm._util.arrays import Array
from cggm._util.npz import write_npz
from cggm.solver.problem import Solution


@dataclass(frozen=True)
class NullEdges:
    """`converged` has an item for each permutation, and the others have one for each edge."""

    converged: Array
    permutation: Array  # counted from 0
    snps: Array
    genes: Array
    theta: Array
    precision: Array  # the gene's entry on Λ's diagonal
    share: float = 1  # of the genome, that each permutation covered

    @classmethod
    def of(cls, fits: Iterable[Solution], share: float = 1) -> "NullEdges":
        """Gather the edges of these fits, which are read one at a time."""
        converged: list[bool] = []
        edges = [(*np.zeros((3, 0), int), *np.zeros((2, 0)))]
        for fit in fits:
            theta = fit.theta.tocoo()
            number, precision = np.full(theta.nnz, len(converged)), fit.precision.diagonal()
            edges.append((number, theta.row, theta.col, theta.data, precision[theta.col]))
            converged.append(fit.converged)
        number, snps, genes, values, precision = map(np.concatenate, zip(*edges, strict=True))
        return cls(np.array(converged, bool), number, snps, genes, values, precision, share)

    @classmethod
    def joined(cls, parts: list["NullEdges"]) -> "NullEdges":
        """Those of several jobs, in order."""
        earlier = np.cumsum([0, *(part.permutations for part in parts[:-1])])
        parts = [
            replace(p, permutation=p.permutation + k) for p, k in zip(parts, earlier, strict=True)
        ]
        names = (name for name in vars(parts[0]) if name != "share")
        arrays: dict[str, Any] = {
            name: np.concatenate([vars(part)[name] for part in parts]) for name in names
        }
        return replace(parts[0], **arrays)

    @property
    def permutations(self) -> int:
        return len(self.converged)

    def save(self, path: Path) -> None:
        write_npz(path, vars(self))

    @classmethod
    def load(cls, path: Path) -> "NullEdges":
        with np.load(path) as arrays:
            return cls(**{name: values[()] for name, values in arrays.items()})
