"""An ambiguous or broken file gets our own message, with the place."""

import contextlib
import gzip
import re
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cggm import InputError
from cggm.readers import limits
from tests.support.helpers import (
    inputs,
    prepare,
)
from tests.support.spellings import SPELLINGS, substitute

CELL = r"(?<=^G00003\t)[^\t]+"
STRAY = st.sampled_from(
    [b"\t", b"\n", b"\r", b'"', b",", b";", b" ", b"#", b"\0", b"\xff", b"-", b"e", b"NA"]
) | st.binary(max_size=4)
PLACE = st.floats(0, 1) | st.floats(0, 0.03)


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
        ("genes.tsv", r"\A.*\n", "", "no header, and no gene IDs in column 4"),
        ("genotypes.fam", r"(?s).*", "", "it lists no samples"),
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


@pytest.mark.parametrize("limit", ["SAMPLES", "GENES", "SNPS", "LINE_BYTES", "TABLE_BYTES"])
def test_limits(folder, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    monkeypatch.setattr("cggm.readers.text.lines._BLOCK_BYTES", 100)
    with pytest.raises(InputError, match="more than 20 .*the limit"):
        prepare(inputs(folder), tmp_path)


@settings(max_examples=2 * settings().max_examples)
@given(
    spelling=st.sampled_from(
        [
            "commas",
            "spaces",
            "crlf",
            "transposed",
            "utf16",
            "gzip",
            "gct",
            "geo",
            "gtf",
            "annotation_bed",
            "phenotype_bed_6",
            "sample_map",
            "xlsx",
            "plink_covariates",
        ]
    ),
    victim=st.integers(0, 5),
    edits=st.lists(
        st.tuples(PLACE, st.sampled_from([0, 1, 7, 400, 10**9]), STRAY), min_size=1, max_size=3
    ),
)
def test_a_damaged_file_gives_a_study_or_our_own_error(
    clean, tmp_path_factory, spelling, victim, edits
):
    folder = shutil.copytree(clean, tmp_path_factory.mktemp("damage") / "in")
    config = inputs(folder, **SPELLINGS[spelling](folder) or {})
    files = [config.get(key) for key in ("expression", "covariates", "annotation", "sample_map")]
    path = folder / ([*files, "genotypes.bim", "genotypes.fam"][victim] or config["expression"])
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    for share, removed, stray in edits:
        at = int(share * len(data))
        data = data[:at] + stray + data[at + removed :]
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        study = prepare(config, folder / "out")
        assert np.isfinite(study.array("expression")).all() and study.genes.gene.is_unique
    shutil.rmtree(folder)
