"""Refits to permuted genotypes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from bed_reader import open_bed

import cggm
from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan
from cggm.settings.resolve import resolve
from cggm.study.prepared_study import Study
from cggm.tuning.fit_study import permute_study
from cggm.tuning.null_edges import NullEdges
from cggm.tuning.permutation_count import permutation_count
from cggm.tuning.permutations import Permutations
from tests.support.helpers import (
    analyse,
    inputs,
    snakemake,
    summary,
)
from tests.support.oracles import judge
from tests.support.studies import simulated

SHUFFLED = {"permutations": 3}


def test_a_shuffle_is_a_fit_to_shuffled_genotypes_adjusted_again(clean, tmp_path):
    # At this tolerance, the network must be refitted too.
    config = inputs(clean, confidence={"permutations": 1}, solver={"tol": 1e-4})
    out = analyse(config, tmp_path)
    study, model = Study(out / "work/study"), cggm.load(out / "model.npz")
    (null,) = permute_study(study, model, Plan(config).settings, 1000, 1)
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


@pytest.mark.slow
def test_a_search_by_fdr_hands_on_the_refits_that_jobs_would_make(tmp_path):
    simulated(tmp_path)
    config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.3}}, confidence=SHUFFLED)
    out = analyse(config, tmp_path / "out")
    params, again = Plan(config).permutation_params(), tmp_path / "again.npz"
    jobs.permutation(params, out / "work/study", out / "model.npz", again, [], 1, None)
    kept, made = (
        sp.csr_matrix((edges.theta, (edges.snps, edges.genes * 3 + edges.permutation)), (1500, 360))
        for edges in map(NullEdges.load, (out / "work/refits/searched.npz", again))
    )
    assert kept.nnz > 15 and abs(kept - made).sum() < 0.02 * abs(kept).sum()
    planned = snakemake(tmp_path, "-n", config=config)
    assert "searched.npz" in planned and "rule permutation" not in planned


@pytest.mark.parametrize("adjust", [{}, {"relatedness": True}], ids=["plain", "mixed model"])
def test_a_fixed_network_gives_the_null_edges_of_a_full_refit(adjust, tmp_path, monkeypatch):
    cggm.simulate.study(samples=300, snps=2000, genes=200).write(tmp_path)
    config = inputs(tmp_path, confidence={"permutations": 0}, adjust=adjust)
    config["penalty"] = {"snp": {"by": "edges_per_gene", "value": 1.3}}
    out = analyse(config, tmp_path / "out")
    study, model = Study(out / "work/study"), cggm.load(out / "model.npz")

    def nulls():
        settings = Plan(config | {"confidence": SHUFFLED}).settings
        return list(permute_study(study, model, settings, 1000, 1))

    quick = nulls()
    assert quick[0].precision is quick[2].precision
    monkeypatch.setattr(Permutations, "_with_fixed_network", lambda *_: None)
    for held, full in zip(quick, nulls(), strict=True):
        assert full.theta.nnz > 20 and abs(held.theta.nnz - full.theta.nnz) <= 2
        assert abs(held.theta - full.theta).sum() < 0.03 * abs(full.theta).sum()


def test_auto_makes_many_shuffles_of_a_small_study_and_few_of_a_large_one():
    def count(samples, snps, genes, **config):
        info = SimpleNamespace(samples=samples, snps=snps, genes=genes, heritability=None)
        return permutation_count(info, resolve(config))

    assert count(100, 1000, 300) == 100 and count(700, 10_000_000, 20_000) == 4
    assert 5 <= count(420, 285_000, 15_000) <= 8
    assert count(100, 1000, 300, confidence={"permutations": 7}) == 7


def test_the_summary_has_the_number_of_shuffles_that_were_made(clean, tmp_path):
    found = summary(analyse(inputs(clean, confidence={"permutations": "auto"}), tmp_path))
    made = len(found["fdr"]["all"]["null_edges"])
    assert made == found["settings"]["confidence"]["permutations"] > 20
    assert found["chosen"]["confidence.permutations"].startswith(f"{made}, ")
