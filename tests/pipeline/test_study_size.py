"""A study's size, from its files."""

import bz2
import gzip
import lzma
import sys

import numpy as np
import pandas as pd
import pytest
import zstandard

from cggm.pipeline.plan import Plan
from cggm.pipeline.study_size import StudySize
from cggm.settings.resolve import resolve

GENOTYPED, PROFILED, SNPS, GENES = 100_000, 50, 8, 700
TABLE = pd.DataFrame(
    np.random.default_rng(0).integers(0, 999, (GENES, PROFILED)) / 10,
    pd.Index([f"gene{k}" for k in range(GENES)], name="id"),
    [f"P{k}" for k in range(PROFILED)],
)
SPELLINGS = {
    "plain": lambda table: table.to_csv(sep="\t").encode(),
    "gzip": lambda table: gzip.compress(table.to_csv().encode()),
    "bzip2": lambda table: bz2.compress(table.to_csv(sep=";", decimal=",").encode()),
    "xz": lambda table: lzma.compress(table.to_csv(sep=" ", index_label=False).encode()),
    "zstd": lambda table: zstandard.compress(table.to_csv(quoting=1).encode()),
    "utf16": lambda table: table.to_csv(lineterminator="\r\n").encode("utf-16"),
    "old_mac": lambda table: table.to_csv(lineterminator="\r").encode(),
    "renamed": lambda table: table.to_csv().replace("P", "F.P").encode(),
    "gct": lambda table: b"#1.2\n1\t2\n" + table.to_csv(sep="\t").encode(),
}


@pytest.fixture(scope="module")
def biobank(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("biobank") / "all"
    prefix.with_suffix(".fam").write_text("".join(f"F P{k} 0 0 0 -9\n" for k in range(GENOTYPED)))
    prefix.with_suffix(".bim").write_text("1 rs 0 1 A G\n" * SNPS)
    prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + bytes(SNPS * GENOTYPED // 4))
    return str(prefix)


def estimate(biobank, path):
    return StudySize.estimate(resolve({"genotypes": biobank, "expression": str(path)}))


@pytest.mark.parametrize("table", [TABLE, TABLE.T], ids=["genes_in_rows", "genes_in_columns"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_samples_are_those_of_the_table(biobank, write, table, spelling):
    size = estimate(biobank, write(SPELLINGS[spelling](table)))
    assert 0 <= size.samples - PROFILED < 5 and 0 <= size.genes - GENES < 5
    assert (size.snps, size.genotyped, size.transposed) == (SNPS, GENOTYPED, None)


def test_a_pgen_states_its_snps(tmp_path, write):
    (tmp_path / "g.pgen").write_bytes(b"\x6c\x1b\x10" + (3).to_bytes(4, "little"))
    (tmp_path / "g.pvar").write_text("#CHROM\tPOS\tID\tREF\tALT\n" + "1\t1\trs\tA\tG\n" * 3)
    (tmp_path / "g.psam").write_text("#IID\nP0\nP1\n")
    assert estimate(str(tmp_path / "g"), write(TABLE.to_csv())).snps == 3


def test_a_workbook_may_lie_either_way_round(biobank, tmp_path):
    TABLE[:100].to_excel(tmp_path / "table.xlsx")
    size = estimate(biobank, tmp_path / "table.xlsx")
    assert 0 <= size.samples - PROFILED < 5 and 0 <= size.transposed.samples - 100 < 5


@pytest.mark.parametrize(
    "data", [b"", b"\x1f\x8b\x08", b"PK\x03\x04", b"BZh9", b"\x28\xb5\x2f\xfdx"]
)
def test_a_damaged_table_is_left_for_the_readers(biobank, write, data):
    assert Plan({"genotypes": biobank, "expression": str(write(data))}).resources.threads == 1


def test_without_zstandard_the_files_size_bounds_the_samples(biobank, write, monkeypatch):
    path = write(SPELLINGS["zstd"](TABLE))
    monkeypatch.setitem(sys.modules, "zstandard", None)
    assert PROFILED < estimate(biobank, path).transposed.samples < 1000


def test_few_profiled_among_many_ask_for_little(biobank, write):
    plan = Plan({"genotypes": biobank, "expression": str(write(SPELLINGS["gzip"](TABLE)))})
    for stage in ("prepare", "fit", "export", "traits", "held_out", "paths"):
        assert plan.resources.memory(stage)(None, 1) < 4000
