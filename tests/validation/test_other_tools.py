"""Real studies as other tools give them, and those tools' own results."""

import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.helpers import analyse, plink2, real, summary, table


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


@pytest.mark.parametrize(
    ("package", "vcf", "expression", "covariates", "samples"),
    [
        (
            "qtltools",
            ["genotypes.chr22.vcf.gz"],
            "genes.50percent.chr22.bed.gz",
            "genes.covariates.pc50.txt.gz",
            358,
        ),
        (
            "qtltools",
            ["genotypes.chr22.vcf.gz"],
            "genes.simulated.chr22.bed.gz",
            "genes.covariates.pc50.txt.gz",
            358,
        ),
        (
            "fastqtl",
            ["genotypes.vcf.gz", "dosage=DS"],
            "phenotypes.bed.gz",
            "covariates.txt.gz",
            373,
        ),
    ],
)
def test_debians_examples_run_unedited(tmp_path, package, vcf, expression, covariates, samples):
    archive = Path("/usr/share/doc", package, "examples/examples.tar.xz")
    if not archive.exists():
        pytest.skip("needs Debian's qtltools-example and fastqtl-doc")
    with tarfile.open(archive) as files:
        for name in (vcf[0], expression, covariates):
            member = next(m for m in files if Path(m.name).name == name)
            (tmp_path / name).write_bytes(files.extractfile(member).read())
    plink2("--vcf", tmp_path / vcf[0], *vcf[1:], "--make-pgen", "--out", tmp_path / "genotypes")
    names = {"genotypes": "genotypes", "expression": expression, "covariates": covariates}
    config = {key: str(tmp_path / name) for key, name in names.items()}
    found = summary(analyse(config | {"adjust": {"transform": "rank_normal"}}, tmp_path / "out"))
    assert found["converged"] and found["samples"] == samples
    # One of FastQTL's samples keeps 2.8 times the usual spread after its covariates.
    assert ["HG00362" in text for text in found["warnings"]] == [True] * (package == "fastqtl")
    assert found["cis_edges"] + found["trans_edges"] == found["snp_edges"]
    if "simulated" not in expression:
        assert found["cis_edges"] > 0.25 * found["snp_edges"]  # by chance, about 0.06
