"""Refits to permuted genotypes."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from bed_reader import open_bed

import cggm
from cggm.pipeline.job import Workplace
from cggm.pipeline.stages.fitting import Permute
from cggm.settings.for_jobs import FitSettings
from cggm.settings.resolve import resolve
from cggm.study.prepared_study import Study
from cggm.tuning.null_edges import NullEdges
from cggm.tuning.permutation_count import Design, permutation_count
from cggm.tuning.permutations import Permutations
from tests.support.helpers import (
    analyse,
    inputs,
    permute_study,
    summary,
)
from tests.support.oracles import judge
from tests.support.studies import simulated

SHUFFLED = {"permutations": 3}
# Samples, SNPs, genes, by fdr, mixed model, network refitted; and what 0.4.0 made of those.
RELEASED_COUNTS = [
    ((100, 1000, 300), 100),
    ((109, 1245, 4448), 93),
    ((420, 284253, 15000), 7),
    ((700, 10000000, 20000), 4),
    ((358, 49800, 546, True), 20),
    ((400, 10000, 3000, False, True), 43),
    ((420, 284253, 15000, True, True), 5),
    ((109, 1245, 4448, False, False, True), 10),
    ((20000, 99780, 2000), 5),
]


def test_a_shuffle_is_a_fit_to_shuffled_genotypes_adjusted_again(clean, tmp_path):
    # At this tolerance, the network must be refitted too.
    config = inputs(clean, confidence={"permutations": 1}, solver={"tol": 1e-4})
    out = analyse(config, tmp_path)
    study, model = Study(out / "work/study"), cggm.load(out / "model.npz")
    (null,) = permute_study(study, model, FitSettings.of(resolve(config), permutes=True), 1000, 1)
    bed = open_bed(clean / "genotypes.bed")
    x = pd.DataFrame(bed.read(dtype="float64"), columns=bed.sid)[study.snps.snp]
    x = (
        x.fillna(x.mean())
        .iloc[np.random.default_rng([0, 1, 1]).permutation(61)]
        .reset_index(drop=True)
    )
    x -= x.groupby(pd.read_csv(clean / "covariates.tsv", sep="\t").batch).transform("mean")
    found = summary(out)
    penalties = found["lambda_network"], found["lambda_snp"]
    objective, criterion, _ = judge(
        (x / x.std(ddof=0)).to_numpy(),
        study.array("expression"),
        null.precision,
        null.theta,
        *penalties,
    )
    assert objective == pytest.approx(null.objective, rel=1e-6) and criterion < 0.01
    assert found["fdr"]["all"]["null_edges"] == [null.theta.nnz]


def test_a_search_by_fdr_hands_on_the_refits_that_jobs_would_make(tmp_path):
    simulated(tmp_path)
    config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.3}}, confidence=SHUFFLED)
    out = analyse(config, tmp_path / "out")
    Permute(FitSettings.of(resolve(config), permutes=True)).run(Workplace(out))
    again = out / "work/refits/permutations.npz"
    kept, made = (
        sp.csr_matrix((edges.theta, (edges.snps, edges.genes * 3 + edges.permutation)), (1500, 360))
        for edges in map(NullEdges.load, (out / "work/refits/searched.npz", again))
    )
    assert kept.nnz > 15 and abs(kept - made).sum() < 0.02 * abs(kept).sum()


@pytest.mark.parametrize("adjust", [{}, {"relatedness": True}], ids=["plain", "mixed model"])
def test_a_fixed_network_gives_the_null_edges_of_a_full_refit(adjust, tmp_path, monkeypatch):
    cggm.simulate.study(samples=300, snps=2000, genes=200).write(tmp_path)
    config = inputs(tmp_path, confidence={"permutations": 0}, adjust=adjust)
    config["penalty"] = {"snp": {"by": "edges_per_gene", "value": 1.3}}
    out = analyse(config, tmp_path / "out")
    study, model = Study(out / "work/study"), cggm.load(out / "model.npz")

    def nulls():
        settings = FitSettings.of(resolve(config | {"confidence": SHUFFLED}), permutes=True)
        return list(permute_study(study, model, settings, 1000, 1))

    quick = nulls()
    assert quick[0].precision is quick[2].precision
    monkeypatch.setattr(Permutations, "_with_fixed_network", lambda *_: None)
    for held, full in zip(quick, nulls(), strict=True):
        assert full.theta.nnz > 20 and abs(held.theta.nnz - full.theta.nnz) <= 2
        assert abs(held.theta - full.theta).sum() < 0.03 * abs(full.theta).sum()


@pytest.mark.parametrize(("design", "count"), RELEASED_COUNTS)
def test_auto_makes_as_many_shuffles_as_the_releases_did(design, count):
    assert permutation_count("auto", Design(*design)) == count
    assert permutation_count(7, Design(*design)) == 7


def test_the_summary_has_the_number_of_shuffles_that_were_made(clean, tmp_path):
    found = summary(analyse(inputs(clean, confidence={"permutations": "auto"}), tmp_path))
    made = len(found["fdr"]["all"]["null_edges"])
    assert made == found["settings"]["confidence"]["permutations"] > 20
    assert found["chosen"]["confidence.permutations"].startswith(f"{made}, ")
