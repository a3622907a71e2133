"""The products of the scans outside a fit, against numpy's."""

import numpy as np
import pytest

from cggm.solver.machinery.byte_products import best_instructions
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.scans import plain_products, rough_products
from tests.support.studies import linked_calls

SAMPLES, SNPS = 203, 500
WAYS = pytest.mark.parametrize(
    "products", [plain_products, rough_products][: 1 + bool(best_instructions())]
)


def unit(rows):
    rows = rows - rows.mean(1, keepdims=True)
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


@pytest.fixture(params=["calls", "dosages", "linked"])
def x(request, monkeypatch):
    monkeypatch.setattr("cggm.solver.scans.spans._MIN_ROWS_TO_LINK", 0)
    monkeypatch.setattr("cggm.solver.scans.plain_products._SPAN_CELLS", 40_000)
    monkeypatch.setattr("cggm.solver.scans.rough_products._VISITED_ROWS", 192)
    random = np.random.default_rng(0)
    if request.param == "linked":
        return unit(linked_calls(random, SAMPLES, SNPS, gaps=0.01))
    noise = random.standard_normal((SNPS, SAMPLES)) * 0.2 * (request.param == "dosages")
    return unit(random.binomial(2, 0.3, (SNPS, SAMPLES)) + noise)


@pytest.fixture
def groups():
    random = np.random.default_rng(1)
    return [unit(random.standard_normal((count, SAMPLES))) for count in (130, 1)]


def filler(x):
    def fill(out, indices):
        out[:, :SAMPLES] = x[indices]

    return fill


def squares(products, x, groups, starts):
    seen = [np.full((SNPS, len(own)), np.nan) for own in starts]

    def visit(k, first, sums):
        seen[k][first : first + len(sums)] = sums

    with thread_pool(2) as pool:
        products.visit_squares(
            filler(x), [slice(7, 90), slice(90, SNPS)], groups, starts, visit, pool
        )
    return np.hstack(seen)


@WAYS
def test_every_product_is_seen_within_a_small_share_of_its_error(products, x, groups):
    sizes = np.sqrt(squares(products, x, groups, [np.arange(len(rows)) for rows in groups]))
    errors = (sizes - np.abs(x @ np.vstack(groups).T)) * np.sqrt(SAMPLES)
    assert np.isnan(errors[:7]).all()
    assert errors[7:].std() < 0.05 and np.abs(errors[7:]).max() < 0.25


@WAYS
def test_the_squares_of_a_set_of_rows_are_added_up(products, x, groups):
    starts = np.array([0, 1, 60, 129])
    expected = np.add.reduceat((x @ groups[0].T) ** 2, starts, axis=1)
    found = squares(products, x, groups[:1], [starts])
    np.testing.assert_allclose(found[7:], expected[7:], rtol=0.02, atol=1e-3)


@WAYS
def test_the_largest_is_found_outside_each_rows_ranges(products, x, groups):
    skipped = np.array([[1, 105, 110], [1, 110, 418], [2, 0, 600], [70, 0, 495]])
    sizes = np.abs(groups[0] @ x.T) * (np.arange(SNPS) >= 7)
    for row, start, stop in skipped:
        sizes[row, start:stop] = 0
    with thread_pool(2) as pool:
        best, _ = products.largest_products(
            filler(x), slice(7, SNPS), groups, [skipped, skipped[:0]], pool
        )
    assert np.flatnonzero(best < 0).tolist() == [2]
    shortfall = (sizes.max(1) - sizes[np.arange(130), best]) * np.sqrt(SAMPLES)
    assert shortfall.max() < 0.1 and np.mean(shortfall == 0) > 0.9
