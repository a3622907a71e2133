"""Products with linked SNPs, against the products written out in full."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cggm.solver.base import create_solver
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, best_instructions
from cggm.solver.machinery.jit import kernel
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem
from cggm.solver.scans import links
from cggm.solver.scans.quantize import BLOCK_ROWS, SignedPanels
from cggm.solver.scans.shortlist import Nonzeros, Shortlist
from cggm.solver.scans.spans import KeptLinks, empty_tile, spans
from cggm.solver.scans.theta import CANDIDATES_PER_GENE, chance_gradients
from cggm.solver.scans.theta_products import Lists, Thresholds, shortlist_snps
from cggm.solver.workspace import workspace
from tests.support.oracles import scaled
from tests.support.studies import linked_calls

pytestmark = pytest.mark.skipif(not best_instructions(), reason="needs products of bytes")


@kernel
def multiply(linked, top, rows, table, out):
    links.linked_products(linked, top, rows, table, out)


def decoded(x):
    def fill(out, indices):
        out[:, : x.shape[1]] = x[indices]

    with thread_pool(1) as pool:
        every = slice(0, len(x))
        return next(spans(fill, every, x.shape[1], pool, best_instructions(), linking=True))


@given(
    n=st.integers(150, 900),
    gaps=st.sampled_from([0, 0.02]),
    ploidy=st.sampled_from([1, 2]),
    seed=st.integers(0, 2**20),
)
@example(n=256, gaps=0.02, ploidy=2, seed=0)  # whole words of bits
@example(n=links.MAX_SAMPLES, gaps=0.02, ploidy=2, seed=0)  # more differences than one step takes
def test_sums_over_differences_are_the_products_with_the_bytes(n, gaps, ploidy, seed):
    random = np.random.default_rng(seed)
    x = scaled(linked_calls(random, n, 2 * BLOCK_ROWS - 9, gaps, ploidy).T).T
    r = simd.zeros(PANEL_WIDTH, n, np.float32)
    r[:, :n] = scaled(random.standard_normal((n, PANEL_WIDTH))).T
    r[0, :n] = np.sign(x[0]) - np.sign(x[0]).mean()  # the largest sums that there can be
    table = links.tables_of(SignedPanels.of(r, n, best_instructions()), n)[0]
    span, out = decoded(x), empty_tile()
    assert span.links.counts.all()
    for top, rows in ((0, BLOCK_ROWS), (BLOCK_ROWS, BLOCK_ROWS - 9)):
        multiply(span.links, top, rows, table, out)
        errors = np.abs(out[:rows] - x[top : top + rows] @ table[:n])
        allowed = np.outer(span.rounded.errors[top : top + rows], np.linalg.norm(table[:n], axis=0))
        assert (errors <= allowed).all() and (errors <= 1e-5 * np.abs(out[:rows]).max()).all()


@pytest.mark.parametrize("kind", ["unlinked", "dosages", "two kinds of gap"])
def test_a_block_that_cannot_gain_is_left_to_the_bytes(kind):
    random = np.random.default_rng(0)
    calls = linked_calls(random, 300, 2 * BLOCK_ROWS)
    if kind == "unlinked":
        calls[BLOCK_ROWS:] = random.binomial(2, 0.4, (BLOCK_ROWS, 300))
    elif kind == "dosages":
        calls[BLOCK_ROWS:] += 0.01 * random.random((BLOCK_ROWS, 300))
    else:
        calls[-1, 5:7] = 0.4, 0.6
    assert (decoded(scaled(calls.T).T).links.counts > 0).tolist() == [True, False]


def test_a_scan_of_linked_snps_misses_nothing(monkeypatch):
    random, (n, p, q), seen = np.random.default_rng(0), (200, 1000, 5100), []
    x, y = linked_calls(random, n, p, gaps=0.01).T, random.standard_normal((n, q))
    x[:, 400:600] = random.binomial(2, 0.4, (n, 200))
    x, link = x / x.std(0), links.link
    monkeypatch.setattr(links, "link", lambda *given: (link(*given), seen.append(given[4])))
    gradient = 2 * np.abs(scaled(y).T @ scaled(x))
    penalty, no_entries = np.quantile(gradient, 0.995), np.zeros(0, np.int64)
    with thread_pool(2) as pool:
        inputs, kept, found = DenseInputs(x, pool), KeptLinks(), np.zeros((2, q, p), bool)
        inputs.count, inputs._distinct = p, np.arange(p)  # identical columns are scanned too
        space = workspace(Problem(inputs, y), Options(), pool)
        nonzeros = Nonzeros(np.zeros(q + 1, np.int64), no_entries, np.zeros(0))
        thresholds, linkings = Thresholds(no_entries, penalty, penalty), []
        for of_scan in found:
            lists = Lists(nonzeros, thresholds, Shortlist.empty(q, p, 1.0))
            shortlist_snps(space, inputs, np.arange(q), space.y, lists, kept)
            of_scan[lists.shortlist.entries()[:2]] = True
            linkings.append(len(seen))
    assert 0 < np.count_nonzero(seen[0].counts) < len(seen[0].counts)
    assert linkings[0] == linkings[1]  # the second scan had the first one's links
    assert found[:, gradient > penalty + 2e-5].all()
    assert not found[:, gradient < penalty - 2e-5].any()


def test_kept_links_serve_a_scan_whose_spans_have_another_size():
    x = scaled(linked_calls(np.random.default_rng(0), 300, 5 * BLOCK_ROWS).T).T
    kept, last = KeptLinks(), []
    kept.limit(np.inf)

    def fill(out, rows):
        out[:, :300] = x[rows]

    for blocks in (4, 2):  # the last span is the same block in both
        options = {"linking": True, "cells": blocks * BLOCK_ROWS * 300, "kept": kept}
        with thread_pool(1) as pool:
            *_, span = spans(fill, slice(0, len(x)), 300, pool, best_instructions(), **options)
        last.append(span)
    assert last[1].links is kept.get(slice(4 * BLOCK_ROWS, len(x)))[0]
    assert np.array_equal(*(span.rounded.errors[:BLOCK_ROWS] for span in last))


def test_links_are_kept_only_while_there_is_room():
    span = decoded(scaled(linked_calls(np.random.default_rng(0), 300, BLOCK_ROWS).T).T)
    kept, parts = KeptLinks(), [slice(k, k + BLOCK_ROWS) for k in (0, BLOCK_ROWS)]
    kept.limit(1.5 * sum(array.nbytes for array in (*span.links.trimmed(), span.rounded.errors)))
    for part in parts:
        kept.keep(part, span.links, span.rounded.errors)
    assert kept.get(parts[0]) and not kept.get(parts[1])
    kept.limit(1000)
    assert not kept.get(parts[0])


@pytest.mark.parametrize("uneven", [False, True])
def test_the_first_scans_floor_leaves_each_genes_largest_gradients(uneven):
    random, (n, p, q) = np.random.default_rng(0), (100, 12_000, 30)
    x, y = random.standard_normal((n, p)), random.standard_normal((n, q)) * np.arange(1, q + 1)
    x *= random.lognormal(size=p) if uneven else 1
    gradient = np.sort(2 * np.abs(scaled(y).T @ scaled(x)))
    with thread_pool(1) as pool:
        problem = Problem(DenseInputs(x, pool), y)
        floor = chance_gradients(workspace(problem, Options(), pool), problem.inputs)
        genes, sizes = create_solver(problem, Options(), pool).largest_gradients()["snp"]
    assert (floor > np.median(gradient, axis=1)).all()
    largest = [np.sort(sizes[genes == j]) for j in range(q)]
    np.testing.assert_allclose(largest, gradient[:, -CANDIDATES_PER_GENE:], rtol=1e-4)
