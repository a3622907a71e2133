"""P-values, against scipy's tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.special import betaln

from cggm.stats import p_values
from cggm.stats.p_values import correlation_log_p_values


@pytest.mark.parametrize(
    ("function", "alternative"),
    [
        (p_values.correlation_p_values, "two-sided"),
        (p_values.positive_correlation_p_values, "greater"),
    ],
)
def test_p_values_of_correlations_are_pearsons(function, alternative):
    x, noise = np.random.default_rng(0).normal(size=(2, 25))
    tests = [stats.pearsonr(x, b * x + noise, alternative=alternative) for b in (-1, 0, 0.3, 10)]
    found = function(np.array([test.statistic for test in tests]), 23)
    assert_allclose(found, [test.pvalue for test in tests], rtol=1e-6)


def test_the_standard_error_by_hand():
    assert_allclose(p_values.correlation_se(np.array([0, -0.6]), np.array([4, 16])), [0.5, 0.2])


def test_a_perfect_correlation_has_a_tiny_p_value_even_if_rounded_past_one():
    assert (p_values.correlation_p_values(np.array([1, -1, 1 + 1e-12]), 20) < 1e-100).all()


def test_p_values_of_overlaps_are_fishers():
    overlap, sizes, drawn, total = np.array([5, 0, 12, 5, 5]), np.array([20, 7, 12, 20, 9]), 15, 200
    tables = [
        [[k, drawn - k], [size - k, total - drawn - size + k]]
        for k, size in zip(overlap, sizes, strict=True)
    ]
    expected = [stats.fisher_exact(table, alternative="greater").pvalue for table in tables]
    assert_allclose(p_values.hypergeometric_p_values(overlap, sizes, drawn, total), expected)


@pytest.mark.parametrize("r", [0.05, -0.3, 0.4, 0.9])
def test_the_logarithm_of_a_p_value_holds_beyond_the_least_float(r):
    """Against the integral of the correlation's density, scaled by its value at r."""
    dof = 10_000
    log_density = (dof / 2 - 1) * np.log1p(-(r**2)) - betaln(dof / 2, 0.5)
    tail = quad(lambda x: ((1 - x**2) / (1 - r**2)) ** (dof / 2 - 1), abs(r), abs(r) + 0.05)[0]
    found = correlation_log_p_values(np.array([r]), dof)[0]
    assert found == pytest.approx(np.log(2 * tail) + log_density, abs=0.01)
