"""Naming, merging and storing variants, by the paths that millions of them need."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from bed_reader import to_bed
from hypothesis import given
from hypothesis import strategies as st

from cggm._util.arrow import take
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.filesets import find_filesets
from cggm.study.variants import filtering, store
from cggm.study.variants.duplicates import find_repeats, repeated_strings
from cggm.study.variants.naming import list_variants
from tests.support.helpers import inputs, prepare


def test_vague_ids_become_distinct_names(tmp_path):
    ids = [".", ".", ".", "rs1", "rs1", "1:5:A:G_2", "rs2"]
    to_bed(tmp_path / "x.bed", np.zeros((3, len(ids))))
    (tmp_path / "x.bim").write_text("".join(f"chr1 {name} 0 5 G A\n" for name in ids))
    found = list_variants(Genotypes(find_filesets(str(tmp_path / "x")))).snp.tolist()
    endings = ["", "_2", "_3"]
    assert found[:3] == [f"1:5:A:G{ending}" for ending in endings]
    assert found[3:] == ["rs1_1:5:A:G", "rs1_1:5:A:G_2", "1:5:A:G_2_2", "rs2"]


def plain_repeats(things):
    firsts = [things.index(thing) for thing in things]
    return [(k, first) for k, first in enumerate(firsts) if first != k]


@given(st.lists(st.integers(0, 9)))
def test_digests_that_collide_merge_nothing_else(things):
    values = np.array(things, np.uint64)
    found = find_repeats((values % 2) << np.uint64(63), lambda a, b: values[a] == values[b], 3)
    assert list(zip(*found, strict=True)) == plain_repeats(things)


@given(st.lists(st.sampled_from(["", "a", "é", "a" * 8, "a" * 9, "a" * 8 + "b", "c" * 99])))
def test_texts_in_chunks(texts):
    whole = pa.array(texts, pa.string())
    chunked = pa.chunked_array([whole[:2], whole[:0], whole[2:]])
    assert list(zip(*repeated_strings(chunked), strict=True)) == plain_repeats(texts)
    order = np.random.default_rng(0).permutation(len(texts)).repeat(2)
    assert take(chunked, order).to_pylist() == [texts[k] for k in order]


def test_merging_needs_neither_digests_nor_a_mapped_store(folder, tmp_path, monkeypatch):
    calls = np.random.default_rng(0).choice([0, 1, np.nan], (61, 50), p=[0.49, 0.5, 0.01])
    ids = pd.read_csv(folder / "genotypes.fam", sep=r"\s+", header=None)[1]
    to_bed(folder / "genotypes.bed", np.hstack([calls, 2 - calls, 2 * calls]), {"iid": ids})
    usual = prepare(inputs(folder), tmp_path / "usual")
    assert (usual.proxy_counts() == 2).all() and len(usual.snps) > 45
    monkeypatch.setattr(filtering, "row_hashes", lambda rows: np.zeros(len(rows), np.uint64))
    monkeypatch.setattr(store, "_MAX_MAPPED_BYTES", 0)
    other = prepare(inputs(folder), tmp_path / "other")
    assert other.snps.equals(usual.snps) and other.dropped.equals(usual.dropped)


@pytest.mark.parametrize("count", [0, 1, 30, 5000])
def test_a_large_store_is_read_in_any_order(count, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    codes = random.integers(0, 2**16, (3000, 50), np.uint16)
    codes.tofile(tmp_path / "store")
    monkeypatch.setattr(store, "_MAX_MAPPED_BYTES", 0)
    monkeypatch.setattr(store, "_SPAN_BYTES", 50_001)
    rows = random.integers(0, len(codes), count)
    found = store.StoredCodes(tmp_path / "store", 50, True).take(rows)
    np.testing.assert_array_equal(found, codes[rows], strict=True)
