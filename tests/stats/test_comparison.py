"""The test of a difference keeps its level among effects that were chosen for being large."""

import numpy as np
import pytest
from scipy.stats import norm

from cggm.stats.comparison import Estimates, difference_p_values


@pytest.mark.parametrize("effect", [0, 3, 9])
@pytest.mark.parametrize(("dependence", "second_error"), [(0, 1), (0.6, 1), (0.8, 2), (0, 0.3)])
def test_the_winners_curse_makes_no_difference(effect, dependence, second_error):
    one, two = np.random.default_rng(0).standard_normal((2, 1_000_000))
    first, second = (
        effect + one,
        effect + second_error * (dependence * one + np.sqrt(1 - dependence**2) * two),
    )
    first, second = first[first > 2.5][:20_000], second[first > 2.5][:20_000]
    ones = np.ones(len(first))
    p_values = difference_p_values(
        Estimates(first, ones),
        Estimates(second, second_error * ones),
        dependence * ones,
        first - 2.5,
        4,
    )
    assert 0.02 < np.mean(p_values <= 0.05) < 0.056


def test_far_above_the_threshold_it_is_the_paired_z_test():
    first, second = (
        Estimates(np.array([30.0]), np.array([1.0])),
        Estimates(np.array([26.0]), np.array([2.0])),
    )
    p_value = difference_p_values(first, second, np.array([0.25]), np.array([25.0]), 5)
    assert p_value == pytest.approx(2 * norm.sf(4 / np.sqrt(1 + 4 - 2 * 0.25 * 2)))


def test_a_reversal_differs_even_if_the_first_effect_barely_passed():
    ones = np.ones(2)
    first, second = Estimates(4 * ones, ones), Estimates(np.array([0, -5]), ones)
    vanished, reversed_ = difference_p_values(first, second, 0 * ones, 0 * ones, 5)
    assert vanished == 1 and reversed_ == pytest.approx(2 * norm.cdf(-4))
