"""Matching samples across files, with and without a sample map."""

import numpy as np
import pytest

from cggm import InputError
from cggm.readers.tables.expression import read_expression
from cggm.readers.tables.sample_map import read_sample_map
from tests.support.helpers import inputs, prepare
from tests.support.spellings import SPELLINGS, frame, save, substitute, write_bed
from tests.support.workflow import snakemake


def test_ids_that_r_would_confuse_are_refused(folder, tmp_path):
    SPELLINGS["r_dots"](folder)
    substitute(folder / "genotypes.fam", "GTEX-002F", "GTEX+001F")
    with pytest.raises(InputError, match="'GTEX.001F' could be any of 'GTEX-001F', 'GTEX\\+001F'"):
        prepare(inputs(folder), tmp_path)


def test_row_numbers_do_not_pass_for_numeric_sample_ids(folder, tmp_path):
    substitute(folder / "genotypes.fam", r"S0*(\d+)", r"\1")
    table = frame(folder, "expression.tsv").set_index("gene_id").T.reset_index(names="sample")
    table["sample"] = table["sample"].str.lstrip("S0")
    save(table[::-1].set_axis(range(1, 62)), folder, "expression.tsv", index=True)
    study = prepare(inputs(folder, covariates=None), tmp_path)
    expected = table.sort_values("sample").G00001.astype(float)
    assert np.corrcoef(study.array("expression")[:, 0], expected)[0, 1] == pytest.approx(1)


def test_samples_missing_from_one_fileset_are_dropped(folder, tmp_path):
    parts = [
        write_bed(folder, "a", snps=slice(70)),
        write_bed(folder, "b", slice(1, None), slice(70, None)),
    ]
    study = prepare(inputs(folder, genotypes=parts), tmp_path)
    assert ["sample", "S0001", "not in every genotype fileset"] in study.dropped.to_numpy().tolist()


def test_a_mistake_in_ids_shows_before_genotypes_are_read(folder, tmp_path):
    substitute(folder / "expression.tsv", r"S(\d{4})", r"rna\1")
    (folder / "genotypes.bim").write_text("not read yet")
    printed = snakemake(tmp_path, config=inputs(folder), ok=False)
    assert "'rna0001'" in printed.splitlines()[-1] and "Traceback" not in printed
    written = [path for path in (tmp_path / "results").rglob("*.*") if "kernels" not in str(path)]
    assert [path.name for path in written] == ["prepare.log"]


def count_samples(labels):
    return len(set(labels) & {"S1", "S2", "S3"})


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("sample_id participant_id\n", "r{k} S{k}"),
        ("SAMPID tissue SUBJID\n", "r{k} liver S{k}"),
        ("sample_id rna\n", "S{k} r{k}"),
        ("tissue donor library\n", "liver S{k} r{k}"),
        (",rna,dna\n", "{k},r{k},S{k}"),
        ("", "r{k} S{k}"),
        ("", "S{k} S{k} r{k}"),
    ],
)
def test_a_maps_columns_are_told_by_their_ids(write, header, row):
    path = write(header + "".join(row.format(k=k) + "\n" for k in (1, 2, 3)))
    assert read_sample_map(path, count_samples) == {"r1": "S1", "r2": "S2", "r3": "S3"}


def test_a_map_that_corrects_swapped_labels_keeps_its_order(write):
    mapping = read_sample_map(write("S1 S2\nS2 S3\nS9 S1\n"), count_samples)
    assert mapping == {"S2": "S1", "S3": "S2", "S1": "S9"}


@pytest.mark.parametrize(
    "text",
    [
        "Geneid Chr Start End Strand Length gc x/1.bam x/2.bam\ng 1;1 1;5 3;9 +;+ 8 0.4 5 6\n",
        "FID IID A B\n0 x/1.bam 1 2\n0 x/2.bam 3 4\n",
    ],
)
def test_unmatched_samples_are_shown(write, text):
    with pytest.raises(InputError, match="has 'x/1.bam', 'x/2.bam'"):
        read_expression(write(text), count_samples)
