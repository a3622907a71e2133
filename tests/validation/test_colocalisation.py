"""Colocalisation, with causes planted in real genotypes and with a real GWAS."""

import shutil
import subprocess
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import open_bed
from scipy.stats import zscore

from tests.support.helpers import analyse, shared, summary, table
from tests.support.stages import run_jobs
from tests.validation.measures.real_studies import geuvadis, read_expression
from tests.validation.measures.shared_studies import run_study
from tests.validation.table import share

pytestmark = pytest.mark.rates("Colocalisation")

COLOC = """
d <- read.delim('regions.tsv')
for (r in split(d, d$signal)) {
  one <- list(beta = r$slope, varbeta = r$slope_se^2, sdY = r$sd[1], type = 'quant')
  two <- list(beta = r$beta, varbeta = r$standard_error^2, sdY = 1, type = 'quant')
  one$snp <- two$snp <- r$variant_id
  invisible(capture.output(found <- coloc::coloc.abf(one, two)$summary))
  cat(found[['PP.H4.abf']], '')
}
"""


@pytest.fixture(scope="module")
def runs(tool, tmp_path_factory):
    folders = [tmp_path_factory.mktemp("gwas") for _ in range(5)]
    for seed, folder in enumerate(folders):
        tool("gwas").make(folder, seed)
        run_study(folder, penalty={}, confidence={"permutations": 0})  # no signal depends on them
        shutil.copy(folder / "results/tables/colocalisation.tsv", folder / "whole.tsv")
    return folders


def gwas_of(folder):
    """Its rows by our names, with the effects of the alleles that we count."""
    bed = open_bed(folder / "genotypes.bed")
    gwas = pd.read_csv(folder / "gwas.tsv.gz", sep="\t")
    k = gwas.variant_id.str[1:].astype(int)
    is_ours = gwas.effect_allele == bed.allele_1[k]
    return gwas.assign(beta=gwas.beta.where(is_ours, -gwas.beta)).set_axis(bed.sid[k])


def data_of(folder):
    bed, y = open_bed(folder / "genotypes.bed"), read_expression(folder / "expression.tsv").T
    calls = bed.read(dtype="float64")
    calls = np.where(np.isnan(calls), np.nanmean(calls, 0), calls)
    return pd.DataFrame(calls, bed.iid, bed.sid), y.loc[bed.iid]


@pytest.mark.parametrize(("kept", "least_true"), [(1, 38), (0.2, 30), (0.05, 0)])
def test_shared_causes_are_found(tool, runs, report, kept, least_true):
    for folder in runs:
        some = pd.read_csv(folder / "gwas.tsv.gz", sep="\t").sample(frac=kept, random_state=0)
        some.to_csv(folder / "some.tsv", sep="\t", index=False)
        settings = yaml.safe_load((folder / "study.yaml").read_text()) | {"gwas": {"a": "some.tsv"}}
        with chdir(folder):
            run_jobs(settings, folder / "results", "read_gwas_1", "colocalise")
    n = pd.DataFrame(map(tool("gwas").judge, runs)).sum()
    rows = pd.concat(table(folder / "results", "colocalisation") for folder in runs)
    found = (
        f"{share(n.true, n.planted)}; {n.false} false; {rows.pp_shared.isna().mean():.0%} untested"
    )
    report(f"With {kept:.0%} of the GWAS's variants", found)
    assert n.true >= least_true and n.false <= 3


def test_directions_are_those_of_the_planted_causes(runs, report):
    right = []
    for folder in runs:
        (x, y), gwas = data_of(folder), gwas_of(folder)
        rows = pd.read_csv(folder / "whole.tsv", sep="\t").query("pp_shared >= 0.8")
        truth = pd.read_csv(folder / "truth.tsv", sep="\t")
        for row in rows.merge(truth[truth.r2 >= 0.99]).itertuples():
            causes = [row.snp, *set(truth.snp[truth.gene == row.gene]) - {row.snp}]
            slope = np.linalg.lstsq(x[causes] - x[causes].mean(), y[row.gene], rcond=None)[0][0]
            on_trait = gwas.beta[row.gwas_snp] * x[row.gwas_snp].corr(x[row.snp])
            right.append(row.direction == np.sign(slope * on_trait))
    report("Right directions", share(sum(right), len(right)))
    assert len(right) >= 38 and all(right)


def test_with_one_signal_the_probabilities_are_colocs(runs, report):
    load = ["Rscript", "-e", "library(coloc)"]
    if not shutil.which("Rscript") or subprocess.run(load, capture_output=True).returncode:
        pytest.skip("needs R and coloc")
    ours, theirs = [], []
    for folder in runs:
        (x, y), gwas, regions = data_of(folder), gwas_of(folder), []
        rows = pd.read_csv(folder / "whole.tsv", sep="\t").drop_duplicates("gene", keep=False)
        rows = rows[rows.pp_shared.notna() & rows.gene.notna()].sort_values("signal")
        bed = open_bed(folder / "genotypes.bed")
        for row in rows.itertuples():
            centre = bed.bp_position[bed.sid == row.lead_snp][0]
            near = gwas[(gwas.base_pair_location - centre).abs() <= 300_000]
            calls, gene = x[near.index].to_numpy(), y[row.gene].to_numpy()
            r, unit = zscore(gene) @ zscore(calls) / len(gene), gene.std() / calls.std(0)
            errors = unit * np.sqrt((1 - r**2) / (len(y) - 2))
            own = {"slope": r * unit, "slope_se": errors, "sd": y[row.gene].std()}
            regions.append(near.assign(signal=row.signal, **own))
        pd.concat(regions).to_csv(folder / "regions.tsv", sep="\t", index=False)
        command = ["Rscript", "-e", COLOC]
        theirs += subprocess.run(
            command, cwd=folder, capture_output=True, check=True
        ).stdout.split()
        ours += rows.pp_shared.tolist()
    ours, theirs = np.array(ours), np.array(theirs, float)
    gaps, is_same = np.abs(ours - theirs), (ours >= 0.8) == (theirs >= 0.8)
    report("Genes with one signal and coloc.abf's verdict", share(is_same.sum(), len(ours)))
    report("Those within 0.1 of its probability", share((gaps <= 0.1).sum(), len(ours)))
    report("The mean gap", f"{gaps.mean():.3f}")
    assert is_same.mean() >= 0.98 and gaps.mean() <= 0.03 and np.corrcoef(ours, theirs)[0, 1] > 0.97


@pytest.mark.parametrize("covariates", [53, 3])
def test_height_colocalises_with_cbx6(tmp_path, report, covariates):
    """The first three covariates are components of the genotypes, and the rest of expression."""
    config = geuvadis(gwas={"height": str(shared("data", "gwas", "ukb_height_chr22.fastGWA.gz"))})
    given = pd.read_csv(config["covariates"], sep="\t", index_col=0)
    given.iloc[:, :covariates].to_csv(tmp_path / "covariates.tsv", sep="\t")
    out = analyse(config | {"covariates": str(tmp_path / "covariates.tsv")}, tmp_path / "out")
    rows, counts = table(out, "colocalisation"), summary(out)["gwas"]["height"]
    found, study = rows[rows.pp_shared >= 0.8], f"Height, {covariates} covariates"
    names = found.symbol.where(found.symbol != "", found.gene)
    report(f"{study}: signals tested", share(counts["tested"], len(rows)))
    report(f"{study}: genes at {counts['hits']} hits", ", ".join(names))
    report(f"{study}: CBX6", f"{found.pp_shared[names == 'CBX6'].max():.3f}")
    assert "CBX6" in set(names) and summary(out)["warnings"] == []
