"""False-discovery rates, by permutation and by Benjamini–Hochberg."""

import numpy as np
from scipy import stats

from cggm.findings.snp_edge_fdr import estimate_fdr
from cggm.stats.fdr import benjamini_hochberg, permutation_q_values, posterior_q_values


def test_q_values_by_hand():
    # From the strongest down, (null edges + 1) / 2 shuffles / edges: 1/2, 1/4, 2/6, 2/8, 5/10.
    found = permutation_q_values(np.array([3.0, 5, 1, 4, 2]), np.array([3.5, 1.5, 1.2, 1, 0.5]), 2)
    np.testing.assert_allclose(found, [0.25, 0.25, 0.5, 0.25, 0.25])


def test_the_interval_covers_the_null_mean_even_when_null_edges_clump():
    counts = np.random.default_rng(0).negative_binomial(10, 0.2, (1000, 3))  # mean 40
    intervals = np.array([estimate_fdr(400, row).interval for row in counts.tolist()])
    assert 0.93 < ((intervals[:, 0] <= 0.1) & (intervals[:, 1] >= 0.1)).mean() < 0.995


def test_q_values_count_the_tests_that_are_not_listed():
    p = np.random.default_rng(0).random(50) ** 6
    wanted = stats.false_discovery_control(np.r_[p, np.ones(150)])[:50]
    np.testing.assert_allclose(benjamini_hochberg(p, 200), wanted)


def test_a_lone_large_count_needs_few_permutations():
    # Beyond the largest null count, 2, the pseudocount is 3 / 60; at 3 it is whole.
    found = permutation_q_values(np.array([60, 3]), np.array([2, 2]), 3, heavy_tail=True)
    np.testing.assert_allclose(found, [3 / 60 / 3, 1 / 3 / 2])


def test_posterior_q_values_are_running_means_of_the_chance_of_error():
    found = posterior_q_values(np.array([0.5, 1, 0.8, 0.8]))
    np.testing.assert_allclose(found, [0.9 / 4, 0, 0.4 / 3, 0.4 / 3])
