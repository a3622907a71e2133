"""Bayes factors, the count of chance findings, and the prior on distance."""

import numpy as np
import pytest
from scipy import special, stats

from cggm.stats.evidence import Chance, learn_prior, log_bayes_factors, log_likelihood_ratios
from cggm.stats.p_values import explained_at_p_value, explained_p_values


def test_a_bayes_factor_is_the_ratio_of_two_marginal_likelihoods():
    random = np.random.default_rng(0)
    x, noise = random.standard_normal((2, 30))
    x, y = x / np.linalg.norm(x), (0.5 * x + noise) / np.linalg.norm(0.5 * x + noise)
    scales = np.geomspace(1e-3, 1, 400)  # of the noise, under a prior that is flat on their logs

    def marginal(shape):
        return special.logsumexp(
            [stats.multivariate_normal.logpdf(y, cov=s * shape) for s in scales]
        )

    expected = marginal(np.eye(30) + 16 * np.outer(x, x)) - marginal(np.eye(30))
    assert log_bayes_factors(x @ y, 30) == pytest.approx(expected, abs=1e-4)
    assert log_likelihood_ratios(np.array(3 / 1000), 10**6) == pytest.approx(4.5, rel=1e-4)


@pytest.mark.parametrize("scale", [1, 2])
def test_chance_is_counted_far_beyond_the_largest_shuffle(scale):
    random, evidence = np.random.default_rng(0), scale * np.array([2, 7, 14])
    nulls = (np.sort(random.exponential(scale, 5000)) for _ in range(20))
    counts = np.median([Chance(null, 5).count(evidence) for null in nulls], axis=0)
    np.testing.assert_allclose(np.log(counts), np.log(1000) - evidence / scale, atol=0.4)


def test_a_heavy_tail_is_counted_as_it_is():
    null = np.sort(np.r_[np.random.default_rng(0).exponential(size=5000), 60, 70, 80])
    assert Chance(null, 2).count(np.array([55])) == 1.5


def test_the_prior_finds_where_the_causes_lie():
    random, counts, truth = (
        np.random.default_rng(0),
        np.array([2, 10, 50]),
        np.array([1, 0.2, 0.01]),
    )
    classes = np.repeat(np.arange(3), counts)
    z = random.standard_normal((3000, len(classes)))
    causes = random.choice(len(classes), 1500, p=truth[classes] / truth[classes].sum())
    z[np.arange(1500), causes] += 4 * random.standard_normal(1500)
    evidence = log_bayes_factors(z / 1000, 10**6)
    sums = np.column_stack([special.logsumexp(evidence[:, classes == k], 1) for k in range(3)])
    np.testing.assert_allclose(learn_prior(sums, np.tile(counts, (3000, 1))), truth, rtol=0.25)


def test_an_r2_has_the_p_value_of_an_f_test():
    expected = stats.f.sf((0.3 / 5) / (0.7 / 44), 5, 44)
    assert explained_p_values(np.array(0.3), 5, 49) == pytest.approx(expected)
    assert explained_at_p_value(expected, np.array(5), 49) == pytest.approx(0.3)
