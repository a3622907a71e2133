"""The products of the scans outside a fit, against numpy's."""

import numpy as np
import pytest

from cggm.solver.machinery.threads import thread_pool
from cggm.solver.scans.rough_products import keep_largest, visit_products


def unit(rows):
    rows = rows - rows.mean(1, keepdims=True)
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


@pytest.mark.parametrize("in_bytes", [True, False])
@pytest.mark.parametrize("noise", [0, 0.2], ids=["calls", "dosages"])
def test_every_product_is_seen_within_a_small_share_of_its_error(monkeypatch, noise, in_bytes):
    monkeypatch.setattr("cggm.solver.scans.rough_products._MIN_BYTE_WORK", 0 if in_bytes else 1e20)
    monkeypatch.setattr("cggm.solver.scans.rough_products._SPAN_CELLS", 1)
    random, n = np.random.default_rng(0), 203
    x = unit(random.binomial(2, 0.3, (500, n)) + noise * random.standard_normal((500, n)))
    groups = [unit(random.standard_normal((count, n))) for count in (130, 1)]
    seen = [np.full((500, len(rows)), np.nan) for rows in groups]

    def fill(out, indices):
        out[:] = x[indices]

    def visit(k, first, sizes):
        seen[k][first : first + len(sizes)] = sizes

    with thread_pool(2) as pool:
        visit_products(fill, slice(7, 500), groups, visit, pool)
    errors = (np.hstack(seen) - np.abs(x @ np.vstack(groups).T)) * np.sqrt(n)
    assert (
        np.isnan(errors[:7]).all() and errors[7:].std() < 0.05 and np.abs(errors[7:]).max() < 0.25
    )


def test_the_largest_is_kept_outside_each_rows_range():
    sizes = np.random.default_rng(0).random((20, 3), np.float32)
    skipped, allowed = np.array([[1, 105, 110], [1, 110, 118], [2, 0, 500]]), sizes.copy()
    allowed[5:18, 1] = 0
    largest, inputs = np.zeros(3, np.float32), np.full(3, -1, np.int32)
    for first in (0, 10):
        keep_largest(sizes[first : first + 10].copy(), 100 + first, skipped, largest, inputs)
    assert inputs.tolist() == [*(100 + allowed.argmax(0)[:2]), -1]
    assert largest.tolist() == [*allowed.max(0)[:2], 0]
