import numpy as np
from numpy.testing import assert_allclose

from cggm.solver.machinery import simd
from cggm.solver.small_regressions import residuals


def test_the_residuals_are_those_of_separate_regressions():
    rows = np.random.default_rng(0).standard_normal((40, 50))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    variables = simd.zeros(40, 50, np.float32)
    variables[:, :50] = rows
    chosen = [[], [4], [4, 5, 6], [4, 5, 5], list(range(4, 31))]  # one has a row twice
    regressors = np.array([picks + [40] * (27 - len(picks)) for picks in chosen], np.int32)
    responses = np.array([[0, 1], [2, 3], [1, 0], [0, 3], [2, 1]])
    found = residuals(variables, responses, regressors, np.array(list(map(len, chosen))))
    for left, pair, picks in zip(found.reshape(5, 2, -1), responses, chosen, strict=True):
        x, y = rows[picks], rows[pair]
        expected = y - np.linalg.lstsq(x.T, y.T, rcond=1e-6)[0].T @ x
        assert_allclose(left[:, :50], expected, atol=1e-4)
