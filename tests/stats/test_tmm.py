"""TMM normalisation, against edgeR."""

import numpy as np
import pytest

from cggm.stats.tmm import effective_library_sizes


@pytest.mark.parametrize(
    ("seed", "zeros", "factors"),
    [  # calcNormFactors of edgeR 3.40.2, on the same counts
        (0, 0, [0.68500001, 0.69041762, 1.23814995, 1.19748170, 1.21616038, 1.17263966]),
        (1, 0.3, [0.76284353, 0.49885238, 0.98810276, 1.56748816, 1.08568569, 1.56272295]),
        (2, 0.85, [1.66396833, 1.93981778, 1.36799191, 0.37504623, 0.41041120, 1.47131776]),
    ],
)
def test_tmm_factors_are_edgers(seed, zeros, factors):
    random = np.random.RandomState(seed)  # whose stream numpy will never change
    means = np.exp(random.normal(3, 2, (600, 1)) + random.normal(0, 0.5, 6))
    means[:60, :2] *= 8
    counts = random.poisson(means * random.gamma(5, 0.2, means.shape)) * (
        random.rand(600, 6) > zeros
    )
    np.testing.assert_allclose(
        effective_library_sizes(counts * 1.0) / counts.sum(0), factors, atol=1e-8
    )
