"""Θ under a fixed Λ, against its conditions of optimality in dense algebra."""

import numpy as np
import scipy.sparse as sp

import cggm
from cggm.solver.dual.fixed_network import fit_theta
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Penalties, Problem
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import workspace
from tests.support.helpers import correlated
from tests.support.oracles import scaled


def fitted(x, y, precision, penalty):
    with thread_pool(1) as pool:
        problem = Problem(DenseInputs(x, pool), y)
        space = workspace(problem, Options(), pool)
        theta = WorkingSet(space, problem, None, certain=False)
        explained = fit_theta(space, precision, theta, Penalties(0.3, penalty, penalty), 0.6)
    return theta.matrix().toarray(), explained


def test_theta_is_optimal_given_the_network():
    x, y = correlated(100, 150, 60)
    precision = cggm.fit(x[:, :0], y, 0.3, 1).precision
    theta, explained = fitted(x, y, precision, 0.55)
    r = scaled(x) @ theta @ np.linalg.inv(precision.toarray())
    gradient = 2 * scaled(x).T @ (scaled(y) + r)
    assert np.count_nonzero(theta) > 50 and np.abs(gradient).max() < 0.55 * 1.02
    np.testing.assert_allclose(gradient[theta != 0], -0.55 * np.sign(theta[theta != 0]), rtol=0.02)
    np.testing.assert_allclose(explained, (r * r).sum(0), atol=0.005)


def test_an_indefinite_network_gives_no_answer():
    x, y = correlated(100, 150, 60)
    assert fitted(x, y, sp.csr_matrix(1.1 * np.eye(60) - 0.1), 0.55)[1] is None
