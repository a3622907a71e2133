"""Files that other people's tools wrote, checked against pandas and plink2."""

import numpy as np
import pandas as pd
import pytest

from cggm import InputError
from cggm.readers.genotypes.reader import Genotypes
from cggm.readers.tables.annotation import read_annotation
from cggm.readers.tables.covariates import open_covariates, read_covariates
from cggm.readers.tables.expression import read_expression
from cggm.readers.tables.sample_map import read_sample_map
from cggm.settings.filesets import find_filesets
from tests.support.helpers import plink2, shared


def among(names):
    return lambda labels: len(set(labels) & set(names))


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("eqtl_catalogue/GEUVADIS_cqn.tsv", {}),
        ("matrixeqtl/GE.txt", {}),
        ("gct/downsampled.bam.gene_tpm.gct.gz", {"skiprows": 2, "usecols": [0, 2]}),
        ("geo/GSE19161_series_matrix.txt.gz", {"comment": "!"}),
    ],
)
def test_expression(name, how):
    path = shared("data", "formats", name)
    expected = pd.read_csv(path, sep="\t", index_col=0, float_precision="round_trip", **how)
    found = read_expression(path, among(expected.columns))
    assert (found.genes, found.layout.samples) == (list(expected.index), list(expected.columns))
    np.testing.assert_array_equal(found.values(list(range(expected.shape[1]))), expected)


@pytest.mark.parametrize(
    ("name", "turn"),
    [
        ("matrixeqtl/Covariates.txt", True),
        ("tensorqtl/GEUVADIS.445_samples.covariates.txt", True),
        ("tensorqtl/GEUVADIS.445_samples.GRCh38.20170504.maf01.filtered.nodup.chr18.psam", False),
        ("eqtl_catalogue/GEUVADIS_sample_metadata.tsv", False),
    ],
)
def test_covariates(name, turn):
    path = shared("data", "formats", name)
    expected = pd.read_csv(path, sep="\t", index_col=0, float_precision="round_trip")
    expected = expected.T if turn else expected
    layout = open_covariates(path, among(expected.index))
    assert layout.samples == list(expected.index)
    found = read_covariates(layout, list(range(len(expected))))
    assert {covariate.name: list(covariate.values) for covariate in found} == expected.to_dict(
        "list"
    )


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("matrixeqtl/geneloc.txt", ["geneid", "chr", "left", "right"]),
        ("matrixeqtl/snpsloc.txt", ["snpid", "chr", "pos", "pos"]),
        (
            "eqtl_catalogue/GEUVADIS_phenotype_metadata.tsv",
            ["phenotype_id", "chromosome", *["phenotype_pos"] * 2],
        ),
    ],
)
def test_positions(name, columns):
    path = shared("data", "formats", name)
    expected = pd.read_csv(path, sep="\t", dtype={columns[1]: str})[columns].to_numpy()
    found = read_annotation(path, list(expected[:, 0]))
    assert found[["gene", "chrom", "start", "end"]].to_numpy().tolist() == expected.tolist()


def test_sample_map():
    path = shared("data", "formats", "eqtl_catalogue/GEUVADIS_sample_metadata.tsv")
    expected = pd.read_csv(path, sep="\t", index_col=0).genotype_id
    assert read_sample_map(path, among(expected)) == expected.to_dict()


def test_genotypes_as_a_text_table_are_refused():
    with pytest.raises(InputError, match="SNP.txt is not a PLINK fileset"):
        find_filesets(str(shared("data", "formats", "matrixeqtl/SNP.txt")))


def test_plink2(tmp_path):
    prefix = shared("data", "formats", "plink2_pgenlibr") / "chr21_phase3_start"
    plink2(
        "--pfile",
        prefix,
        "vzs",
        "--max-alleles",
        2,
        "--export",
        "A-transpose",
        "--out",
        tmp_path / "x",
    )
    expected = pd.read_csv(tmp_path / "x.traw", sep="\t")
    genotypes = Genotypes(find_filesets(str(prefix)))
    variants = genotypes.variants()
    wanted = ~variants.effect_allele.str.contains(",").to_numpy()
    assert not wanted.all() and list(variants.other_allele[wanted]) == list(expected.COUNTED)
    assert list("0_" + genotypes.samples.iid) == list(expected.columns[6:])
    found = np.vstack(list(genotypes.decode(wanted, np.arange(len(genotypes.samples)))))
    np.testing.assert_array_equal(found, 2 - expected.iloc[:, 6:])
