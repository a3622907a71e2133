"""Reading variant lists in bulk, against the line-by-line reader."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cggm import InputError
from cggm.readers.genotypes import variants
from cggm.readers.text import lines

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
        patch.setattr(variants, "_parse_in_bulk", lambda *_: None)
        return listed(path)


@pytest.mark.parametrize("block", [500, 1 << 22])
@pytest.mark.parametrize("form", LISTS)
def test_usual_lists_are_read_in_bulk(form, block, tmp_path, monkeypatch):
    (path := tmp_path / "list").write_bytes(LISTS[form])
    expected, by_line = listed_by_line(path), variants._parse_by_line

    def only_blank(passage, *others):
        assert not passage.text.strip()
        return by_line(passage, *others)

    monkeypatch.setattr(variants, "_parse_by_line", only_blank)
    monkeypatch.setattr(lines, "_BLOCK_BYTES", block)
    assert listed(path) == expected and len(expected) == len(ROWS)


ODDITIES = ["", " ", "\t", "\r", "\n", "\n#", "\v", "é", "0", "0x", "-", "+", ",", ".5", "9" * 17]


@settings(max_examples=4 * settings().max_examples)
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
        patch.setattr(lines, "_BLOCK_BYTES", 300)
        assert listed(path) == expected
