"""How hard to push the sweeps, and how far they seem to be from the optimum."""

import numpy as np
import scipy.sparse as sp

from cggm.solver.dual.covariance import Covariance
from cggm.solver.dual.graph import Graph, Precision
from cggm.solver.machinery import lanes
from cggm.solver.machinery.jit import Array
from cggm.solver.problem import Optimality
from cggm.solver.workspace import Workspace

_LONGEST_STEP = 1.8
_SLOW = 0.45  # a sweep that leaves more of the gap than this calls for longer steps
_CALM = 0.03  # until the gap is this small a share of Λ, a long step could break Σ
_PROBES = 32


class Relaxation:
    """Successive over-relaxation. A factor that many genes share makes plain sweeps crawl."""

    def __init__(self) -> None:
        self._best = 1.0
        self.start_over()

    def start_over(self) -> None:
        """The next gaps will not be comparable with the last."""
        self.step, self._gaps = 1.0, list[float]()

    def observe(self, gap: float) -> None:
        """Young's best step follows from how fast the gap shrinks under the present one."""
        self._gaps.append(gap)
        if gap > _CALM:
            self.start_over()
        elif self.step < self._best:
            self.step, self._gaps = self._best, []
        elif len(self._gaps) >= 3:
            rate, step = gap / max(self._gaps[-2], 1e-300), self.step
            if max(_SLOW, (step - 1) ** 0.75) < rate < 1:
                radius = (rate + step - 1) / (step * rate**0.5)
                self._best = min(2 / (1 + np.sqrt(max(1 - radius**2, 0))), _LONGEST_STEP)
                self.step, self._gaps = self._best, []


def probe(
    space: Workspace,
    graph: Graph,
    precision: Precision,
    covariance: Covariance,
    fitted: Array,
    penalty: float,
) -> Optimality:
    """The subgradient on Λ's edges, from a sample of genes, with Λ⁻¹ ≈ Σ + Σ(I − ΛΣ)."""
    (starts, partners, _), size = graph.weights, graph.connected
    values = precision.values[graph.pair]
    live = np.flatnonzero(values)
    if not len(live):
        return Optimality(0, 0)
    genes = np.unique(graph.owners[live[:: -(-len(live) // _PROBES)]])
    columns = covariance.matrix[covariance.rows[genes], :size]
    off_diagonal = sp.csr_matrix((values, partners, starts[: size + 1]), (size, size))
    residual = lanes.zeros(len(genes), covariance.matrix.shape[1], space.dtype)
    residual[:, :size] = (
        -(off_diagonal @ columns.T).T - columns * precision.diagonal[covariance.genes]
    )
    residual[np.arange(len(genes)), genes] += 1

    entries = live[np.isin(graph.owners[live], genes)]
    which, other = np.searchsorted(genes, graph.owners[entries]), partners[entries].astype(np.int64)
    sigma = columns[which, other] + space.dots(
        residual, which, covariance.matrix, covariance.rows[other]
    )
    ends = graph.order[graph.owners[entries]], graph.order[other]
    explained = space.dots(fitted, ends[0], fitted, ends[1])
    gradient = space.dots(space.y, ends[0], space.y, ends[1]) - explained - sigma
    excess = np.abs(gradient + penalty * np.sign(values[entries]))
    mean = np.mean(np.bincount(which, excess) / np.bincount(which))
    return Optimality(float(mean * len(live)), float(excess.max() / penalty))
