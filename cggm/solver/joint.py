"""The paper's baseline (its Section 2): Newton coordinate descent on Λ and Θ at once, all dense."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.solver.machinery.budget import MB, BudgetError, machine_memory_mb
from cggm.solver.machinery.jit import kernel, soft_threshold
from cggm.solver.problem import (
    INDEFINITE_START,
    Gradients,
    Optimality,
    Options,
    Penalties,
    Problem,
    Solution,
    is_cis,
)
from cggm.solver.stopping import FULL, Counts, Effort, StoppingRule

_FIRST_GUESS_GRADIENTS = 32  # each gene's largest, from which a first penalty is guessed


class _Both(NamedTuple):
    """An array for Λ, and its counterpart for Θ."""

    network: Array
    theta: Array


class _Part(NamedTuple):
    """Λ or Θ, with the gradient and the penalty at each entry."""

    values: Array
    gradient: Array
    penalty: Array

    def active(self) -> Array:
        """A mask of the non-zero entries and the violators."""
        return (self.values != 0) | (np.abs(self.gradient) > self.penalty)

    def expected_change(self, step: Array) -> float:
        """The change in the objective along a step, to first order."""
        growth = np.abs(self.values + step) - np.abs(self.values)
        return float((self.gradient * step + self.penalty * growth).sum())


def require_dense_memory(n: int, p: int, q: int, options: Options) -> None:
    needed = 8 * (p * p + 14 * p * q + 16 * q * q + n * (p + q)) / MB
    budget = options.memory_mb or machine_memory_mb()
    if needed > budget:
        what = f"method 'joint' on {p:,} SNPs and {q:,} genes"
        raise BudgetError(budget, needed, what, ", or use method 'block'")


class Joint:
    """A `base.Solver` for small problems. It holds Sxx, Sxy and Syy whole."""

    def __init__(self, problem: Problem, options: Options) -> None:
        (n, q), p = problem.outputs.shape, problem.inputs.count
        require_dense_memory(n, p, q, options)
        self._options, self._random = options, np.random.default_rng(options.seed)
        x, y = np.zeros((p, n)), problem.centred_outputs(options.penalize_diagonal)
        problem.inputs.fill(x, np.arange(p))
        self._x, self._sxx, self._sxy, self._syy = x, x @ x.T, x @ y, y.T @ y
        self._cis = is_cis(problem.cis, *np.indices((p, q)).reshape(2, -1)).reshape(p, q)
        self._twins = None if problem.inputs.twins is None else problem.inputs.twins[:, None]
        variance = self._syy.diagonal()
        self.restart(sp.diags(1 / np.where(variance > 0, variance, 1)), sp.csr_matrix((p, q)))

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix) -> None:
        self._point = _Both(precision.toarray(), theta.toarray())

    def largest_gradients(self) -> dict[str, Gradients]:
        def largest(gradient: Array) -> Gradients:
            top = np.sort(np.abs(gradient), 0)[-_FIRST_GUESS_GRADIENTS:]
            return Gradients(genes=np.indices(top.shape)[1].ravel(), sizes=top.ravel())

        return {"network": largest(np.triu(self._syy, 1)), "snp": largest(2 * self._sxy)}

    def renew_working_set(self, penalties: Penalties) -> None:
        """There is nothing to renew: every iteration sees the whole gradient."""

    def working_set_is_truncated(self, penalties: Penalties) -> bool:
        return False

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        rule = StoppingRule(self._options, effort)
        on_network = np.full(self._syy.shape, penalties.network)
        np.fill_diagonal(on_network, penalties.network * self._options.penalize_diagonal)
        weights = _Both(on_network, np.where(self._cis, penalties.cis, penalties.snp))
        point = self._point
        objective, sigma = self._evaluate(point, weights)
        if objective == np.inf:
            raise InputError(INDEFINITE_START)
        while True:
            fitted = self._x.T @ point.theta @ sigma  # Rᵀ
            psi, gamma = fitted.T @ fitted, self._x @ fitted
            network = _Part(point.network, self._syy - sigma - psi, weights.network)
            theta = _Part(point.theta, 2 * (self._sxy + gamma), weights.theta)
            state = Optimality.of(*network).plus(Optimality.of_theta(*theta, self._twins))
            size = float(sum(np.abs(values).sum() for values in point))
            active = _Both(np.argwhere(np.triu(network.active())), np.argwhere(theta.active()))
            converged = rule.met(state, size)
            rule.record(objective, state, size, _counts(point, active))
            if converged or rule.is_exhausted():
                break

            step = _Both(np.zeros_like(sigma), np.zeros_like(gamma))
            u, v = np.zeros_like(sigma), np.zeros_like(gamma)
            for _ in range(min(1 + len(rule.history) // 3, 10)):
                pairs, links = map(self._random.permutation, active)
                _network_pass(pairs, *network, step.network, sigma, psi, gamma, u, v)
                _theta_pass(links, *theta, step.theta, sigma, self._sxx, gamma, u, v)

            # The line search, by Armijo's rule.
            expected = network.expected_change(step.network) + theta.expected_change(step.theta)
            rounding = 1e-13 * (abs(objective) + len(sigma))
            for length in 0.5 ** np.arange(40):
                trial = _Both(
                    point.network + length * step.network, point.theta + length * step.theta
                )
                value, inverse = self._evaluate(trial, weights)
                if value <= objective + 1e-3 * length * expected + rounding:
                    point, objective, sigma = trial, value, inverse
                    break
        self._point = point
        return Solution(
            precision=sp.csr_matrix(point.network),
            theta=sp.csc_matrix(point.theta),
            penalties=penalties,
            objective=objective,
            converged=converged,
            history=rule.history,
        )

    def _evaluate(self, point: _Both, weights: _Both) -> tuple[float, Array]:
        """The objective, which is infinite unless Λ is positive definite; and Σ."""
        precision, theta = point
        try:
            root, lower = scipy.linalg.cho_factor(precision)
        except np.linalg.LinAlgError:
            return np.inf, precision
        sigma = np.ascontiguousarray(scipy.linalg.cho_solve((root, lower), np.eye(len(precision))))
        x_theta = self._x.T @ theta
        value = -2 * np.log(root.diagonal()).sum() + np.vdot(self._syy, precision)
        value += 2 * np.vdot(self._sxy, theta) + np.vdot(x_theta, x_theta @ sigma)
        value += np.vdot(weights.network, np.abs(precision))
        return float(value + np.vdot(weights.theta, np.abs(theta))), sigma


def _counts(point: _Both, active: _Both) -> Counts:
    return Counts(
        network_edges=int(np.count_nonzero(np.triu(point.network, 1))),
        snp_edges=int(np.count_nonzero(point.theta)),
        active_network=len(active.network) - len(point.network),
        active_snp=len(active.theta),
        blocks=1,
        engine="joint",
    )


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
        new = soft_threshold(values[i, j] + step[i, j] - b / a, penalty[i, j] / a) - values[i, j]
        change = new - step[i, j]
        step[i, j] = step[j, i] = new
        for k in range(len(s)):
            u[i, k] += change * s[j, k]
            if i != j:
                u[j, k] += change * s[i, k]


@kernel
def _theta_pass(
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
        target = soft_threshold(values[i, j] + step[i, j] - b / a, penalty[i, j] / a) if a else 0.0
        new = target - values[i, j]
        for k in range(len(s)):
            v[i, k] += (new - step[i, j]) * s[j, k]
        step[i, j] = new
