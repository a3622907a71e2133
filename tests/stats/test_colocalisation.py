from itertools import product

import numpy as np
import pytest

from cggm.stats.colocalisation import colocalise, given_peak


@pytest.mark.parametrize(("variants", "stands_for"), [(1000, 1), (50, 20)])
def test_the_probabilities_are_those_of_every_configuration(variants, stands_for):
    random = np.random.default_rng(0)
    first, second = 3 * random.standard_normal((2, variants))
    first[7], second[7] = 9, 7
    # The last place stands for having no cause.
    weights = np.outer(*(np.r_[1e-4 * stands_for * np.exp(side), 1] for side in (first, second)))
    weights[np.diag_indices(variants)] = 1e-5 * stands_for * np.exp(first + second)
    both = weights[:-1, :-1] / weights.sum()
    found = colocalise(first, second)
    assert found[:2] == pytest.approx((both.sum() - both.trace(), both.trace()))
    assert found.best == both.diagonal().argmax() and 0.01 < found.pp_shared < 0.99


def test_few_variants_that_cannot_be_told_apart_do_not_favour_one_cause():
    found = colocalise(np.full(25, 40.0), np.full(25, 40.0))
    assert found.pp_shared == pytest.approx(found.pp_distinct, abs=0.03)


def test_a_peaks_shadow_is_noise_though_its_linkage_was_estimated():
    random, found = np.random.default_rng(0), []
    for r, _ in product([0, 0.3, 0.6], range(300)):
        linkage = np.array([[1, r], [r, 1]])
        z = random.multivariate_normal(40 * linkage[0], linkage)
        sample = random.multivariate_normal([0, 0], linkage, 300)
        found.append(given_peak(z, 0, np.corrcoef(sample.T)[0], 299)[1])
    assert np.std(found) == pytest.approx(1, abs=0.08)
