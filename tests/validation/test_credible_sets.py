"""Credible sets, for causal variants planted in the real genotypes of chromosome 22."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from tests.support.helpers import table
from tests.support.studies import raw
from tests.validation.bounds import at_least
from tests.validation.measures.shared_studies import run_study
from tests.validation.table import share, span

pytestmark = pytest.mark.manual("confidence.md", "Credible sets")

SUSIE = """
d <- as.matrix(read.table('data')); fit <- susieR::susie(d[, -1], d[, 1], L = 10)
cat(length(fit$sets$cs), fit$pip)
"""


def test_the_sets_hold_their_causes(tool, tmp_path, report):
    planted, rows = tool("planted"), []
    for seed in range(5):
        planted.make("variants", tmp_path, seed)
        run_study(tmp_path)
        rows.append(planted.judge("variants", tmp_path))
    found = pd.DataFrame(rows)
    report("Sets in a run", span(found.sets))
    report("Their median number of variants", span(found.median_size, "g"))
    report("Sets that hold a cause", span(found.coverage, ".0%"))
    assert at_least(0.95, round(found.sets @ found.coverage), found.sets.sum())
    assert at_least(0.9, found.sets.sum(), found.planted.sum())


def test_susier_finds_the_same_sets(tool, tmp_path, report):
    load = ["Rscript", "-e", "library(susieR)"]
    if not shutil.which("Rscript") or subprocess.run(load, capture_output=True).returncode:
        pytest.skip("needs R and susieR")
    tool("planted").make("variants", tmp_path, 0)
    out = run_study(tmp_path, penalty={}, confidence={"permutations": 3})
    x, y = raw({"genotypes": f"{tmp_path}/genotypes", "expression": tmp_path / "expression.tsv"})
    members, bed = table(out, "signal_variants"), open_bed(tmp_path / "genotypes.bed")
    starts = table(out, "genes").set_index("gene").start
    same, gaps = [], []
    for gene in sorted(set(members.gene))[:8]:
        near = bed.sid[abs(bed.bp_position - starts[gene]) <= 1e6]  # identical SNPs too
        np.savetxt(tmp_path / "data", np.column_stack([y[gene], x[near]]), "%.6g")
        printed = subprocess.check_output(["Rscript", "-e", SUSIE], cwd=tmp_path, text=True)
        sets, *theirs = map(float, printed.split())
        ours = members[members.gene == gene]
        same.append(sets == ours.signal.nunique())
        gaps.append((ours.groupby("snp").probability.sum() - pd.Series(theirs, near)).abs().max())
    report("Genes with as many sets as in susieR", share(sum(same), len(same)))
    report("The largest difference in a probability", f"{max(gaps):.3f}")
    assert sum(same) >= 7 and max(gaps) <= 0.05
