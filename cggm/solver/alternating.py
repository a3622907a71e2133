"""The outer loop of alternating Newton coordinate descent, with or without blocks.

Minimises  −log|Λ| + tr(Syy Λ + 2 Sxyᵀ Θ + Λ⁻¹ Θᵀ Sxx Θ) + λ_Λ‖Λ‖₁ + λ_Θ‖Θ‖₁.
Iterations touch only the active sets. Scans of the whole gradient renew those and certify the end.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm.errors import InputError
from cggm.solver.lambda_step.entries import ENTRY_BYTES, Network, Workspace
from cggm.solver.lambda_step.scan import scan_network
from cggm.solver.lambda_step.step import line_search, newton_direction
from cggm.solver.machinery import lanes
from cggm.solver.machinery.budget import Budget
from cggm.solver.machinery.jit import Array
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Optimality, Options, Penalties, Problem, Solution
from cggm.solver.stopping import FULL, Effort, Progress
from cggm.solver.theta_step.entries import Effects
from cggm.solver.theta_step.scan import FLOOR, EffectsScanner
from cggm.solver.theta_step.step import update_effects

_NO_ENTRIES = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
# Pairs that each gene may bring in at a scan, beyond its degree. Idle pairs fill the factor in.
_GROWTH = 2
_RESCAN = 0.3  # scan Λ again once the subgradient has fallen to this share of what it then was
_RENEW = 3  # scan Θ a second time at this multiple of the tolerances, so the third can certify


def workspace(problem: Problem, options: Options, pool: Pool) -> Workspace:
    n, q = problem.outputs.shape
    y = lanes.zeros(q, n, float)
    y[:, :n] = problem.centred_outputs(options.penalize_diagonal).T
    # Single precision leaves gradients good to about 1e-6, if the data's scale is ordinary.
    scales = np.append(np.sqrt(np.einsum("ij,ij->i", y, y)), problem.inputs.largest_norm or 1)
    loose = options.tol >= 1e-4 and (options.max_violation or 1) >= 1e-3
    ordinary = scales.min() > 1e-3 and scales.max() < 1e3 and scales.max() < 1e3 * scales.min()
    dtype = np.dtype(np.float32 if loose and ordinary else np.float64)
    budget = Budget(options.memory_mb, n, problem.inputs.count, q, dtype.itemsize, pool.threads)
    return Workspace(y, n, dtype, options, budget, pool)


class Alternating:
    """Keeps its state between calls of `solve`, so that each starts warm from the last."""

    def __init__(self, problem: Problem, options: Options, pool: Pool) -> None:
        self._problem, self._options = problem, options
        self.space = workspace(problem, options, pool)
        self._random = np.random.default_rng(options.seed)
        self._load, self._spread = np.zeros_like(self.space.y), np.zeros_like(self.space.y)
        variance = np.einsum("ij,ij->i", self.space.y, self.space.y)
        self.restart(sp.diags(1 / np.where(variance > 0, variance, 1)), None)

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix | None) -> None:
        """Move to this point."""
        upper = sp.triu(precision, format="coo")
        first, second = upper.row.astype(np.int64), upper.col.astype(np.int64)
        if not (precision.diagonal() > 0).all():
            raise InputError("init: its precision matrix is not positive definite.")
        self.network = Network(self.space, first, second, upper.data.astype(float))
        if np.isnan(self.network.inverse.pivots).any():
            raise InputError("init: its precision matrix is not positive definite.")
        entries = _NO_ENTRIES
        if theta is not None:
            listed = sp.coo_matrix(theta)
            entries = listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data * 1.0
        self.effects = Effects(self.space, self._problem, *entries)
        self.scanner = EffectsScanner(self.space, self._problem)
        self._refresh()

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        history: list[dict[str, Any]] = []
        progress = Progress(self._options, effort)
        if not self.scanner.work:
            self.renew_effects(penalties)
        renewed = not effort.certify
        found, outside = self._scan_network(penalties)
        scanned = outside.total
        self._grow(found)
        while True:
            penalty = self.network.penalty(penalties.network)
            gradient, step = self._iterate(penalties, penalty)
            inside = self._network_optimality(gradient, penalty)
            effects = self._effects_optimality(penalties)
            state, size = inside.plus(effects), self._size()

            candidates = None
            if progress.met(state, size):
                candidates, outside = self._scan_network(penalties)
                scanned = inside.total + outside.total
                whole = self._network_optimality(gradient, penalty, self.network.values != 0)
                state = whole.plus(outside).plus(effects)
                if effort.certify and progress.met(state, size):
                    missed, renewed = self.renew_effects(penalties), True
                    state = (
                        whole.plus(outside).plus(missed).plus(self._effects_optimality(penalties))
                    )
            elif not renewed and progress.met(state, size, _RENEW):
                self.renew_effects(penalties)
                renewed = True

            converged = progress.met(state, size)
            history.append(
                progress.record(self._objective(penalties), state, size, *self._counts())
            )
            if not progress.goes_on(history[-1]) or converged:
                break
            self._spread = line_search(
                self.space, self.network, self._load, self._spread, penalty, gradient, step
            )
            if candidates is None and inside.total < max(outside.total, _RESCAN * scanned):
                candidates, outside = self._scan_network(penalties)
                scanned = inside.total + outside.total
            if candidates is not None:
                self._grow(candidates)
        matrices = self.network.matrix(), self.effects.matrix()
        return Solution(*matrices, penalties, history[-1]["objective"], converged, history)

    def _iterate(self, penalties: Penalties, penalty: Array) -> tuple[Array, Array]:
        """Update Θ; then Λ's gradient and Newton direction at the new point."""
        seed = int(self._random.integers(2**30))
        weights = self.effects.penalty(penalties)
        update_effects(self.space, self.network, self.effects, self._spread, weights, seed)
        self._refresh()
        return newton_direction(self.space, self.network, self._spread, penalty, seed)

    def _effects_optimality(self, penalties: Penalties) -> Optimality:
        gradient = self.effects.gradient(self.space.y + self._spread)
        return Optimality.of_effects(
            self.effects.values, gradient, self.effects.penalty(penalties), self.effects.twins
        )

    def largest_gradients(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """At the empty model, each gene's largest gradients, as (genes, sizes): in Λ, then in Θ."""
        scale = np.sqrt(np.einsum("ij,ij->i", self.space.y, self.space.y).max())
        above = 2.1 * scale * max(self._problem.inputs.largest_norm, scale) or 1.0
        self.renew_effects(Penalties(above, above, above), floor=0.0)
        length = min(16, self._room())
        (genes, _, scores), _ = scan_network(
            self.space, self.network, self._spread, above, length, 0.0
        )
        effects = self.effects.genes, np.abs(self.effects.gradient(self.space.y))
        return (genes, scores * above), effects

    def renew_effects(self, penalties: Penalties, floor: float = FLOOR) -> Optimality:
        """Scan Θ's gradient for a new working set; returns a bound on what that leaves out."""
        residual = self.space.y + self._spread
        entries, missed = self.scanner.scan(self.effects, residual, penalties, floor)
        del self.effects, residual  # so that two sets of genotypes never coexist
        self.effects = Effects(self.space, self._problem, *entries)
        return missed

    def _refresh(self) -> None:
        self.effects.load(self._load)
        self.network.inverse.solve(self._load, self._spread)

    def _scan_network(self, penalties: Penalties) -> tuple[tuple[Array, Array, Array], Optimality]:
        q, edges = len(self.space.y), self.network.edges()
        length = min(_GROWTH + 2 * edges // q, self._room())
        return scan_network(self.space, self.network, self._spread, penalties.network, length, 1.0)

    def _room(self) -> int:
        """How many more pairs each gene may bring into the active set."""
        spare = 2 * self.space.budget.lists / ENTRY_BYTES - self.network.edges()
        return max(1, int(spare // len(self.space.y)) - 1)

    def _grow(self, found: tuple[Array, Array, Array]) -> None:
        """The next active set: Λ's non-zeros and the scan's pairs."""
        old, q = self.network, len(self.space.y)
        if not len(found[0]):
            return
        kept = old.values != 0
        first = np.concatenate([old.first[kept], found[0]])
        second = np.concatenate([old.second[kept], found[1]])
        values = np.concatenate([old.values[kept], np.zeros(len(found[0]))])
        _, once = np.unique(first * q + second, return_index=True)
        del old, self.network
        self.network = Network(self.space, first[once], second[once], values[once])

    def _network_optimality(
        self, gradient: Array, penalty: Array, among: Array | bool = True
    ) -> Optimality:
        return Optimality.of(self.network.values, gradient, penalty, self.network.copies * among)

    def _size(self) -> float:
        network = self.network
        return float(network.copies @ np.abs(network.values) + np.abs(self.effects.values).sum())

    def _objective(self, penalties: Penalties) -> float:
        network, effects = self.network, self.effects
        size = network.penalty(penalties.network) * np.abs(network.values)
        objective = network.copies @ (network.covariance * network.values + size)
        objective -= np.log(network.inverse.pivots).sum()
        objective += 2 * np.vdot(self._load, self.space.y) + np.vdot(self._load, self._spread)
        return float(objective + effects.penalty(penalties) @ np.abs(effects.values))

    def _counts(self) -> tuple[tuple[int, int], tuple[int, int], int]:
        """Edges, active entries and blocks."""
        network, effects = self.network, self.effects
        edges = network.edges(), np.count_nonzero(effects.values)
        active = len(network.values) - len(self.space.y), len(effects.values)
        return edges, active, len(network.plan.blocks)
