"""Unpenalised slopes of SNP edges, against least squares and QTLtools."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from scipy import stats

from cggm.study.prepared_study import Study
from tests.support.helpers import analyse, inputs, real, summary, table
from tests.support.studies import raw


@pytest.mark.parametrize("adjust", [{}, {"standardize": False}, {"relatedness": True}])
def test_slopes_are_those_of_least_squares(clean, tmp_path, adjust):
    out = analyse(inputs(clean, adjust=adjust), tmp_path)
    x, y = raw(inputs(clean))
    batch = pd.read_csv(clean / "covariates.tsv", sep="\t").batch == "B"
    covariance = np.eye(len(x))
    if h := summary(out)["heritability"]:
        mixed = Study(out / "work/study").mixed_model()
        covariance = (
            h * (mixed.eigenvectors * mixed.eigenvalues) @ mixed.eigenvectors.T
            + (1 - h) * covariance
        )
    assert bool(h) == ("relatedness" in adjust)
    root = np.linalg.cholesky(covariance)
    for edge in table(out, "snp_edges").itertuples():
        columns = np.column_stack([x[edge.snp], batch, np.ones(len(x)), y[edge.gene]])
        *design, response = scipy.linalg.solve_triangular(root, columns, lower=True).T
        design = np.transpose(design)
        slopes, squares = np.linalg.lstsq(design, response, rcond=None)[:2]
        error = np.sqrt(squares[0] / (len(x) - 3) * np.linalg.inv(design.T @ design)[0, 0])
        p = 2 * stats.t.sf(abs(slopes[0]) / error, len(x) - 3)
        assert (edge.slope, edge.slope_se, edge.p_value) == pytest.approx(
            (slopes[0], error, p), rel=2e-4
        )


@pytest.mark.slow
def test_slopes_and_p_values_are_those_of_qtltools(tmp_path):
    """QTLtools takes covariates out of the expression alone, so they are left out here."""
    config = real("geuvadis_chr22", filter={"top_genes": 60, "max_missing": 0})
    if not all(map(shutil.which, ("QTLtools", "plink2", "bgzip", "tabix"))):
        pytest.skip("needs QTLtools, plink2 and tabix")
    out = analyse(config, tmp_path / "out")
    edges, genes = table(out, "snp_edges"), table(out, "genes").sort_values("start")
    edges.snp.drop_duplicates().to_csv(tmp_path / "snps", index=False, header=False)
    places = {"#chr": "22", "start": genes.start - 1, "end": genes.start, "pid": genes.gene}
    bed = pd.DataFrame(places).assign(gid=genes.gene, strand="+")
    expression = pd.read_csv(config["expression"], sep="\t", index_col=0)
    bed.join(expression, on="pid").to_csv(tmp_path / "y.bed", sep="\t", index=False)
    nominal = "QTLtools cis --vcf x.vcf.gz --bed y.bed.gz --nominal 1 --window 90000000"
    nominal += " --std-err --out theirs"
    for command in (
        ["plink2", "--bfile", config["genotypes"], "--extract", "snps", "--out", "x"]
        + ["--export", "vcf-4.2", "bgz", "id-paste=iid"],
        *map(str.split, ("tabix x.vcf.gz", "bgzip y.bed", "tabix y.bed.gz", nominal)),
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs = pd.read_csv(tmp_path / "theirs", sep=" ", header=None).set_index([0, 7])
    theirs = theirs.loc[list(zip(edges.gene, edges.snp, strict=True)), [13, 14, 11]]
    assert len(edges) > 50
    np.testing.assert_allclose(edges[["slope", "slope_se", "p_value"]], theirs, rtol=2e-3)
