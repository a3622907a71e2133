"""The paper's baseline (its Section 2): Newton coordinate descent on Λ and Θ at once, all dense."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.solver.machinery.budget import MB, machine_memory_mb
from cggm.solver.machinery.jit import kernel, shrink
from cggm.solver.problem import Optimality, Options, Penalties, Problem, Solution, is_cis
from cggm.solver.stopping import FULL, Effort, Progress


class Joint:
    def __init__(self, problem: Problem, options: Options) -> None:
        (n, q), p = problem.outputs.shape, problem.inputs.count
        needed = 8 * (p * p + 14 * p * q + 16 * q * q + n * (p + q)) / MB
        budget = options.memory_mb or machine_memory_mb()
        if needed > budget:
            raise InputError(
                f"method 'joint' needs {np.ceil(needed):.0f} MB for {p:,} SNPs and {q:,} genes, "
                f"and memory_mb is {budget:.0f}. Use method 'block'."
            )
        self._options, self._random = options, np.random.default_rng(options.seed)
        x, y = np.zeros((p, n)), problem.centred_outputs(options.penalize_diagonal)
        problem.inputs.fill(x, np.arange(p))
        self._x, self._sxx, self._sxy, self._syy = x, x @ x.T, x @ y, y.T @ y
        self._cis = is_cis(problem.cis, *np.indices((p, q)).reshape(2, -1)).reshape(p, q)
        self._twins = None if problem.inputs.twins is None else problem.inputs.twins[:, None]
        variance = self._syy.diagonal()
        self.restart(sp.diags(1 / np.where(variance > 0, variance, 1)), sp.csr_matrix((p, q)))

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix) -> None:
        self._precision, self._theta = precision.toarray(), theta.toarray()

    def largest_gradients(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """At the empty model, each gene's largest gradients, as (genes, sizes): in Λ, then in Θ."""
        tops = [np.sort(np.abs(g), 0)[-32:] for g in (np.triu(self._syy, 1), 2 * self._sxy)]
        network, effects = ((np.indices(top.shape)[1].ravel(), top.ravel()) for top in tops)
        return network, effects

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        progress = Progress(self._options, effort)
        on_network = np.full(self._syy.shape, penalties.network)
        np.fill_diagonal(on_network, penalties.network * self._options.penalize_diagonal)
        weights = on_network, np.where(self._cis, penalties.cis, penalties.snp)
        point = self._precision, self._theta
        objective, sigma = self._evaluate(point, weights)
        if objective == np.inf:
            raise InputError("init: its precision matrix is not positive definite.")
        history: list[dict[str, Any]] = []
        while True:
            spread = self._x.T @ point[1] @ sigma
            psi, gamma = spread.T @ spread, self._x @ spread
            gradients = self._syy - sigma - psi, 2 * (self._sxy + gamma)
            parts = list(zip(point, gradients, weights, strict=True))
            state = Optimality.of(*parts[0]).plus(Optimality.of_effects(*parts[1], self._twins))
            size = float(sum(np.abs(values).sum() for values in point))
            active = [(values != 0) | (np.abs(g) > w) for values, g, w in parts]
            pairs, links = np.argwhere(np.triu(active[0])), np.argwhere(active[1])
            edges = int(np.count_nonzero(np.triu(point[0], 1))), int(np.count_nonzero(point[1]))
            sizes = len(pairs) - len(sigma), len(links)
            converged = progress.met(state, size)
            history.append(progress.record(objective, state, size, edges, sizes, 1))
            if not progress.goes_on(history[-1]) or converged:
                break

            steps = np.zeros_like(sigma), np.zeros_like(gamma)
            u, v = np.zeros_like(sigma), np.zeros_like(gamma)
            for _ in range(min(1 + len(history) // 3, 10)):
                shuffled = self._random.permutation(pairs), self._random.permutation(links)
                _network_pass(shuffled[0], *parts[0], steps[0], sigma, psi, gamma, u, v)
                _effects_pass(shuffled[1], *parts[1], steps[1], sigma, self._sxx, gamma, u, v)
            expected = sum(
                (g * d + w * (np.abs(a + d) - np.abs(a))).sum()
                for (a, g, w), d in zip(parts, steps, strict=True)
            )
            for length in 0.5 ** np.arange(40):
                trial = point[0] + length * steps[0], point[1] + length * steps[1]
                value, inverse = self._evaluate(trial, weights)
                if value <= objective + 1e-3 * length * expected + 1e-13 * (
                    abs(objective) + len(sigma)
                ):
                    point, objective, sigma = trial, value, inverse
                    break
        self._precision, self._theta = point
        return Solution(
            sp.csr_matrix(point[0]),
            sp.csc_matrix(point[1]),
            penalties,
            objective,
            converged,
            history,
        )

    def _evaluate(
        self, point: tuple[Array, Array], weights: tuple[Array, Array]
    ) -> tuple[float, Array]:
        """The objective, infinite unless Λ is positive definite, and Σ."""
        precision, theta = point
        try:
            factor = scipy.linalg.cho_factor(precision)
        except np.linalg.LinAlgError:
            return np.inf, precision
        sigma = np.ascontiguousarray(scipy.linalg.cho_solve(factor, np.eye(len(precision))))
        load = self._x.T @ theta
        value = -2 * np.log(factor[0].diagonal()).sum() + np.vdot(self._syy, precision)
        value += 2 * np.vdot(self._sxy, theta) + np.vdot(load, load @ sigma)
        return float(
            value + np.vdot(weights[0], np.abs(precision)) + np.vdot(weights[1], np.abs(theta))
        ), sigma


@kernel
def _network_pass(
    pairs: Array,
    values: Array,
    gradient: Array,
    penalty: Array,
    step: Array,
    s: Array,
    psi: Array,
    gamma: Array,
    u: Array,
    v: Array,
) -> None:
    """One pass over Δ_Λ, keeping U = Δ_Λ Σ. V is Δ_Θ Σ."""
    for e in range(len(pairs)):
        i, j = pairs[e, 0], pairs[e, 1]
        a = s[i, i] * (s[j, j] + psi[j, j]) + s[j, j] * psi[i, i]
        if i != j:
            a += s[i, j] * (s[i, j] + 2 * psi[i, j])
        b = gradient[i, j]
        for k in range(len(s)):
            b += (s[i, k] + psi[i, k]) * u[k, j] + psi[j, k] * u[k, i]
        for k in range(len(v)):
            b -= gamma[k, i] * v[k, j] + gamma[k, j] * v[k, i]
        new = shrink(values[i, j] + step[i, j] - b / a, penalty[i, j] / a) - values[i, j]
        change = new - step[i, j]
        step[i, j] = step[j, i] = new
        for k in range(len(s)):
            u[i, k] += change * s[j, k]
            if i != j:
                u[j, k] += change * s[i, k]


@kernel
def _effects_pass(
    links: Array,
    values: Array,
    gradient: Array,
    penalty: Array,
    step: Array,
    s: Array,
    sxx: Array,
    gamma: Array,
    u: Array,
    v: Array,
) -> None:
    """One pass over Δ_Θ, keeping V = Δ_Θ Σ."""
    for e in range(len(links)):
        i, j = links[e, 0], links[e, 1]
        a, b = 2 * s[j, j] * sxx[i, i], gradient[i, j]
        for k in range(len(v)):
            b += 2 * sxx[i, k] * v[k, j]
        for k in range(len(s)):
            b -= 2 * gamma[i, k] * u[k, j]
        target = shrink(values[i, j] + step[i, j] - b / a, penalty[i, j] / a) if a else 0.0
        new = target - values[i, j]
        for k in range(len(s)):
            v[i, k] += (new - step[i, j]) * s[j, k]
        step[i, j] = new
