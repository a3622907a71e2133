"""An ambiguous or broken file gets our own message, with the place; a doubtful one, a warning."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from helpers import adjusted, inputs, prepare, snakemake
from spellings import SPELLINGS, frame, save, substitute, write_bed, write_pgen

from cggm import InputError
from cggm.readers import limits
from cggm.settings.filesets import find_filesets

CELL = r"(?<=^G00003\t)[^\t]+"


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("expression.tsv", CELL, "1.2.3", r"line 4, column 2 \(S0001\): '1.2.3' is not a number"),
        ("expression.tsv", CELL, "-Inf", "line 4, column 2.*infinite"),
        ("expression.tsv", CELL, "1e999", "line 4, column 2.*infinite"),
        ("expression.tsv", CELL, "1e200", "G00003.*too large"),
        ("expression.tsv", CELL, "1,234", "line 4, column 2.*one decimal mark"),
        (
            "expression.tsv",
            r"(\d+)\.(\d{3})\d*|\d+\.\d+",
            lambda m: f"1,{m[2]}" if m[2] else "5",
            "thousands",
        ),
        ("expression.tsv", CELL, '"5', "line 4: a quote"),
        ("expression.tsv", CELL, "5\0", "line 4: binary"),
        ("expression.tsv", CELL + r"\t", "", "line 4: 61 fields, but the header has 62"),
        ("expression.tsv", CELL, "1\t2", "line 4: 63 fields"),
        ("expression.tsv", r"(\t[^\t]+){9}\Z", "", "line 25.*cut short"),
        ("expression.tsv", "S0002", "S0001", "column 3.*'S0001' is repeated"),
        (
            "expression.tsv",
            r"S(\d{4})",
            r"rna\1",
            "'rna0001'.*genotypes.fam has 'S0001'.*sample_map",
        ),
        (
            "expression.tsv",
            r"S00([1-9]\d|0[6-9])",
            r"rna\1",
            "only 5.*too few samples.*'rna06'.*'S0001'",
        ),
        ("expression.tsv", r"(?s).*", "", "no table"),
        ("expression.tsv", r"(?s)\n.*", "", "no rows"),
        ("expression.tsv", r"\A", "#1.2\n30\t61\n", "line 2.*promises 30 rows"),
        ("expression.tsv", r"\A", "!series_matrix_table_begin\n", "cut short"),
        (
            "covariates.tsv",
            r"\t[AB]$",
            lambda m: "\t4o" if m.start() < 25 else "\t41",
            "line 2, column 2.*'4o'",
        ),
        (
            "covariates.tsv",
            r"(S\d+)\t[AB]$",
            r"\1\tlot\1",
            "61 categories, too many for 61 samples",
        ),
        ("covariates.tsv", "S0002", "S0001", "line 3.*repeated"),
        ("genes.tsv", "chrom", "place", "line 1: no chromosome column"),
        ("genes.tsv", r"(?<=^G00003\t\d\t)\d+", "12.5", "line 4, column 3.*not a position"),
        ("genotypes.fam", "S0002 S0002", "S0001 S0001", "repeated"),
        ("genotypes.fam", "S0002 S0002", "S0002", "line 2: 5 fields"),
        ("genotypes.bim", r"snp00003\t0\t\d+", "snp00003\t0\tx", "line 3: the position 'x'"),
    ],
)
def test_the_message_names_the_file_and_the_place(
    folder, tmp_path, file, pattern, replacement, message
):
    substitute(folder / file, pattern, replacement)
    with pytest.raises(InputError, match=f"{re.escape(str(folder / file))}.*{message}"):
        prepare(inputs(folder), tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda bed: bed[:-1], "2,402 bytes.*need 2,403"),
        (lambda bed: bed + bytes(16), "2,419 bytes"),
        (lambda bed: b"chr" + bed[3:], "not a PLINK 1"),
        (lambda bed: b"\x6c\x1b\x00" + bed[3:], "sample-major"),
    ],
)
def test_a_wrong_bed_is_refused(folder, tmp_path, change, message):
    bed = folder / "genotypes.bed"
    bed.write_bytes(change(bed.read_bytes()))
    with pytest.raises(InputError, match=message):
        prepare(inputs(folder), tmp_path)


@pytest.mark.parametrize("ending", ["pgen", "pvar", "psam"])
def test_a_plink2_file_cut_short_is_refused(folder, tmp_path, ending):
    prefix, file = write_pgen(folder, "two"), folder / f"two.{ending}"
    data = file.read_bytes()
    file.write_bytes(data[:-200] if ending == "pgen" else b"".join(data.splitlines(True)[:-2]))
    with pytest.raises(InputError, match="two.pgen: damaged"):
        prepare(inputs(folder, genotypes=prefix), tmp_path)


@pytest.mark.parametrize(
    ("ending", "export"),
    [(".vcf.gz", "vcf bgz id-paste=iid"), (".bgen", "bgen-1.2 ref-first"), (".ped", "ped")],
)
def test_other_formats_get_a_command_that_converts_them(folder, tmp_path, ending, export):
    prefix = folder / "other; format"
    (folder / f"{prefix.name}{ending}").touch()
    with pytest.raises(InputError, match="plink2 .* --make-pgen"):
        find_filesets(str(prefix))
    if not shutil.which("plink2"):
        pytest.skip("needs plink2 to try the command")
    subprocess.run(
        ["plink2", "--bfile", folder / "genotypes", "--export", *export.split(), "--out", prefix],
        check=True,
    )
    with pytest.raises(InputError) as refusal:
        find_filesets(f"{prefix}{ending}")
    subprocess.run(shlex.split(str(refusal.value).splitlines()[-1]), check=True)
    converted, original = (
        prepare(inputs(folder, genotypes=str(prefix)), tmp_path / "a"),
        prepare(inputs(folder), tmp_path / "b"),
    )
    flips = np.where(converted.snps.effect_allele == original.snps.effect_allele, 1, -1)
    np.testing.assert_allclose(adjusted(converted) * flips, adjusted(original), atol=1e-9)


@pytest.mark.parametrize("limit", ["SAMPLES", "GENES", "SNPS", "LINE_BYTES", "TABLE_BYTES"])
def test_limits(folder, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    monkeypatch.setattr("cggm.readers.text.lines._BLOCK", 100)
    with pytest.raises(InputError, match="more than 20 .*the limit"):
        prepare(inputs(folder), tmp_path)


def test_more_covariates_than_samples(folder, tmp_path):
    with pytest.raises(InputError, match="principal components are 61, too many for 61 samples"):
        prepare(inputs(folder, adjust={"genotype_pcs": 30, "expression_pcs": 30}), tmp_path)
    table = frame(folder, "covariates.tsv")
    save(
        table.join(pd.DataFrame(np.random.default_rng(0).random((61, 70)))),
        folder,
        "covariates.tsv",
    )
    with pytest.raises(InputError, match="71 covariate columns, too many for 61 samples"):
        prepare(inputs(folder), tmp_path)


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


def test_samples_missing_from_one_fileset_are_dropped(folder, tmp_path):
    parts = [
        write_bed(folder, "a", snps=slice(70)),
        write_bed(folder, "b", slice(1, None), slice(70, None)),
    ]
    study = prepare(inputs(folder, genotypes=parts), tmp_path)
    assert ["sample", "S0001", "not in every genotype fileset"] in study.dropped.to_numpy().tolist()


def test_dosages_keep_their_fractions(folder, tmp_path):
    dosages = open_bed(folder / "genotypes.bed").read() * 0.8 + 0.13
    config = inputs(folder, genotypes=write_pgen(folder, "two", dosages=dosages), covariates=None)
    study = prepare(config | {"adjust": {"standardize": False}}, tmp_path)
    expected = dosages[:, [int(name[3:]) - 1 for name in study.snps.snp]]
    np.testing.assert_allclose(
        adjusted(study), np.nan_to_num(expected - np.nanmean(expected, 0)), atol=1e-4
    )


@pytest.mark.parametrize("setting", ["genotype_pcs", "expression_pcs"])
def test_principal_components_are_those_of_an_svd(clean, tmp_path, setting):
    plain = prepare(inputs(clean), tmp_path / "a")
    source = adjusted(plain) if setting == "genotype_pcs" else plain.array("expression")
    top = np.linalg.svd(source)[0][:, :3]
    expected = plain.array("expression") - top @ (top.T @ plain.array("expression"))
    found = prepare(inputs(clean, adjust={setting: 3}), tmp_path / "b").array("expression")
    np.testing.assert_allclose(found, expected / expected.std(0), atol=1e-8)


def test_a_mistake_in_ids_shows_before_genotypes_are_read(folder, tmp_path):
    substitute(folder / "expression.tsv", r"S(\d{4})", r"rna\1")
    (folder / "genotypes.bim").write_text("not read yet")
    printed = snakemake(tmp_path, config=inputs(folder), ok=False)
    assert "'rna0001'" in printed.splitlines()[-1] and "Traceback" not in printed
    assert [path.name for path in (tmp_path / "results").rglob("*.*")] == ["prepare.log"]
