"""Decoding PLINK 1 and PLINK 2 genotypes, and refusing other files."""

import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pgenlib
import pytest
from bed_reader import open_bed, to_bed

from cggm import InputError
from cggm.readers.genotypes.codes import as_copies
from cggm.readers.genotypes.plink1 import Plink1
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.filesets import find_filesets
from tests.support.helpers import adjusted, inputs, prepare, shared
from tests.support.spellings import write_pgen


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


def written_by_bed_reader(folder, samples):
    """The fileset, and its copies of the allele in column 5 as variants × samples."""
    calls = np.random.default_rng(samples).choice([0, 1, 2, np.nan], (23, samples))
    calls[3], calls[4], calls[5] = np.nan, 0, 2
    to_bed(folder / "x.bed", calls.T)
    return Plink1(*(folder / f"x.{ending}" for ending in ("bed", "bim", "fam"))), calls


def calls_in(fileset, wanted, step):
    everyone = np.arange(len(fileset.samples))
    for _, codes in fileset.screen(wanted, everyone, step, lambda counts: counts.missing >= 0):
        yield as_copies(codes)


SUBSETS = {"all": range(23), "some": [1, 3, 4, 15, 16, 22], "last": [22]}


@pytest.mark.parametrize("samples", [1, 8, 9, 10, 11, 259])
@pytest.mark.parametrize("subset", SUBSETS)
@pytest.mark.parametrize("decoder", ["pandas_plink", "pgenlib"])
def test_either_decoder_gives_the_calls_written(decoder, subset, samples, tmp_path, monkeypatch):
    if decoder == "pandas_plink" and sys.version_info >= (3, 13):
        pytest.skip("pandas-plink needs Python 3.11 or 3.12")
    other = "pgenlib" if decoder == "pandas_plink" else "pandas_plink"
    monkeypatch.setitem(sys.modules, other, None)  # as if it were not installed
    fileset, calls = written_by_bed_reader(tmp_path, samples)
    wanted = np.isin(np.arange(len(calls)), SUBSETS[subset])
    chunks = list(calls_in(fileset, wanted, 5))
    assert all(0 < len(chunk) <= 5 for chunk in chunks)
    np.testing.assert_array_equal(np.vstack(chunks), calls[wanted].astype(np.float32), strict=True)
    assert not list(calls_in(fileset, np.zeros_like(wanted), 5))


def test_pgenlib_names_the_files_of_a_bed_that_was_cut_short(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas_plink", None)
    fileset, calls = written_by_bed_reader(tmp_path, 9)
    fileset.path.write_bytes(fileset.path.read_bytes()[:-1])
    with pytest.raises(InputError, match=r"x\.bed: damaged, or its \.bim or \.fam"):
        list(calls_in(fileset, np.ones(len(calls), bool), 5))


def decoded(prefix, step=1):
    genotypes = Genotypes(find_filesets(str(prefix)))
    wanted = np.arange(len(genotypes.variants())) % step == 0
    return np.vstack(list(genotypes.decode(wanted, np.arange(len(genotypes.samples))))).T


def test_decoding_matches_a_second_reader_and_the_simulation(clean, small):
    calls = decoded(clean / "genotypes")
    np.testing.assert_array_equal(calls, open_bed(clean / "genotypes.bed").read())
    known = ~np.isnan(calls)
    assert not known.all() and (calls[known] == small.X[known]).all()


def test_decoding_real_genotypes_in_many_chunks():
    path = shared("data", "geuvadis_chr22", "genotypes.bed")
    np.testing.assert_array_equal(decoded(path, 7), open_bed(path).read(np.s_[:, ::7]))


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
