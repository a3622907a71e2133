"""Scans in bytes against exact products, on every processor path that can run here."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cggm._util.index_sets import IndexSets
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import (
    PANEL_WIDTH,
    STEP_SAMPLES,
    Instructions,
    best_instructions,
    byte_products,
)
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem
from cggm.solver.scans.network import Columns, SigmaPanel, scan_pairs
from cggm.solver.scans.quantize import BLOCK_ROWS, SignedPanels, UnsignedRows
from cggm.solver.scans.shortlist import Nonzeros, Shortlist
from cggm.solver.scans.theta_products import Lists, Thresholds, shortlist_snps
from cggm.solver.workspace import workspace
from tests.support.helpers import ROOT
from tests.support.oracles import scaled

PATHS = [path for path in Instructions if path <= best_instructions()]
KINDS = "calls", "rare", "gaps", "dosages", "normal", "outliers"
SAMPLES = st.floats(1, 4).map(lambda power: round(10**power))
CASES = {"kind": st.sampled_from(KINDS), "n": SAMPLES, "seed": st.integers(0, 2**20)}
FLOAT32 = 2e-5  # how far an exact scan's own products can be off, for rows of unit length


def draw(kind, n, count, random):
    """Samples × variables, none constant, each of unit variance."""
    frequency = random.uniform(0.05, 0.95, count) if kind != "rare" else 1 / n
    values = random.binomial(2, frequency, (n, count)).astype(float)
    values[0], values[1] = 0, 1
    if kind == "gaps":
        missing = random.random(values.shape) < 0.1
        missing[:2] = False
        values = np.where(missing, values.mean(0, where=~missing), values)
    elif kind == "dosages":
        values = np.abs(values - random.beta(0.3, 2, values.shape))
    elif kind == "normal":
        values = random.standard_normal(values.shape)
    elif kind == "outliers":
        values = random.standard_cauchy(values.shape)
    return values / values.std(0)


def padded(rows):
    out = simd.zeros(len(rows), rows.shape[1], np.float32)
    out[:, : rows.shape[1]] = rows
    return out


def no_nonzeros(genes):
    return Nonzeros(np.zeros(genes + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))


@pytest.mark.parametrize("path", PATHS[1:], ids=lambda path: path.name)
@given(**CASES)
@example(kind="calls", n=200_000, seed=0)  # where sums of the finest bytes would overflow
def test_the_rounding_is_within_its_bound(path, kind, n, seed):
    random = np.random.default_rng(seed)
    x = scaled(draw(kind, n, 7, random)).T
    x[0] = np.resize([1, -1], n) / np.sqrt(n)  # against itself, the largest sum that there can be
    r = scaled(draw(random.choice(KINDS), n, 5, random)).T
    r = np.vstack([r, x[:2], -x[:2], r[0] + 0.1 / np.sqrt(n)])  # the last is not centred
    x, r = padded(x), padded(r)
    rows, panels = UnsignedRows.empty(len(x), n), SignedPanels.of(r, n, path)
    rows.quantize(x, slice(0, len(x)), n, path)
    out = np.zeros((12, PANEL_WIDTH), np.float32)
    byte_products(int(path), rows.codes, rows.scales, rows.safe_steps, 0, 7, panels.codes[0], out)

    error = np.abs((out * panels.scales)[:7, : len(r)] - x.astype(float) @ r.T)
    bound = (np.outer(rows.norms, panels.errors) + np.outer(rows.errors, panels.norms))[
        :7, : len(r)
    ]
    assert (error <= bound).all()
    assert np.median(bound) < 0.2  # so that it is no idle bound


@pytest.mark.parametrize("path", PATHS[1:], ids=lambda path: path.name)
@pytest.mark.parametrize("n", [400, 20_001])
def test_only_many_samples_get_second_bytes_and_those_narrow_the_bound(path, n):
    r = padded(scaled(draw("normal", n, 70, np.random.default_rng(0))).T)
    first = SignedPanels.of(r, n, path)
    second = first.refine(r, n, path)
    assert bool(len(second.codes)) == (n > 400)

    restored = np.zeros((len(r), n))
    genes, samples = np.ogrid[: len(r), :n]
    for part in [first, second] if n > 400 else [first]:
        codes = part.codes[
            genes // PANEL_WIDTH,
            samples // STEP_SAMPLES,
            genes % PANEL_WIDTH * STEP_SAMPLES + samples % STEP_SAMPLES,
        ]
        restored += codes * part.scales[genes]
    errors = first.errors[: len(r)]
    assert (np.linalg.norm(restored - r[:, :n], axis=1) <= errors + 1e-7).all()
    assert (errors * np.sqrt(n) < 0.3).all()


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.name)
@given(**CASES)
@example(kind="gaps", n=10, seed=0)
@example(kind="rare", n=100_000, seed=0)
@example(kind="dosages", n=100_000, seed=0)
def test_a_scan_of_theta_misses_nothing(path, kind, n, seed):
    random = np.random.default_rng(seed)
    # A first block is always made from bytes. In later ones, the scan may turn to floats.
    p, q = (2 * BLOCK_ROWS + 5, 70) if n < 2000 else (25, 6)
    x, y = draw(kind, n, p, random), draw(random.choice(KINDS), n, q, random)
    runs = np.sort(random.integers(p, size=(q, 4))).reshape(-1, 2)  # two for each gene
    cis = IndexSets.of_runs(np.arange(q).repeat(2), *runs.T, q)
    in_cis = ((runs[:, :1] <= np.arange(p)) & (np.arange(p) < runs[:, 1:])).reshape(q, 2, p).any(1)
    gradient = 2 * np.abs(scaled(y).T @ scaled(x))
    snp = np.quantile(gradient, random.choice([0.8, 0.99])) + 10 * FLOAT32
    excess = gradient - np.where(in_cis, 0.8 * snp, snp)
    with thread_pool(2) as pool:
        inputs, shortlist = DenseInputs(x, pool), Shortlist.empty(q, p, 1.0)
        space = replace(workspace(Problem(inputs, y), Options(), pool), instructions=path)
        inputs.count, inputs._distinct = p, np.arange(p)  # identical columns are scanned too
        thresholds = Thresholds(cis.bounds, snp, 0.8 * snp)
        shortlist_snps(
            space, inputs, np.arange(q), space.y, Lists(no_nonzeros(q), thresholds, shortlist)
        )

    genes, snps, scores = shortlist.entries()
    found = np.zeros((q, p), bool)
    found[genes, snps] = True
    assert found[excess > FLOAT32].all() and not found[excess < -FLOAT32].any()
    np.testing.assert_allclose(
        scores * (gradient - excess)[genes, snps], gradient[genes, snps], atol=FLOAT32
    )


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.name)
@given(**CASES, fitted=st.sampled_from([0, 0.003, 0.5]))
@example(kind="outliers", n=100_000, seed=0, fitted=0.5)
def test_a_scan_of_the_network_misses_nothing(path, kind, n, seed, fitted):
    random = np.random.default_rng(seed)
    q = 300 if n < 1000 else 20
    y, order = draw(kind, n, q, random), random.permutation(q)
    r = fitted * scaled(random.standard_normal((n, q))).T
    sigma = random.normal(0, 0.3 / np.sqrt(n), (q, q))  # by position
    gradient = np.abs((scaled(y).T @ scaled(y) - r @ r.T)[np.ix_(order, order)] - sigma)
    gradient = np.tril(gradient, -1)
    penalty = np.quantile(gradient[np.tri(q, k=-1, dtype=bool)], 0.98)
    held = padded(sigma)
    columns = Columns(order, lambda part: SigmaPanel(held, np.arange(part.start, q), part.start), 0)
    with thread_pool(2) as pool:
        space = workspace(Problem(DenseInputs(y[:, :1], pool), y), Options(), pool)
        space = replace(space, instructions=path)
        scan = scan_pairs(space, columns, no_nonzeros(q), padded(r), penalty, q, 1.0)

    position, found = np.argsort(order), np.zeros((q, q), bool)
    found[position[scan.pairs.second], position[scan.pairs.first]] = True
    assert (
        found[gradient > penalty + FLOAT32].all() and not found[gradient < penalty - FLOAT32].any()
    )
    total = 2 * np.maximum(gradient - penalty, 0).sum()
    assert scan.zeros.total == pytest.approx(total, abs=2 * FLOAT32 * (found.sum() + 1))


@pytest.mark.skipif(best_instructions() == Instructions.NONE, reason="needs AVX2")
@pytest.mark.parametrize(("processor", "path"), [("haswell", "AVX2"), ("generic", "NONE")])
def test_an_older_processor_is_offered_only_what_it_has(processor, path):
    """tests/validation/ compiles and runs the whole scan for each."""
    code = "from cggm.solver.machinery.byte_products import *; print(best_instructions().name)"
    environment = os.environ | {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment)
    assert printed.decode().strip() == path
