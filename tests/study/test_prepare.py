"""Preparing a study: its matrices, what it drops, and its warnings."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from bed_reader import open_bed, to_bed
from scipy.stats import norm

from cggm import InputError
from cggm._util.text import spreadsheet_safe
from cggm.export.tables import write_dropped
from cggm.stats.residuals import subset_basis
from cggm.study.dropped import count_reasons
from cggm.study.prepared_study import Study
from tests.support.helpers import adjusted, inputs, prepare
from tests.support.spellings import substitute, write_pgen


def expression_of(folder):
    return pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0)


@pytest.mark.parametrize("transform", ["none", "log2", "rank_normal"])
@pytest.mark.parametrize("standardize", [True, False])
def test_matrices_are_least_squares_residuals(folder, tmp_path, transform, standardize):
    expression = expression_of(folder).abs()
    expression.iloc[0, 3] = np.nan
    expression.iloc[:, ::-1].to_csv(folder / "expression.tsv", sep="\t")
    study = prepare(
        inputs(folder, adjust={"transform": transform, "standardize": standardize}), tmp_path
    )

    bed = open_bed(folder / "genotypes.bed")
    x = pd.DataFrame(bed.read(dtype="float64"), columns=bed.sid)[study.snps.snp]
    y = np.log2(expression.T + 1) if transform == "log2" else expression.T
    np.testing.assert_allclose(study.genes.variance, y.var(ddof=0))
    np.testing.assert_allclose(study.snps.frequency, x.mean() / 2)
    if transform == "rank_normal":
        y = y.apply(lambda gene: norm.ppf((gene.rank() - 0.5) / gene.count()))
    batch = pd.read_csv(folder / "covariates.tsv", sep="\t").batch
    x = x.fillna(x.mean()).to_numpy()
    y = y.fillna(y.groupby(batch.to_numpy()).transform("mean")).to_numpy()
    design = pd.get_dummies(batch).to_numpy(float)
    for raw, prepared in ((x, adjusted(study)), (y, study.array("expression"))):
        residual = raw - design @ np.linalg.lstsq(design, raw, rcond=None)[0]
        np.testing.assert_allclose(
            prepared, residual / (residual.std(0) if standardize else 1), atol=1e-8
        )


def test_everything_dropped_has_its_reason(folder, tmp_path):
    bed = open_bed(folder / "genotypes.bed")
    calls, properties = bed.read(), dict(bed.properties)
    batch = pd.read_csv(folder / "covariates.tsv", sep="\t").batch
    calls[:, 0] = np.arange(61) % 3
    calls[:, 1], calls[:, 2], calls[:, 3] = calls[:, 0], 2 - calls[:, 0], 1
    calls[:20, 4], calls[:, 5], calls[:, 6] = np.nan, np.arange(61) < 2, batch == "A"
    to_bed(folder / "new.bed", calls, properties=properties)
    expression = expression_of(folder).rename(columns={"S0061": "stranger"})
    expression.iloc[0], expression.iloc[2, :30] = 7.1, np.nan
    expression.iloc[1] /= 1000
    expression.to_csv(folder / "expression.tsv", sep="\t")
    rules = {"chromosomes": ["chr1", 2], "top_genes": 20, "min_variance": 0.01}
    study = prepare(inputs(folder, genotypes=str(folder / "new.bed"), filter=rules), tmp_path)

    reasons = study.dropped.set_index("id").reason
    expected = {
        "S0061": "no expression",
        "stranger": "no genotypes",
        "G00001": "constant",
        "G00002": "min_variance",
        "G00003": "missing",
        expression.iloc[3:, :60].var(axis=1).idxmin(): "top_genes",
        "snp00002": "proxy of snp00001",
        "snp00003": "proxy of snp00001",
        "snp00004": "monomorphic",
        "snp00005": "missing",
        "snp00006": "min_maf",
        "snp00007": "covariates",
        "snp00150": "chromosomes",
    }
    assert {name: words for name, words in expected.items() if words not in reasons[name]} == {}
    assert list(study.proxies_of(np.array([0])).snp) == ["snp00002", "snp00003"]
    lost = study.dropped.kind.value_counts()
    assert (study.info.snps + lost.snp, study.info.genes + lost.gene) == (150, 24)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"filter": {"min_variance": 1e6}}, "no gene is left.*24 variance below"),
        ({"filter": {"min_maf": 0.5, "max_missing": 0, "chromosomes": 1}}, "no SNP is left"),
        ({"filter": {"chromosomes": ["Z"]}}, "no SNP is on Z.*have 1, 2"),
    ],
)
def test_filters_that_leave_nothing(clean, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        prepare(inputs(clean, **change), tmp_path)
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("expression.tsv", r"-?\d+\.\d+", lambda m: str(round(2 ** float(m[0]))), "raw counts"),
        ("expression.tsv", r"-?\d+\.\d+", lambda m: f"{2 ** float(m[0]):.3f}", "unlogged"),
        ("expression.tsv", "G00003", "2-Sep", "look like dates.*2-Sep"),
        ("expression.tsv", r"S00([3-6]\d)", r"rna\1", "only 29.*'rna30'.*'S0001'"),
        ("covariates.tsv", r"S0003\t.", "S0003\tNA", r"missing values in batch \(1\)"),
        ("covariates.tsv", r"S0003\t.\n", "", "only 60"),
        ("genes.tsv", r"^G000[01]", "H", "only 5 of 24 genes"),
        ("genes.tsv", r"(?<=^G\d{5}\t)", "NC_", "shares no chromosome.*'NC_1'.*'1'"),
    ],
)
def test_warnings(folder, tmp_path, file, pattern, replacement, message):
    substitute(folder / file, pattern, replacement)
    (warning,) = prepare(inputs(folder), tmp_path).info.warnings
    assert re.search(f"{file}.*{message}", warning)


def test_dosages_keep_their_fractions(folder, tmp_path):
    dosages = open_bed(folder / "genotypes.bed").read() * 0.8 + 0.13
    config = inputs(folder, genotypes=write_pgen(folder, "two", dosages=dosages), covariates=None)
    study = prepare(config | {"adjust": {"standardize": False}}, tmp_path)
    expected = dosages[:, [int(name[3:]) - 1 for name in study.snps.snp]]
    np.testing.assert_allclose(
        adjusted(study), np.nan_to_num(expected - np.nanmean(expected, 0)), atol=1e-4
    )


def test_dropped_is_written_and_counted_as_a_frame_would_be(tmp_path):
    ids = ["rs1", "=1+1", " -x", "-1", 'a"b', "a\tb\n", "é\u2028", "\xa0@x", "", "a,b", "\x7f"]
    frame = pd.DataFrame({"kind": "snp", "id": ids, "reason": [f"like: {k}" for k in ids]})
    batches = pa.Table.from_pandas(frame).to_batches(2)
    write_dropped(batches, tmp_path / "dropped.tsv")
    expected = frame.map(spreadsheet_safe).to_csv(sep="\t", index=False, lineterminator="\n")
    assert (tmp_path / "dropped.tsv").read_bytes() == expected.encode()
    assert count_reasons(batches) == [("snp", "like", len(ids), ids[:3])]


def test_chosen_snps_are_rows_of_the_whole_table(result):
    study, rows = Study(result / "work/study"), np.array([7, 0, 7, 3])
    assert study.snps_at(rows).equals(study.snps.iloc[rows].reset_index(drop=True))
    assert study.snps_at(rows[:0]).empty


@pytest.mark.parametrize("samples", ["all", "permuted", "half", "transformed"])
def test_a_scan_sees_the_products_of_the_adjusted_genotypes(clean, tmp_path, samples):
    study, random = prepare(inputs(clean), tmp_path), np.random.default_rng(0)
    n, snps, basis = study.info.samples, np.arange(study.info.snps), study.array("basis")
    if samples == "all":
        genotypes = study.genotypes()
    elif samples == "half":
        chosen = np.arange(0, n, 2)
        genotypes, n = study.genotypes_of(chosen, subset_basis(basis, chosen), map), len(chosen)
    else:
        order = random.permutation(n) if samples == "permuted" else random.normal(size=(n, n))
        genotypes = study.genotypes_of(order, basis, map)
    residual, adjusted = random.standard_normal((5, n)), np.zeros((len(snps), n))
    genotypes.fill(adjusted, snps)
    rows, fill = genotypes.for_scan(residual)
    stored = np.zeros((len(snps), rows.shape[1]))
    fill(stored, snps)
    np.testing.assert_allclose(stored @ rows.T, adjusted @ residual.T, atol=1e-10)


def test_the_default_filters_keep_the_same_genes_in_any_units(folder, tmp_path):
    expression = expression_of(folder)
    (expression / 1e4).to_csv(folder / "expression.tsv", sep="\t")
    assert list(prepare(inputs(folder), tmp_path).genes.gene) == list(expression.index)
