"""Refits to permuted genotypes."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

import cggm
from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan
from cggm.study.prepared_study import Study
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
    out = analyse(inputs(clean, confidence={"permutations": 1}), tmp_path)
    study, null = Study(out / "work/study"), cggm.load(out / "work/refits/permutation_1.npz")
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
    params, again = Plan(config).params("fit"), tmp_path / "again.npz"
    jobs.refit(params, out / "work/study", out / "model.npz", ("permutation", 2), again, 1, None)
    kept = cggm.load(out / "work/refits/shuffle_2.npz").theta
    assert kept.nnz > 5 and (kept != cggm.load(again).theta).nnz == 0
    planned = snakemake(tmp_path, "-n", config=config)
    assert "shuffle_3.npz" in planned and "rule permutation" not in planned
