"""Ψ = FFᵀ among the connected genes, held through a sweep where that costs the lassos less."""

import numpy as np

from cggm._util.arrays import Array, ceil_div, slices
from cggm.solver.dual.graph import ColouredGraph
from cggm.solver.workspace import Workspace


class HeldPsi:
    """`matrix` is by position. It is empty unless the lassos would form each entry several times.

    That happens in dense clusters of genes, and matters when there are many samples.
    """

    def __init__(self, space: Workspace, graph: ColouredGraph, fitted: Array) -> None:
        self._pool, self._fitted = space.pool, fitted
        in_lassos = (np.diff(graph.weights.starts) ** 2).sum() / 2
        pays = graph.connected**2 < in_lassos and graph.connected < fitted.shape[1]
        self._genes = graph.order[: graph.connected if pays else 0]
        self._rows = fitted[self._genes]
        self.matrix = self._rows @ self._rows.T

    def update(self, batch: slice) -> None:
        """Follow a change in F at these positions."""
        if not len(self.matrix):
            return
        self._rows[batch] = self._fitted[self._genes[batch]]

        def multiply(part: slice) -> None:
            products = self._rows[part] @ self._rows[batch].T
            self.matrix[part, batch], self.matrix[batch, part] = products, products.T

        self._pool.map(multiply, _outside(batch, len(self.matrix), self._pool.threads))
        self.matrix[batch, batch] = self._rows[batch] @ self._rows[batch].T


def _outside(batch: slice, size: int, threads: int) -> list[slice]:
    """Slices that cover the other positions."""
    step = ceil_div(size, 2 * threads)
    return slices(batch.start, step) + slices(size, step, batch.stop)
