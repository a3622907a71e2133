"""Every format gives one GWAS's z-scores, and a doubtful file is refused by its column."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.special import log_ndtr

from cggm import InputError
from cggm.errors import collected_warnings
from cggm.gwas import matching
from cggm.pipeline.check import check
from cggm.readers.text import lines
from cggm.settings.resolve import resolve
from tests.support.gwas import as_written_by, gwas_of, linked_study
from tests.support.helpers import plink2, prepare

STUDY = linked_study()
STUDY.calls[:, 11] = 2 - STUDY.calls[:, 10]  # a proxy, which counts the other allele
GWAS = gwas_of(STUDY)
FILES = as_written_by(GWAS)


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return STUDY.write(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def ours(settings, tmp_path_factory):
    return pa.concat_tables(prepare(settings, tmp_path_factory.mktemp("out")).placed_variants())


@pytest.fixture
def read(ours, write, monkeypatch):
    """The z-scores by our names, and the warnings. There are many blocks and parts."""
    monkeypatch.setattr(lines, "_BLOCK_BYTES", 9000)
    monkeypatch.setattr(matching, "_PART_VARIANTS", 150)

    def z_scores(data):
        data = data.to_csv(sep="\t", index=False) if isinstance(data, pd.DataFrame) else data
        with collected_warnings() as warnings:
            parts = list(matching.match_gwas(str(write(data)), ours, len(ours)))
        found = pa.concat_tables([matching.MATCHED_SCHEMA.empty_table(), *parts]).to_pandas()
        return found.set_index("snp").z, warnings

    return z_scores


def assert_right(z):
    expected = GWAS.beta / GWAS.standard_error * np.where(GWAS.effect_allele == "A", 1, -1)
    expected[11] *= -1
    np.testing.assert_allclose(z[GWAS.rsid], expected, atol=0.03, rtol=1e-4)


@pytest.mark.parametrize("program", FILES)
def test_every_format_gives_the_z_scores_of_our_alleles(read, program):
    z, warnings = read(gzip.compress(FILES[program].encode()))
    assert_right(z)
    assert warnings == []


@pytest.mark.parametrize("trait", ["quantity", "cases"])
def test_plinks_own_files(read, settings, tmp_path, trait):
    y = STUDY.expression.iloc[0]
    values = pd.DataFrame({"y": y if trait == "quantity" else 1 + (y > y.median())})
    values.rename_axis("#IID").to_csv(tmp_path / "y", sep="\t")
    STUDY.expression.iloc[-1].rename_axis("#IID").to_csv(tmp_path / "c", sep="\t")
    files = "--pheno", tmp_path / "y", "--covar", tmp_path / "c", "--out", tmp_path / "out"
    plink2("--bfile", settings["genotypes"], "--glm", *files)
    z, _ = read(next(tmp_path.glob("out.y.glm.*")).read_bytes())
    r = np.corrcoef(values.y, STUDY.calls.T)[0, 1:]
    r[11] *= -1
    assert np.corrcoef(z[GWAS.rsid], r)[0, 1] > 0.99


def test_p_values_too_small_for_a_double_keep_their_size(read):
    gwas = GWAS.drop(columns="standard_error").astype({"p_value": str})
    gwas.loc[0, "p_value"] = "2.5e-900"
    log10_p = (np.log(2) + log_ndtr(-abs(float(read(gwas)[0]["rs0"])))) / np.log(10)
    assert log10_p == pytest.approx(np.log10(2.5) - 900, abs=1e-3)


def test_p_values_that_were_cut_off_give_way_to_the_effects(read):
    z, _ = read(GWAS.assign(p_value=GWAS.p_value.where(GWAS.p_value > 1e-5, 0)))
    assert_right(z)


ROUNDED = {
    "p-values to four decimals": GWAS.round({"p_value": 4}),
    "p-values at R's floor": GWAS.assign(p_value=GWAS.p_value.clip(lower=2.2e-16)),
    "effects in small units": GWAS.assign(
        beta=(GWAS.beta / 20).round(4), standard_error=(GWAS.standard_error / 20).round(4)
    ),
    "odds ratios to two decimals": GWAS.assign(OR=np.exp(GWAS.beta).round(2)).drop(columns="beta"),
}


@pytest.mark.parametrize("rounding", ROUNDED)
def test_the_size_comes_from_the_columns_that_have_kept_it(read, rounding):
    expected = np.abs(GWAS.beta / GWAS.standard_error)
    np.testing.assert_allclose(read(ROUNDED[rounding])[0][GWAS.rsid].abs(), expected, atol=0.05)


@pytest.mark.parametrize("pair", ["A1 A2", "REF ALT", "ALLELE1 ALLELE0"])
def test_a_heading_that_names_the_counted_allele_overrules_the_others(read, pair):
    ordered = np.sort(GWAS[["effect_allele", "other_allele"]], axis=1).T
    gwas = GWAS.assign(**dict(zip(pair.split(), ordered, strict=True))).drop(columns="other_allele")
    assert_right(read(gwas.rename(columns={"effect_allele": "Tested_Allele"}))[0])


@pytest.mark.parametrize("has_names", [True, False])
def test_another_build_is_noticed_by_a_run_and_by_the_check(read, settings, tmp_path, has_names):
    moved = GWAS.assign(base_pair_location=GWAS.base_pair_location + 777)
    z, (warning,) = read(moved if has_names else moved.drop(columns="rsid"))
    assert "another genome build" in warning and len(z) == len(GWAS) * has_names
    text, usable = check(resolve(settings | {"gwas": {"a": tmp_path / "file"}}), 1)
    assert (
        usable
        and "another genome build" in text
        and "effect allele in effect_allele" in " ".join(text.split())
    )


def test_a_file_with_only_other_names_is_told_to_add_positions(read):
    z, (warning,) = read(GWAS.drop(columns=["chromosome", "base_pair_location"]).assign(rsid="x"))
    assert z.empty and "Give it positions" in warning


@pytest.mark.parametrize("heading", ["effect_allele_frequency", "EAF", "FRQ"])
def test_frequencies_that_belie_the_alleles_are_pointed_out(read, heading):
    (warning,) = read(GWAS.drop(columns="effect_allele_frequency").assign(**{heading: 0.02}))[1]
    assert "alleles are swapped" in warning


def test_effects_without_signs_are_pointed_out(read):
    (warning,) = read(GWAS.assign(beta=GWAS.beta.abs()))[1]
    assert "give the effects their signs" in warning


@pytest.mark.parametrize(("codes", "is_trusted"), [("BR", True), ("12", False)])
def test_without_frequencies_only_a_crosss_codes_are_trusted(ours, write, codes, is_trusted):
    alleles = dict(zip(["effect_allele", "other_allele"], codes, strict=True))
    coded = pa.table(dict(ours.to_pandas().assign(**alleles)))
    gwas = GWAS.assign(**alleles).drop(columns="effect_allele_frequency")
    with collected_warnings() as warnings:
        parts = matching.match_gwas(str(write(gwas.to_csv(index=False))), coded, len(coded))
        assert sum(map(len, parts)) == len(GWAS) * is_trusted
    assert ["as bases" in warning for warning in warnings] == [True] * (not is_trusted)


def alleles_as(effect, other):
    return GWAS.rename(columns={"effect_allele": effect, "other_allele": other})


MISTAKES = {
    "any of 'Allele1', 'Allele2'": alleles_as("Allele1", "Allele2"),
    "any of 'REF', 'ALT'": alleles_as("REF", "ALT"),
    "any of 'A1', 'A2'": alleles_as("A1", "A2").assign(AF2=0.5),
    "any of 'a1', 'a2'": alleles_as("a1", "a2").assign(FRQ_A2=0.5),
    "beta, z often have opposite signs": GWAS.assign(z=np.abs(GWAS.beta / GWAS.standard_error)),
    "beta, standard_error cannot give z-scores": GWAS.round({"beta": 2}).drop(columns="p_value"),
    "needs both alleles": GWAS.drop(columns="other_allele"),
    "the beta could be any of 'beta', 'Effect'": GWAS.assign(Effect=1),
    "no column gives the effects": GWAS.drop(columns="beta"),
    "no column gives their errors": GWAS.drop(columns=["standard_error", "p_value"]),
    "no column gives the variants": GWAS.drop(columns=["chromosome", "rsid"]),
    "column beta is near 1": GWAS.assign(beta=np.exp(GWAS.beta)),
    "column OR: '-0.*cannot be a ratio": GWAS.rename(columns={"beta": "OR"}),
    "column p_value: .* cannot be a p-value": GWAS.assign(p_value=-np.log10(GWAS.p_value)),
    "beta, standard_error, p_value disagree": GWAS.assign(standard_error=GWAS.standard_error**2),
    "line 302, column beta: 'n.s.'": GWAS.assign(beta=GWAS.beta.mask(GWAS.index == 300, "n.s.")),
    "line 421: 3 fields": GWAS[:-1].to_csv(sep="\t", index=False) + "6\t1345000\tA",
    "has 'DOM', but never ADD": GWAS.assign(TEST="DOM"),
    "a variant is repeated": pd.concat([GWAS, GWAS]),
    "no rows": GWAS[:0],
    "no table": "",
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_doubtful_file_is_refused(read, words):
    with pytest.raises(InputError, match=words):
        read(MISTAKES[words])
