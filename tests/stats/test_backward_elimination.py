"""Backward elimination, against F-tests of regressions that are fitted afresh."""

import numpy as np
import pytest
from scipy import stats

from cggm.stats.backward_elimination import backward_elimination
from tests.support.oracles import ols_residuals


def data(seed, n=50):
    """Eight correlated predictors, of which the first three act on the response."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(8, n)) + random.normal(size=n)
    y = np.array([2, -0.5, 0.3]) @ x[:3] + random.normal(size=n)
    return x - x.mean(1, keepdims=True), y - y.mean()


def by_f_tests(x, y, level):
    def squares(chosen):
        return (ols_residuals(y[None], x[chosen]) ** 2).sum()

    kept = list(range(len(x)))
    while kept:
        dof = len(y) - 1 - len(kept)
        without = np.array([squares([j for j in kept if j != k]) for k in kept])
        p = stats.f.sf((without / squares(kept) - 1) * dof, 1, dof)
        if p.max() <= level:
            break
        del kept[p.argmax()]
    return kept


@pytest.mark.parametrize("level", [1e-40, 0.001, 0.05, 0.5])
def test_keeps_what_f_tests_keep(level):
    for seed in range(10):
        x, y = data(seed)
        assert list(backward_elimination(x, y, 49, level)) == by_f_tests(x, y, level)


def test_one_of_two_identical_predictors_remains():
    x, y = data(0)
    assert len(backward_elimination(x[[0, 0]], y, 49, 0.05)) == 1


def test_only_half_of_the_degrees_of_freedom_are_spent():
    x, y = data(0, n=8)
    assert list(backward_elimination(x, y, 7, 1.0)) == [0, 1, 2]


def test_no_predictors_give_none():
    x, y = data(0)
    assert len(backward_elimination(x[:0], y, 49, 0.05)) == 0
