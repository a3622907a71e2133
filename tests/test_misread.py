"""Files that follow their format's own rules are read by those rules, or refused."""

import bz2
import gzip
import lzma
import shlex
import shutil
import struct
import subprocess
import zlib

import numpy as np
import pytest
import zstandard
from helpers import inputs, prepare
from spellings import substitute

from cggm import InputError
from cggm.readers.genotypes.plink1 import Plink1
from cggm.readers.genotypes.plink2 import Plink2
from cggm.readers.genotypes.reader import Genotypes
from cggm.readers.tables.covariates import open_covariates, read_covariates
from cggm.readers.tables.expression import read_expression
from cggm.readers.tables.sample_map import read_sample_map
from cggm.readers.text.lines import read_lines
from cggm.settings.filesets import find_filesets

TEXT = b"".join(b"gene%d\t%d\n" % (k, k * k) for k in range(20))
SKIPPABLE = b"\x5a\x2a\x4d\x18\x03\0\0\0abc"
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lzma.compress,
    "zstd": zstandard.compress,
}


def recognise(labels):
    return len(set(labels) & {"S1", "S2", "S3"})


@pytest.fixture
def write(tmp_path):
    def written(data):
        (tmp_path / "file").write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / "file"

    return written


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


def content(path):
    return b"\n".join(read_lines(path))


@pytest.mark.parametrize("name", PACKERS)
def test_compressed_streams_cut_at_any_byte(write, name):
    first, second = PACKERS[name](TEXT[:75]), PACKERS[name](TEXT[75:])
    assert content(write(first + second)) == TEXT
    for size in set(range(1, len(first + second))) - {len(first)}:
        with pytest.raises(InputError, match="file: damaged or cut short"):
            content(write((first + second)[:size]))


@pytest.mark.parametrize("name", PACKERS)
def test_long_and_padded_streams(write, name):
    text = np.random.default_rng(0).bytes(20_000).hex().encode() + b"a" * 1_200_000 + b"\n"
    assert content(write((PACKERS[name](text) + bytes(8)) * 2)) == text * 2


@pytest.mark.parametrize("level", range(1, 10))
def test_every_bzip2_level(write, level):
    assert content(write(bz2.compress(TEXT, level))) == TEXT


def test_skippable_frames(write):
    data = (SKIPPABLE + zstandard.compress(TEXT)) * 2 + SKIPPABLE
    assert content(write(data)) == TEXT * 2
    with pytest.raises(InputError, match="cut short"):
        content(write(data[:-1]))


def test_bgzip_cut_between_blocks(write):
    def block(data):
        body = zlib.compress(data, wbits=-15) + struct.pack("<II", zlib.crc32(data), len(data))
        return b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0%b%b" % (
            struct.pack("<H", len(body) + 17),
            body,
        )

    assert content(write(block(TEXT) + block(b""))) == TEXT
    with pytest.raises(InputError, match="cut short"):
        content(write(block(TEXT)))


@pytest.mark.parametrize("name", ["Müller", "Erdős", "IL1β", "Šimon", "JOSÉ", "北京"])
def test_a_stray_byte_spares_the_accents_beside_it(write, name, caplog):
    data = name.encode() + b"\x92s\tcaf\xe9\n" + name.encode()
    assert content(write(data)).decode() == f"{name}’s\tcafé\n{name}"
    assert "line 1" in caplog.text


def test_windows_1252_that_spells_utf8_by_chance(write):
    text = "„Maß“\tMüller\nCAFÉ’s\t1\n"
    assert content(write(text.encode("cp1252"))).decode() == text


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


@pytest.mark.parametrize(("ids", "missing"), [("FID IID", True), ("family sample", False)])
def test_minus_nine_is_missing_in_plinks_layout_only(write, caplog, ids, missing):
    path = write(f"{ids} A B\nf S1 1 -9\nf S2 -9.0 -9.5\nf S3 3 4\n")
    code = np.nan if missing else -9
    values = read_expression(path, recognise).values([0, 1, 2])
    np.testing.assert_array_equal(values, [[1, code, 3], [code, -9.5, 4]])
    assert ("line 2, column 4 (B): -9" in caplog.text) == missing


def test_minus_nine_is_not_a_category(write):
    layout = open_covariates(write("FID IID site\nf S1 a\nf S2 -9\nf S3 -9\n"), recognise)
    assert read_covariates(layout, [0, 1, 2])[0].values == ["a", None, None]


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
    assert read_sample_map(path, recognise) == {"r1": "S1", "r2": "S2", "r3": "S3"}


def test_a_map_that_corrects_swapped_labels_keeps_its_order(write):
    mapping = read_sample_map(write("S1 S2\nS2 S3\nS9 S1\n"), recognise)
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
        read_expression(write(text), recognise)


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs plink2")
@pytest.mark.parametrize("chroms", ["I IX X XVI Mito", "1 23 24 25 26 29 X MT", "22 X Y"])
@pytest.mark.parametrize("output", ["--make-pgen", "--make-bed"])
def test_conversion_keeps_chromosomes_and_doubles_haploid_calls(tmp_path, chroms, output):
    header = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c\n"
    rows = "".join(f"{chrom} 9 v{chrom} A G . . . GT 0/1 1 0\n" for chrom in chroms.split())
    (tmp_path / "g.vcf").write_text((header + rows).replace(" ", "\t"))
    with pytest.raises(InputError) as refusal:
        find_filesets(str(tmp_path / "g.vcf"))
    command = shlex.split(str(refusal.value).splitlines()[-1].replace("--make-pgen", output))
    done = subprocess.run([*command, "--memory", "640"], check=True, capture_output=True)
    assert b"no sex information" not in done.stderr  # an error in newer versions
    genotypes = Genotypes(find_filesets(str(tmp_path / "g")))
    variants = genotypes.variants()
    assert variants.chrom.tolist() == chroms.split()
    (calls,) = genotypes.decode(np.ones(len(variants), bool), np.arange(3))
    assert (calls == [1, 2, 0]).all()
