"""The test of every cis pair, against tensorQTL's."""

import os
import subprocess

import numpy as np
import pandas as pd
import pytest

from cggm.stats.transforms import rank_normal
from tests.support.helpers import real, shared
from tests.support.stages import run_jobs
from tests.validation.measures.real_studies import read_expression

pytestmark = pytest.mark.rates("Other programs' slopes")


@pytest.mark.parametrize("with_covariates", [False, True])
def test_they_are_tensorqtls(tmp_path, report, with_covariates):
    if not (python := os.environ.get("TENSORQTL_PYTHON")):
        pytest.skip("needs TENSORQTL_PYTHON, the path of a Python that has tensorQTL")
    config = real("geuvadis_chr22", summary_statistics=True, filter={"min_maf": 0})
    config["adjust"] = {"relatedness": False}  # tensorQTL has no mixed model
    expression = read_expression(config["expression"])
    expression[:] = rank_normal(expression.to_numpy())
    genes = pd.read_csv(config["annotation"], sep="\t", index_col=0).sort_values("start")
    places = {"#chr": genes.chrom, "start": genes.start - 1, "end": genes.end, "gene": genes.index}
    pd.DataFrame(places).join(expression).to_csv(tmp_path / "genes.bed", sep="\t", index=False)
    command = [python, "-m", "tensorqtl", config["genotypes"], "genes.bed", "theirs"]
    command += ["--mode", "cis_nominal"]
    config |= {"expression": str(tmp_path / "genes.bed"), "annotation": None}
    if with_covariates:
        config["covariates"] = str(shared("data", "geuvadis_chr22", "covariates.tsv"))
        covariates = read_expression(config["covariates"])
        covariates = covariates if set(expression) <= set(covariates) else covariates.T
        covariates[expression.columns].to_csv(tmp_path / "covariates.tsv", sep="\t")
        command += ["--covariates", "covariates.tsv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    run_jobs(config, tmp_path, "prepare", "summary_statistics")

    ours, theirs = (
        pd.read_parquet(tmp_path / f"{prefix}.cis_qtl_pairs.22.parquet")
        .set_index(["phenotype_id", "variant_id"])
        .sort_index()
        for prefix in ("summary_statistics/cggm", "theirs")
    )
    assert ours.index.equals(theirs.index)
    shared_columns = ours.columns[:7]
    assert ours.dtypes[shared_columns].equals(theirs.dtypes[shared_columns])
    for name in ("start_distance", "ma_samples", "ma_count"):
        np.testing.assert_array_equal(ours[name], theirs[name])
    gaps = {
        "af": (ours.af - theirs.af).abs(),
        "slope, in standard errors": (ours.slope - theirs.slope).abs() / ours.slope_se,
        "slope_se, as a share": (ours.slope_se / theirs.slope_se - 1).abs(),
        "log p, as a share": np.log(ours.pval_nominal / theirs.pval_nominal).abs()
        / (1 - np.log(ours.pval_nominal)),
    }
    report(f"Pairs, {'with' if with_covariates else 'without'} covariates", f"{len(ours):,}")
    for name, gap in gaps.items():
        report(f"The largest gap in {name}", f"{gap.max():.1g}")
    assert max(gap.max() for gap in gaps.values()) < 1e-4
