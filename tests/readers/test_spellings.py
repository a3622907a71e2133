"""An ordinary file gives the same edges as a clean one."""

import numpy as np
import pandas as pd
import pytest

from tests.support.helpers import analyse, inputs, summary, table
from tests.support.spellings import SPELLINGS, substitute


def same_edges(out, expected, names=None, ignore=("chrom",)):
    for name in ("network_edges", "snp_edges"):
        found, wanted = (
            table(o, name).drop(columns=list(ignore), errors="ignore") for o in (out, expected)
        )
        assert len(wanted) > 20
        pd.testing.assert_frame_equal(found.replace(names or {}), wanted, rtol=1e-3, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", SPELLINGS)
def test_same_edges(name, folder, result, tmp_path):
    changes = SPELLINGS[name](folder) or {}
    out = analyse(inputs(folder, **changes), tmp_path / "out")
    same_edges(out, result)
    said = {
        "r_prefix": "R's",
        "r_dots": "R's",
        "a_row_of_totals": "Total",
        "sample_ids_in_another_case": "case",
        "code_page": "Windows-1252",
        "repeated_gene_ids": "most variable",
        "collinear_covariates": "site=x, plate, one",
    }
    warnings = summary(out)["warnings"]
    assert bool(warnings) == (name in said) and all(said[name] in warning for warning in warnings)


@pytest.mark.parametrize("name", [".", "rs1"])
def test_missing_or_repeated_variant_ids(name, folder, small, result, tmp_path):
    substitute(folder / "genotypes.bim", r"snp\d+", name)
    prefix = "" if name == "." else "rs1_"
    names = {f"{prefix}{s.chrom}:{s.position}:A:G": s.snp for s in small.snps.itertuples()}
    same_edges(analyse(inputs(folder), tmp_path / "out"), result, names)


@pytest.mark.parametrize(("ours", "theirs"), [(".7", ""), ("", ".7"), (".7", ".12")])
def test_ensembl_versions(ours, theirs, folder, small, result, tmp_path):
    substitute(folder / "expression.tsv", r"^G\d+", rf"ENS\g<0>{ours}")
    substitute(folder / "genes.tsv", r"^G\d+", rf"ENS\g<0>{theirs}")
    names = {f"ENS{gene}{ours}": gene for gene in small.genes.gene_id}
    same_edges(analyse(inputs(folder), tmp_path / "out"), result, names)


def test_a_snp_at_position_0_is_neither_cis_nor_trans(folder, result, tmp_path):
    snp = table(result, "snp_edges").snp[0]
    substitute(folder / "genotypes.bim", rf"{snp}\t0\t\d+", f"{snp}\t0\t0")
    edges = table(analyse(inputs(folder), tmp_path / "out"), "snp_edges")
    assert np.array_equal(edges.kind == "unknown", edges.snp == snp) and snp in set(edges.snp)
