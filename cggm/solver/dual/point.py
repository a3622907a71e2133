"""The dual variables Σ and F, with the Λ and Θ that they imply, and what can be done to them."""

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.solver.dual.covariance import Covariance
from cggm.solver.dual.graph import ColouredGraph, SparsePrecision
from cggm.solver.dual.inversion import ExactInverse
from cggm.solver.dual.lassos import Genes, Neighbours, Snps, regress
from cggm.solver.dual.psi import HeldPsi
from cggm.solver.machinery import simd
from cggm.solver.problem import Optimality, Penalties
from cggm.solver.scans.network import Columns, Pairs, PairScan, scan_pairs
from cggm.solver.working_set import PROMISING_GRADIENT_SHARE, WorkingSet
from cggm.solver.workspace import Workspace

_NEW_PAIRS_PER_GENE = 8  # that a scan may add, beyond the network's edges per gene
_FIRST_PAIRS_PER_GENE = 16  # the same, when starting from the sample covariance
_START_COVARIANCE_SHARE = 0.6  # Σ starts at this share of Syy off its diagonal, so it is definite
# A pair whose gradient exceeds this share of the penalty may well enter before the next scan.
_MIN_GRADIENT_SHARE = 0.97


_NO_PAIRS = Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64))


class CovarianceTooLarge(Exception):
    """More genes are connected than Σ can hold within the budget."""


