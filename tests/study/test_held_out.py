"""The genotypes of individuals without expression, against the values that were written."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed

from cggm.study.held_out import HeldOutGenotypes, held_out_individuals, prepare_held_out
from tests.support.helpers import inputs, prepare
from tests.support.spellings import frame, save, write_pgen


def shuffle_snps(folder):
    """Rewrite the fileset out of genome order, with gaps and a SNP that the study will drop."""
    random, bed = np.random.default_rng(0), open_bed(folder / "genotypes.bed")
    order = random.permutation(bed.sid_count)
    calls = bed.read(dtype="float64")[:, order]
    calls[random.random(calls.shape) < 0.02] = np.nan
    calls[:, 3] = 0
    places = {name: getattr(bed, name)[order] for name in ("sid", "chromosome", "bp_position")}
    to_bed(folder / "genotypes.bed", calls, places | {"iid": bed.iid})
    return pd.DataFrame(calls, bed.iid, places["sid"])


def remove_expression(folder, samples):
    save(frame(folder, "expression.tsv").drop(columns=samples), folder, "expression.tsv")


@pytest.mark.parametrize("count", [9, 10, 11, 12])
@pytest.mark.parametrize("dosages", [False, True], ids=["calls", "dosages"])
def test_the_genotypes_are_those_written(folder, tmp_path, dosages, count):
    written, config = shuffle_snps(folder), inputs(folder)
    if dosages:
        written = written * 0.8 + 0.13
        config["genotypes"] = write_pgen(folder, "dosages", dosages=written.to_numpy())
    places = 1 + 5 * np.arange(count)
    remove_expression(folder, written.index[places])
    study, path = prepare(config, tmp_path), tmp_path / "held_out.bin"
    assert study.info.dosages == dosages and study.info.snps < written.shape[1]
    assert (np.diff(written.columns.get_indexer(study.snps.snp)) < 0).any()
    assert held_out_individuals(study) == list(places)

    prepare_held_out(study, path)
    assert path.stat().st_size == study.info.snps * (2 * count if dosages else -(-count // 4))
    snps = np.random.default_rng(1).permutation(study.info.snps)
    for individuals in (places, places[::-2]):
        expected = written.iloc[individuals][study.snps.snp[snps]].to_numpy().T
        assert np.isnan(expected).any()
        found = HeldOutGenotypes(study, path, individuals).copies(snps)
        np.testing.assert_allclose(found, expected, atol=1e-4 if dosages else 0)


def test_an_excluded_individual_is_not_held_out(folder, tmp_path):
    remove_expression(folder, ["S0002", "S0005", "S0009"])
    study = prepare(inputs(folder, filter={"exclude_samples": ["S0005", "S0020"]}), tmp_path)
    assert held_out_individuals(study) == [1, 8]


def test_the_file_is_empty_if_everyone_has_expression(clean, tmp_path):
    prepare_held_out(prepare(inputs(clean), tmp_path), tmp_path / "held_out.bin")
    assert (tmp_path / "held_out.bin").read_bytes() == b""
