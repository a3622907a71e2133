"""An ordinary file gives the fit the same study as a clean one."""

import numpy as np
import pandas as pd
import pytest

from cggm.study.prepared_study import Study
from cggm.study.qc.cis_signal import cis_signal_warnings
from tests.support.helpers import adjusted, analyse, inputs, prepare, table
from tests.support.spellings import SPELLINGS, substitute


def shared_chromosomes(study):
    """Genes × SNPs. A spelling may rename the chromosomes, but not move anything between them."""
    return np.equal.outer(*(study.frame(name).key.to_numpy(str) for name in ("genes", "snps")))


def same_study(config, out, result, names=None):
    """The study that these files give, which must hold what the fit took from the clean ones."""
    found, wanted = prepare(config, out), Study(result / "work/study")
    columns = {
        "genes": ["gene", "start", "end", "sd"],
        "snps": ["snp", "position", "effect_allele", "other_allele", "frequency", "sd"],
    }
    for name, compared in columns.items():
        ours, theirs = (study.frame(name)[compared] for study in (found, wanted))
        pd.testing.assert_frame_equal(ours.replace(names or {}), theirs, rtol=1e-3, atol=1e-5)
    assert np.array_equal(shared_chromosomes(found), shared_chromosomes(wanted))
    # The samples are in the order of their IDs, which a spelling may change.
    for values in (adjusted, lambda study: study.array("expression")):
        ours, theirs = (values(study).T @ study.array("expression") for study in (found, wanted))
        np.testing.assert_allclose(ours, theirs, atol=1e-2)
    return found


@pytest.mark.parametrize("name", SPELLINGS)
def test_same_study(name, folder, result, tmp_path):
    study = same_study(inputs(folder, **SPELLINGS[name](folder) or {}), tmp_path, result)
    said = {
        "r_prefix": "R's",
        "r_dots": "R's",
        "a_row_of_totals": "Total",
        "sample_ids_in_another_case": "case",
        "code_page": "Windows-1252",
        "repeated_gene_ids": "most variable",
        "collinear_covariates": "site=x, plate, one",
    }
    warnings = study.info.warnings + cis_signal_warnings(study, 1_000_000)
    assert bool(warnings) == (name in said) and all(said[name] in warning for warning in warnings)


@pytest.mark.parametrize("name", [".", "rs1"])
def test_missing_or_repeated_variant_ids(name, folder, small, result, tmp_path):
    substitute(folder / "genotypes.bim", r"snp\d+", name)
    prefix = "" if name == "." else "rs1_"
    names = {f"{prefix}{s.chrom}:{s.position}:A:G": s.snp for s in small.snps.itertuples()}
    same_study(inputs(folder), tmp_path, result, names)


@pytest.mark.parametrize(("ours", "theirs"), [(".7", ""), ("", ".7"), (".7", ".12")])
def test_ensembl_versions(ours, theirs, folder, small, result, tmp_path):
    substitute(folder / "expression.tsv", r"^G\d+", rf"ENS\g<0>{ours}")
    substitute(folder / "genes.tsv", r"^G\d+", rf"ENS\g<0>{theirs}")
    names = {f"ENS{gene}{ours}": gene for gene in small.genes.gene_id}
    same_study(inputs(folder), tmp_path, result, names)


def test_a_snp_at_position_0_is_neither_cis_nor_trans(folder, result, tmp_path):
    snp = table(result, "snp_edges").snp[0]
    substitute(folder / "genotypes.bim", rf"{snp}\t0\t\d+", f"{snp}\t0\t0")
    edges = table(analyse(inputs(folder), tmp_path / "out"), "snp_edges")
    assert np.array_equal(edges.kind == "unknown", edges.snp == snp) and snp in set(edges.snp)
