"""The Gibbs sampler, against the posterior of every model worked out in full."""

from itertools import combinations
from math import perm

import numpy as np
import pytest
from scipy.special import softmax

from cggm.stats.variable_selection import SparseRegression

N, P, SLOTS = 41, 7, 4


def regression(seed):
    random = np.random.default_rng(seed)
    x = random.standard_normal((P, N)) + 1.5 * random.standard_normal(N)
    y = 0.5 * x[0] - 0.4 * x[3] + random.standard_normal(N)
    x, y = x - x.mean(1, keepdims=True), y - y.mean()
    return x / np.linalg.norm(x, axis=1, keepdims=True), y


def exact(x, y):
    """Each model's probability, from the density of y with the variance integrated out."""
    models = [m for size in range(SLOTS + 1) for m in combinations(range(P), size)]
    logs = []
    for model in models:
        rows, size = x[list(model)], len(model)
        covariance = np.eye(N) + 0.2 * (N - 1) * rows.T @ rows
        likelihood = -np.linalg.slogdet(covariance)[1] / 2
        likelihood -= (N - 1) / 2 * np.log(y @ np.linalg.solve(covariance, y))
        prior = perm(SLOTS, size) * (0.15 / P) ** size * 0.85 ** (SLOTS - size)
        logs.append(likelihood + np.log(prior))
    return dict(zip(models, softmax(logs), strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_probabilities_are_those_of_every_model_summed(seed, monkeypatch):
    monkeypatch.setattr("cggm.stats.variable_selection._SWEEPS", 500)
    x, y = regression(seed)
    posterior = exact(x, y)
    expected = [sum(p for model, p in posterior.items() if k in model) for k in range(P)]
    fit = SparseRegression(x, y, N - 1, np.full(P, 1 / P))
    found = fit.sample(np.random.default_rng(0))
    np.testing.assert_allclose(found.probabilities, expected, atol=0.04)
    best = max(posterior, key=posterior.get)
    assert fit.climb(best, P) == best
    assert fit.log_posterior((0, 3)) == pytest.approx(np.log(posterior[0, 3] / posterior[()]))


def test_identical_predictors_share_the_probability():
    x, y = regression(0)
    x, y = np.vstack([x, x[5]]), y + 40 * x[5]
    found = SparseRegression(x, y, N - 1, np.full(8, 1 / 8)).sample(np.random.default_rng(0))
    assert found.probabilities[5] == pytest.approx(found.probabilities[7], abs=0.15)
    assert found.probabilities[[5, 7]].sum() >= 0.99
