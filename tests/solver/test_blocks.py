"""Every way of reaching Σ must give the Newton step that dense algebra gives."""

import numpy as np
import pytest
import scipy.sparse as sp

from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.newton import direction
from cggm.solver.newton.alternating import Alternating
from cggm.solver.problem import Options, Penalties, Problem
from cggm.solver.sigma.conjugate_gradients import ConjugateGradients
from cggm.solver.sigma.inverse import invert
from cggm.solver.sigma.pattern import Pattern
from cggm.solver.stopping import Effort
from cggm.solver.workspace import workspace
from tests.support.helpers import correlated
from tests.support.oracles import convex_optimum, judge

PENALTIES = Penalties(0.3, 0.5, 0.5)
REGIMES = ["one block", "separators", "columns", "conjugate gradients"]


def solver_in(regime, x, y, pool):
    options = Options(
        tol=1e-8, block_genes=8, method="alternating" if regime == "one block" else "block"
    )
    problem = Problem(DenseInputs(x, pool), y)
    solver = Alternating(workspace(problem, options, pool), problem)
    budget = solver._space.budget
    if regime == "separators":
        budget.scratch = budget.alone = 750_000
    elif regime == "columns":
        budget.scratch = budget.alone = 250_000
    elif regime == "conjugate gradients":
        budget.factor = 0
    return solver


@pytest.mark.parametrize("regime", REGIMES)
def test_each_regime_reaches_the_optimum(regime):
    x, y = correlated(40, 50, 130)
    with thread_pool(2) as pool:
        solver = solver_in(regime, x, y, pool)
        solution = solver.solve(PENALTIES)
    plan = solver.network.sigma.plan
    assert plan.dissected == (regime in REGIMES[:2])
    assert (solver.network.pattern.fill is None) == (regime == "conjugate gradients")
    assert (max(map(len, plan.chains)) > 1) == (regime != "one block")
    objective, criterion, _ = judge(x, y, solution.precision, solution.theta, 0.3, 0.5)
    assert solution.converged and criterion < 1.01e-8
    assert solution.objective == pytest.approx(objective, abs=1e-9)


@pytest.mark.parametrize("regime", REGIMES[1:])
def test_the_last_block_sees_the_steps_of_all_the_others(regime, monkeypatch):
    x, y = correlated(40, 50, 130)
    with thread_pool(2) as pool:
        solver = solver_in(regime, x, y, pool)
        solution = solver.solve(PENALTIES, Effort(max_iterations=4))
        network, penalty = solver.network, solver.network.penalty(0.3)
        monkeypatch.setattr(direction, "SWEEPS_PER_BLOCK", 2000)
        gradient, step = direction.newton_direction(
            solver._space, network, solver._sigma_x_theta, penalty, 0
        )
    sigma = np.linalg.inv(solution.precision.toarray())
    psi = solver._sigma_x_theta @ solver._sigma_x_theta.T
    delta = np.zeros_like(sigma)
    delta[network.first, network.second] = delta[network.second, network.first] = step
    bend = sigma @ delta @ sigma + psi @ delta @ sigma + sigma @ delta @ psi
    slope = (
        gradient + bend[network.first, network.second] + penalty * np.sign(network.values + step)
    )
    last = network.sigma.plan.chains[0][-1].entries
    moving = (network.values + step)[last] != 0
    assert abs(gradient + penalty * np.sign(network.values))[last][moving].max() > 1e-3
    np.testing.assert_allclose(slope[last][moving], 0, atol=1e-8)


@pytest.mark.parametrize("factor_bytes", [0, 1e9])
@pytest.mark.parametrize("shift", [0.01, -0.01])
def test_pivots_give_the_determinant_or_show_that_the_matrix_is_not_definite(factor_bytes, shift):
    graph = sp.random(90, 90, 0.04, random_state=1).toarray()
    matrix = graph + graph.T
    matrix += (shift - np.linalg.eigvalsh(matrix)[0]) * np.eye(90)
    upper = sp.coo_matrix(np.triu(matrix))
    pattern = Pattern(90, upper.row.astype(int), upper.col.astype(int), 0, factor_bytes)
    with thread_pool(2) as pool:
        pivots = invert(pattern, upper.data[pattern.source], pool).pivots
    if shift > 0:
        assert np.log(pivots).sum() == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-8)
    else:
        assert np.isnan(pivots).any()


def test_conjugate_gradients_reach_the_optimum_of_a_general_convex_solver():
    x, y = correlated(30, 6, 9)
    with thread_pool(2) as pool:
        solver = solver_in("conjugate gradients", x, y, pool)
        solution = solver.solve(Penalties(0.1, 0.3, 0.3))
    value, precision, _ = convex_optimum(x, y, 0.1, 0.3)
    assert isinstance(solver.network.sigma.inverse, ConjugateGradients)
    assert solution.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(solution.precision.toarray(), precision, atol=2e-3)