class DualPoint:
    """Σ in `covariance` and F in `fitted`, with the Λ that they imply in `precision`.

    `invert` or `start_from_sample` must come first. `scan` finds candidates, and `grow` readies
    them for `sweep`.
    """

    def __init__(self, space: Workspace, precision: SparsePrecision) -> None:
        self._space, self.precision = space, precision
        self.covariance = Covariance(space, space.budget.covariance_genes)
        self.fitted = simd.zeros(len(space.y), space.n, space.dtype)
        self._found = _NO_PAIRS

    def start_from_sample(self, penalty: float) -> None:
        """Set Σ to a shrunken Syy and F to 0, and ready each gene's closest genes for a sweep.

        From there the sweeps have only to take covariance away. Building up the factors that many
        genes share, from a sparse Λ's inverse, takes several times as many.
        """
        space = self._space
        self._order, self._sigma_diagonal = np.arange(len(space.y)), space.variances.copy()
        self.scan(penalty, _FIRST_PAIRS_PER_GENE)
        genes = self._take_candidates().order[: self.graph.connected]
        shrunken = space.y[genes].astype(space.dtype) * space.dtype.type(
            np.sqrt(_START_COVARIANCE_SHARE)
        )
        self.covariance.set_to_products(genes, shrunken, space.variances[genes])

    def invert(self, theta: WorkingSet) -> float:
        """Set Σ = Λ⁻¹ and F = −Σ(XΘ)ᵀ. Returns the objective less its penalties."""
        space, precision = self._space, self.precision.edges()
        self._require_room(len(np.union1d(precision.first, precision.second)))
        space.budget.make_room()
        exact = ExactInverse(precision, self.covariance, space.pool)
        self._order, self._sigma_diagonal = exact.order, exact.diagonal()
        self.precision = precision
        theta.x_theta(self.fitted)
        exact.solve(self.fitted)
        self.fitted *= -1

        # tr((XΘ)ᵀ(2Y − F)), entry by entry of Θ.
        edges = np.flatnonzero(theta.values)
        on_y, on_fitted = (
            space.dots(rows, theta.genes[edges], theta.x, theta.slots[edges])
            for rows in (space.y, self.fitted)
        )
        trace = (
            space.variances @ precision.diagonal + 2 * self._sample_covariances() @ precision.values
        )
        return float(trace + theta.values[edges] @ (2 * on_y - on_fitted) - exact.log_determinant)

    def edge_optimality(self, penalty: float) -> Optimality:
        """How far from optimal Λ's diagonal and edges are. It is exact just after `invert`."""
        space, (_, first, second, values) = self._space, self.precision
        position, genes = np.argsort(self._order), np.arange(len(space.y))
        sigma = self.covariance.matrix[position[first], position[second]]
        gradient = (
            self._sample_covariances() - sigma - space.dots(self.fitted, first, self.fitted, second)
        )
        on_pairs = Optimality.of(values, gradient, np.full(len(values), penalty), 2)
        gradient = (
            space.variances
            - self._sigma_diagonal
            - space.dots(self.fitted, genes, self.fitted, genes)
        )
        own = np.full(len(genes), penalty * space.options.penalize_diagonal)
        return on_pairs.plus(Optimality.of(self.precision.diagonal, gradient, own))

    def scan(self, penalty: float, growth: int = _NEW_PAIRS_PER_GENE) -> Optimality:
        """Find candidate pairs, and return how far from optimal Λ's zeros are."""
        space, q = self._space, len(self._order)
        space.budget.make_room()
        length = min(
            growth + int(np.count_nonzero(self.precision.values)) // q,
            space.budget.room_for_pairs(q),
        )
        columns = Columns(self._order, self.covariance.panel, tallest=0)
        nonzeros = self.precision.nonzeros(self._order)
        found = scan_pairs(
            space, columns, nonzeros, self.fitted, penalty, length, _MIN_GRADIENT_SHARE
        )
        self._found = self._affordable(found)
        return found.zeros

    def _affordable(self, found: PairScan) -> Pairs:
        """The violators, and those of the nearly violating pairs that add no new gene to Σ."""
        first, second = found.pairs
        held = np.zeros(len(self._order), bool)
        held[self.covariance.genes] = True
        wanted = (found.scores > 1) | (held[first] & held[second])
        return Pairs(first[wanted], second[wanted])

    def grow(self) -> None:
        """Take the last scan's pairs in place of the candidates that stayed at zero."""
        self._space.budget.make_room()
        graph = self._take_candidates()
        self.covariance.arrange(graph.order[: graph.connected], self._sigma_diagonal)

    def _take_candidates(self) -> ColouredGraph:
        self.precision = self.precision.with_pairs(self._found)
        self._found = _NO_PAIRS
        self._space.budget.require_pairs(len(self.precision.values))
        self.graph = graph = ColouredGraph(self.precision)
        self._require_room(graph.connected)
        self._order, self._pair_covariances = graph.order, self._sample_covariances()[graph.pair]
        return graph

    def sweep(
        self, theta: WorkingSet, penalties: Penalties, step: float, snp_norm: float, every_snp: bool
    ) -> float:
        """Update every gene once. Returns the change: how much Λ and Θ still disagree with that.

        Unless `every_snp`, it skips candidates whose last gradient was well below the penalty.
        """
        space, graph, covariance = self._space, self.graph, self.covariance
        variance = space.variances + penalties.network * space.options.penalize_diagonal
        least = _min_residual_variance(variance, penalties, snp_norm)
        # Without SNPs F stays 0, and rows of no samples spare the lassos all work on it.
        samples = slice(None if len(theta.values) or self.fitted.any() else 0)
        genes = Genes(
            y=space.y,
            fitted=np.ascontiguousarray(self.fitted[:, samples]),
            variance=variance,
            least=least,
            diagonal=self.precision.diagonal,
            sigma_diagonal=self._sigma_diagonal,
        )
        psi = HeldPsi(space, graph, genes.fitted)
        near = Neighbours(
            order=graph.order,
            weights=graph.weights,
            covariance=self._pair_covariances,
            sigma=covariance.matrix,
            rows=covariance.rows,
            psi=psi.matrix,
            penalty=penalties.network,
        )
        snps = Snps(
            starts=theta.starts,
            slots=theta.slots,
            values=theta.values,
            penalty=theta.penalty(penalties),
            gradient=theta.last_gradient,
            least=0.0 if every_snp else PROMISING_GRADIENT_SHARE,
            x=theta.x,
        )
        before = theta.values.copy()

        def lassos(part: slice) -> None:
            regress(genes, near, snps, part.start, part.stop, step)

        for batch in graph.batches:
            covariance.set_rows(batch, graph.weights, step, graph.connected, lassos)
            covariance.set_diagonal(batch, self._sigma_diagonal[graph.order[batch]])
            psi.update(batch)
        space.pool.map(lassos, slices(len(variance), 256, graph.connected))
        self.precision, change = graph.precision(genes.diagonal)
        return change + float(np.abs(theta.values - before).sum())

    def _sample_covariances(self) -> Array:
        """Syy on Λ's pairs."""
        return self._space.covariances(self.precision.first, self.precision.second)

    def _require_room(self, connected: int) -> None:
        if connected > self.covariance.capacity:
            raise CovarianceTooLarge
        self._space.budget.hold_covariance(connected)


def _min_residual_variance(variance: Array, penalties: Penalties, snp_norm: float) -> Array:
    """Half of a bound on 1 / Λⱼⱼ, which at the optimum is gene j's residual plus its penalties.

    To explain three quarters of a gene takes coefficients that cost at least this much.
    """
    on_snps = min(penalties.snp, penalties.cis) / 2 / (snp_norm or 1e-300)
    price = min(penalties.network / np.sqrt(variance.max()), on_snps)
    return np.minimum(variance / 8, np.sqrt(variance) * price / 4)
