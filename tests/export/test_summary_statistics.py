"""The test of every cis pair, against a regression for each."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cggm import InputError
from cggm.findings import cis_pairs
from cggm.pipeline.check import check
from cggm.settings.resolve import resolve
from tests.support.cohorts import cohort
from tests.support.helpers import analyse, summary
from tests.support.stages import run_jobs

WANTED = {"summary_statistics": True, "cis_window": 2_500_000}


def test_every_pair_has_its_own_regression(tmp_path, monkeypatch):
    monkeypatch.setattr(cis_pairs, "_BATCH_GENES", 4)
    study, random = cohort(), np.random.default_rng(0)
    study.calls[random.random(study.calls.shape) < 0.03] = np.nan
    # Identical SNPs: beside it, with the other allele, and on the other chromosome.
    study.calls[:, [6, 30, 100]] = study.calls[:, [5]] * [1, -1, 1] + [0, 2, 0]
    age = pd.Series(random.random(150), study.expression.columns, name="age")
    age.to_csv(tmp_path / "age.csv", index_label="sample")
    settings = study.write(tmp_path) | WANTED | {"covariates": tmp_path / "age.csv"}
    run_jobs(settings, tmp_path, "prepare", "summary_statistics", threads=2)

    expected = []
    for gene in study.genes.itertuples():
        position = study.snps.bp_position
        is_near = position.between(gene.start - 2_500_000, gene.end + 2_500_000)
        for snp in study.snps[is_near & (study.snps.chromosome == gene.chrom)].itertuples():
            calls = study.calls[:, snp.Index]
            x, y = np.nan_to_num(calls, nan=np.nanmean(calls)), study.expression.loc[gene.Index]
            design = np.c_[x, age, np.ones(150)]
            slopes, (squares,), *_ = np.linalg.lstsq(design, y, rcond=None)
            se = np.sqrt(squares / 147 * np.linalg.inv(design.T @ design)[0, 0])
            carriers = np.sum(x > 0.5) if x.mean() <= 1 else np.sum(x < 1.5)
            expected.append(
                (gene.Index, snp.sid, snp.bp_position - gene.start, x.mean() / 2, carriers)
                + (2 * stats.t.sf(abs(slopes[0] / se), 147), slopes[0], se)
                + (snp.chromosome, snp.bp_position, snp.allele_1, snp.allele_2)
            )
    files = sorted((tmp_path / "summary_statistics").iterdir())
    assert [path.name for path in files] == [f"cggm.cis_qtl_pairs.{k}.parquet" for k in "12"]
    found = pd.concat(map(pd.read_parquet, files), ignore_index=True)
    assert (found.pop("ma_count") >= found.ma_samples * 0.9).all()
    expected = pd.DataFrame(expected, columns=found.columns)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=2e-4, atol=0)


def test_an_earlier_runs_files_go_and_the_users_stay(tmp_path):
    study = cohort()
    study.snps["chromosome"] = study.snps.chromosome.replace("2", "../2")
    study.genes["chrom"] = study.genes.chrom.replace("2", "../2")
    settings, folder = study.write(tmp_path) | WANTED, tmp_path / "out/summary_statistics"
    analyse(settings, tmp_path / "out")
    assert len(list(folder.iterdir())) == 2
    (folder / "notes.txt").touch()
    out = analyse(settings | {"filter": {"chromosomes": ["1"]}}, tmp_path / "out")
    assert (
        len(list(folder.iterdir())) == 2 and len(summary(out)["summary_statistics"]["files"]) == 1
    )
    (out / "summary.json").unlink()  # as Snakemake does before that job
    run_jobs(settings | {"summary_statistics": False}, out, "summary")
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]


def test_they_need_the_genes_positions(tmp_path):
    settings = cohort().write(tmp_path) | WANTED | {"annotation": None}
    with pytest.raises(InputError, match="no gene has a SNP within") as refusal:
        run_jobs(settings, tmp_path, "prepare", "summary_statistics")
    assert check(resolve(settings), 1)[0].endswith(f"ERROR: {refusal.value}")
