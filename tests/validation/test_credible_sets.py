"""Credible sets, for causal variants planted in the real genotypes of chromosome 22."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed

from cggm.stats.regression import to_unit_length
from cggm.stats.susie import credible_set, fit_single_effects
from tests.support.studies import raw
from tests.validation.bounds import at_least
from tests.validation.measures.shared_studies import run_study
from tests.validation.table import share, span

pytestmark = pytest.mark.rates("Credible sets")

SUSIE = """
d <- as.matrix(read.table('data')); fit <- susieR::susie(d[, -1], d[, 1], L = 10)
cat(length(fit$sets$cs), fit$pip)
"""


def lose_calls(path, how, random):
    """Remove 3% of the calls: at a rate of each SNP's own, or as one of twelve plates."""
    bed = open_bed(path)
    calls, properties = bed.read(), bed.properties
    if how == "at random":
        is_lost = random.random(calls.shape) < random.uniform(0, 0.06, bed.sid_count)
    else:
        plates = random.permutation(bed.iid_count) % 12
        is_lost = plates[:, None] == random.integers(33, size=bed.sid_count)
    to_bed(path, np.where(is_lost, np.nan, calls), properties)


@pytest.mark.parametrize("gaps", [None, "at random", "by batch"])
def test_the_sets_hold_their_causes(tool, tmp_path, report, gaps):
    planted, rows = tool("planted"), []
    for seed in range(5):
        planted.make("variants", tmp_path, seed)
        if gaps:
            lose_calls(tmp_path / "genotypes.bed", gaps, np.random.default_rng(seed))
        run_study(tmp_path, penalty={}, confidence={"permutations": 0})  # no signal depends on them
        rows.append(planted.judge("variants", tmp_path))
    found = pd.DataFrame(rows)
    report("Calls removed", gaps or "none")
    report("Sets in a run", span(found.sets))
    report("Their median number of variants", span(found.median_size, "g"))
    report("Sets that hold a cause", span(found.coverage, ".0%"))
    assert found.coverage.min() >= 0.9 and found.median_size.max() <= 7
    assert at_least(0.9, found.sets.sum(), found.planted.sum())


def test_susier_finds_the_same_sets(tool, tmp_path, report):
    load = ["Rscript", "-e", "library(susieR)"]
    if not shutil.which("Rscript") or subprocess.run(load, capture_output=True).returncode:
        pytest.skip("needs R and susieR")
    tool("planted").make("variants", tmp_path, 0)
    x, y = raw({"genotypes": f"{tmp_path}/genotypes", "expression": tmp_path / "expression.tsv"})
    bed = open_bed(tmp_path / "genotypes.bed")
    starts = pd.read_csv(tmp_path / "genes.tsv", sep="\t", index_col=0).start
    same, gaps = [], []
    for gene in pd.read_csv(tmp_path / "truth.tsv", sep="\t").gene.unique()[:8]:
        near = x[bed.sid[abs(bed.bp_position - starts[gene]) <= 1e6]]
        np.savetxt(tmp_path / "data", np.column_stack([y[gene], near]), "%.6g")
        printed = subprocess.check_output(["Rscript", "-e", SUSIE], cwd=tmp_path, text=True)
        sets, *theirs = map(float, printed.split())
        snps, response = to_unit_length((near - near.mean()).to_numpy().T), y[gene] - y[gene].mean()
        effects = fit_single_effects(
            snps, response.to_numpy(), len(y) - 1, np.full(len(snps), 1 / len(snps))
        )
        ours = np.array([effect.probabilities for effect in effects])
        members = [snps[credible_set(probabilities, 0.95)] for probabilities in ours]
        same.append(sets == sum(np.abs(rows @ rows.T).min() >= 0.5 for rows in members))
        gaps.append(np.abs(1 - (1 - ours).prod(0) - theirs).max())
    report("Genes with as many sets as in susieR", share(sum(same), len(same)))
    report("The largest difference in a probability", f"{max(gaps):.3f}")
    assert sum(same) >= 7 and max(gaps) <= 0.05
