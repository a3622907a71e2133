"""Reading PLINK's lists of samples and of variants."""

import pytest

from cggm import InputError
from cggm.readers.genotypes.plink1 import Plink1
from cggm.readers.genotypes.plink2 import Plink2
from tests.support.helpers import inputs, prepare
from tests.support.spellings import substitute


def fileset(listing, variants="variants", samples="samples"):
    """One call, and a sample list, beside the list that is being tried."""
    folder = listing.parent
    (folder / "calls").write_bytes(b"\x6c\x1b\x01\x00")
    (folder / "samples").write_text("f a 0 0 1 -9\n")
    reader = Plink2 if listing.read_text().startswith("#") else Plink1
    return reader(folder / "calls", folder / variants, folder / samples)


def read_samples(path):
    return fileset(path, samples=path.name).samples


def read_variants(path):
    return fileset(path, variants=path.name).variants().to_pandas()


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("f a 0 0 1 -9 0.2 NA\nf b 0 0 0 1 2 2\n", ["a", "b"]),
        ("f a p m 1 0 0 1\nf b p m 2 0 0 0\n", ["a", "b"]),
        ("f a 0 0 1 -9\nf b 0 0 1 2 0.5\nf c 0 0 1 1\n", ["a", "b", "c"]),
        ("f a 0 0 1\nf b 0 0 2\n", ["a", "b"]),
        ("f\ta 1\t0\t0\t1\nf\tb\t0\t0\t2\n", ["a 1", "b"]),
        ("f\ta 1\t0\t0\t1\t-9\t3\nf\tb\t0\t0\t2\t-9\t3\n", ["a 1", "b"]),
        ("f a 0 0 1 -9\t1\t2\t1\t1\t1\n", ["a"]),
        ("f a\t0\t0\t1\t2\t1\n", ["a"]),
        ("# a note\n#7 a 0 0 1 -9 1\nf b 0 0 1 -9 1\n", ["a", "b"]),
        ("#IID\tSEX\na 1\t1\tx\nb\t2\n", ["a 1", "b"]),
        ("#FID IID SEX\nf a 1 x\nf b 2 y\n", ["a", "b"]),
    ],
)
def test_sample_lists_with_more_or_fewer_fields(write, text, ids):
    assert read_samples(write(text)).iid.tolist() == ids


@pytest.mark.parametrize(
    "text",
    [
        "f a 0 0 1 -9\nf b c 0 0 1 -9\nf d 0 0 1 -9\n",
        "f cow 1 0 0 1 -9\ng cow 2 0 0 2 -9\n",
        "cow 1 cow 1 0 0 0 -9\ncow 2 cow 2 0 0 0 -9\n",
        "#IID SEX\na 1\ncow 1 2\nb 2\n",
        "#IID\nAnn Lee\nBo Ng\n",
    ],
)
def test_a_space_in_an_id_is_not_taken_for_a_field(write, text):
    with pytest.raises(InputError, match=r"file, line \d.*may hold a space"):
        read_samples(write(text))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1 rs1 1091197 A G\n", "rs1"),
        ("1\trs 1\t1091197\tA\tG\n", "rs 1"),
        ("1 rs1 0 1,091,197 A G 0.3\n", "rs1"),
        ("1\trs 1\t0\t1091197\tA\tG\tx\n", "rs 1"),
        ("##a b c d e\n#CHROM\tPOS\tID\tREF\tALT\tINFO\n1\t1091197\trs1\tG\tA\n", "rs1"),
        ("#CHROM\tPOS\tID\tREF\tALT\n1\t1091197\trs1\tG\tA\t.\tx y\n", "rs1"),
    ],
)
def test_variant_lists_with_more_or_fewer_fields(write, text, name):
    assert read_variants(write(text)).to_numpy().tolist() == [[name, "1", 1091197, "A", "G"]]


@pytest.mark.parametrize("text", ["1 rs1 0 100 A\n", "1 rs 1 0 100 A G\n"])
def test_variant_fields_out_of_place_are_refused(write, text):
    with pytest.raises(InputError, match="line 1: . fields"):
        read_variants(write(text))


def test_a_negative_position_is_dropped_and_listed(folder, tmp_path):
    substitute(folder / "genotypes.bim", r"(?<=snp00003\t0\t)", "-")
    study = prepare(inputs(folder), tmp_path)
    assert "snp00003" not in set(study.snps.snp)
    assert "negative position" in study.dropped.set_index("id").reason["snp00003"]
