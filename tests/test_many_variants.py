"""The bulk paths that millions of variants need, each against a plain way to the same answer."""

import gzip
import json

import numpy as np
import pandas as pd
import pgenlib
import pyarrow as pa
import pytest
from bed_reader import to_bed
from helpers import inputs, prepare
from hypothesis import given, settings
from hypothesis import strategies as st

from cggm import InputError, load, names
from cggm._util.arrow import take
from cggm._util.text import spreadsheet_safe
from cggm.export.tables import write_dropped
from cggm.model import load_unnamed
from cggm.readers.genotypes import variants
from cggm.readers.genotypes.reader import Genotypes
from cggm.readers.text import lines as text
from cggm.settings.filesets import find_filesets
from cggm.study.dropped import count_reasons
from cggm.study.prepared import Study
from cggm.study.variants import filtering as snps
from cggm.study.variants import store
from cggm.study.variants.duplicates import find_repeats, repeated_texts
from cggm.study.variants.naming import list_variants

ROWS = [
    [f"chr{1 + k // 40}", [".", "NA", f'r"s{k}'][k % 3], "0", str(k - 2), "A" * (1 + k % 20), "G"]
    for k in range(100)
]
BIM = "".join("\t".join(row) + "\n" for row in ROWS)
PVAR = "##note=x y\n" * 90 + "#CHROM\tPOS\tID\tREF\tALT\tINFO\n"
PVAR += "".join(f"{c}\t{at}\t{name}\t{b}\t{a}\tAF=1;a b\n" for c, name, _, at, a, b in ROWS)
LISTS = {
    "tabs": BIM.encode(),
    "spaces": BIM.replace("\t", " ").encode(),
    "padded": BIM.replace("\t", "   ").replace("\n", " \n ").encode(),
    "crlf": BIM.replace("\n", "\r\n").encode(),
    "unended": BIM.strip().encode(),
    "gzip": gzip.compress(BIM.encode()),
    "pvar": PVAR.encode(),
}


def listed(path):
    try:
        return variants.read_variants(path).to_pylist()
    except InputError as error:
        return str(error)


def listed_by_line(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(variants, "_in_bulk", lambda *_: None)
        return listed(path)


@pytest.mark.parametrize("block", [500, 1 << 22])
@pytest.mark.parametrize("form", LISTS)
def test_usual_lists_are_read_in_bulk(form, block, tmp_path, monkeypatch):
    (path := tmp_path / "list").write_bytes(LISTS[form])
    expected, by_line = listed_by_line(path), variants._by_line

    def only_blank(passage, *others):
        assert not passage.text.strip()
        return by_line(passage, *others)

    monkeypatch.setattr(variants, "_by_line", only_blank)
    monkeypatch.setattr(text, "_BLOCK", block)
    assert listed(path) == expected and len(expected) == len(ROWS)


ODDITIES = ["", " ", "\t", "\r", "\n", "\n#", "\v", "é", "0", "0x", "-", "+", ",", ".5", "9" * 17]


@settings(max_examples=300)
@given(
    st.sampled_from(["tabs", "spaces", "crlf", "pvar"]),
    st.lists(
        st.tuples(st.integers(1, 80), st.integers(0, 3), st.sampled_from(ODDITIES)), max_size=3
    ),
)
def test_damaged_lists_give_the_line_readers_answer(tmp_path_factory, form, edits):
    content = LISTS[form]
    for back, cut, oddity in edits:
        at = len(content) - back
        content = content[:at] + oddity.encode() + content[at + cut :]
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    expected = listed_by_line(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_BLOCK", 300)
        assert listed(path) == expected


@pytest.mark.parametrize("kind", ["bed", "calls", "dosages"])
def test_counts_are_those_of_the_chosen_samples(kind, tmp_path):
    random = np.random.default_rng(0)
    values = [0, 1, 2, np.nan, *([0.25, 1.5] if kind == "dosages" else [])]
    copies = random.choice(values, (400, 11))
    if kind == "bed":
        to_bed(tmp_path / "x.bed", copies.T)
    else:
        path, dosages = bytes(tmp_path / "x.pgen"), kind == "dosages"
        with pgenlib.PgenWriter(path, 11, 400, False, dosage_present=dosages) as writer:
            append = writer.append_dosages_batch if dosages else writer.append_biallelic_batch
            append(np.nan_to_num(copies, nan=-9).astype(np.float32 if dosages else np.int8))
        (tmp_path / "x.pvar").write_text("1 . 0 1 A G\n" * 400)
        (tmp_path / "x.psam").write_text("#IID\n" + "".join(f"s{k}\n" for k in range(11)))
    genotypes, samples = Genotypes(find_filesets(str(tmp_path / "x"))), np.array([10, 2, 5])
    wanted = np.arange(len(genotypes.variants())) % 7 > 0
    ((counts, codes),) = genotypes.screen(wanted, samples, lambda counts: ~counts.constant)
    chosen = pd.DataFrame(copies[wanted][:, samples])
    np.testing.assert_array_equal(counts.missing, chosen.isna().sum(axis=1))
    np.testing.assert_array_equal(counts.copies, chosen.sum(axis=1))
    np.testing.assert_array_equal(counts.constant, chosen.nunique(axis=1) <= 1)
    assert len(codes) == (~counts.constant).sum()
    np.testing.assert_array_equal(np.vstack(list(genotypes.decode(wanted, samples))), chosen)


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
    assert list(zip(*repeated_texts(chunked), strict=True)) == plain_repeats(texts)
    order = np.random.default_rng(0).permutation(len(texts)).repeat(2)
    assert take(chunked, order).to_pylist() == [texts[k] for k in order]


def test_merging_needs_neither_digests_nor_a_mapped_store(folder, tmp_path, monkeypatch):
    calls = np.random.default_rng(0).choice([0, 1, np.nan], (61, 50), p=[0.49, 0.5, 0.01])
    ids = pd.read_csv(folder / "genotypes.fam", sep=r"\s+", header=None)[1]
    to_bed(folder / "genotypes.bed", np.hstack([calls, 2 - calls, 2 * calls]), {"iid": ids})
    usual = prepare(inputs(folder), tmp_path / "usual")
    assert (usual.snps.proxies.str.count(";") == 1).all() and len(usual.snps) > 45
    monkeypatch.setattr(snps, "row_digests", lambda rows: np.zeros(len(rows), np.uint64))
    monkeypatch.setattr(store, "_MAPPED_BYTES", 0)
    other = prepare(inputs(folder), tmp_path / "other")
    assert other.snps.equals(usual.snps) and other.dropped.equals(usual.dropped)


@pytest.mark.parametrize("count", [0, 1, 30, 5000])
def test_a_large_store_is_read_in_any_order(count, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    codes = random.integers(0, 2**16, (3000, 50), np.uint16)
    codes.tofile(tmp_path / "store")
    monkeypatch.setattr(store, "_MAPPED_BYTES", 0)
    monkeypatch.setattr(store, "_SPAN_BYTES", 50_001)
    rows = random.integers(0, len(codes), count)
    found = store.StoredCodes(tmp_path / "store", 50, True).take(rows)
    np.testing.assert_array_equal(found, codes[rows], strict=True)


def test_dropped_is_written_and_counted_as_a_frame_would_be(tmp_path):
    ids = ["rs1", "=1+1", " -x", "-1", 'a"b', "a\tb\n", "é\u2028", "\xa0@x", "", "a,b", "\x7f"]
    frame = pd.DataFrame({"kind": "snp", "id": ids, "reason": [f"like: {k}" for k in ids]})
    batches = pa.Table.from_pandas(frame).to_batches(2)
    write_dropped(batches, tmp_path / "dropped.tsv")
    expected = frame.map(spreadsheet_safe).to_csv(sep="\t", index=False, lineterminator="\n")
    assert (tmp_path / "dropped.tsv").read_bytes() == expected.encode()
    assert count_reasons(batches) == [("snp", "like", len(ids), ids[:3])]


def test_chosen_snps_are_rows_of_the_whole_table(result):
    study, rows = Study(result / "study"), np.array([7, 0, 7, 3])
    assert study.snps_at(rows).equals(study.snps.iloc[rows].reset_index(drop=True))
    assert study.snps_at(rows[:0]).empty


def test_names_are_listed_only_when_asked_for(result, tmp_path, monkeypatch):
    monkeypatch.setattr(names, "_BATCH", 7)
    model = load(result / "model.npz")
    model.genes[:2] = model.snps[:2] = '], "snps": [', '], "lambda_network": '
    model.save(tmp_path / "named.npz")
    unnamed = load_unnamed(tmp_path / "named.npz", len(model.snps))
    assert unnamed.genes == model.genes and (unnamed.theta != model.theta).nnz == 0
    unnamed.save(tmp_path / "unnamed.npz")
    assert isinstance(vars(unnamed)["snps"], names.Names)
    with np.load(tmp_path / "unnamed.npz") as stored:
        description = json.loads(stored["description"].tobytes())
    assert description["snps"] == unnamed.snps == [str(k) for k in range(len(model.snps))]
