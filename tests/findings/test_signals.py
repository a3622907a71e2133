"""Signals and their credible sets, in a study with planted causes."""

import numpy as np
import pytest

from tests.support.helpers import analyse, summary, table
from tests.support.studies import backcross, write_study

CIS, TRANS, TWIN = 15, 200, 75  # SNPs; the two after the twin are its copies


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("signals"), np.random.default_rng(0)
    calls, chrom, position = backcross(random, 300)
    calls[:, TWIN + 1], calls[:, TWIN + 2] = calls[:, TWIN], 1 - calls[:, TWIN]
    y, homes = random.standard_normal((300, 20)), random.integers(240, size=20)
    homes[:2] = CIS, TWIN
    y[:, 0] += 2 * calls[:, CIS] - 1.5 * calls[:, TRANS]
    y[:, 1] += 4 * calls[:, TWIN]
    config = write_study(folder, calls, chrom, position, y, homes)
    settings = {"confidence": {"permutations": 30}, "penalty": {"snp": {"value": 0.6}}}
    return analyse(config | settings, folder / "out")


def test_several_edges_become_one_signal_for_each_cause(out):
    signals, edges = table(out, "signals"), table(out, "snp_edges").query("gene == 'g000'")
    assert signals[["gene", "kind"]].to_numpy().tolist() == [
        ["g000", "cis"],
        ["g000", "trans"],
        ["g001", "cis"],
    ]
    sets = table(out, "signal_variants").groupby("signal").snp.agg(set)
    assert f"sid{CIS + 1}" in sets[1] and f"sid{TRANS + 1}" in sets[2]
    assert len(edges) > 2 and dict(zip(edges.kind, edges.signal, strict=True)) == {
        "cis": 1,
        "trans": 2,
    }
    assert summary(out)["signals"]["signals"] == 3 and summary(out)["signals"]["genes"] == 2


def test_identical_snps_share_the_probability_and_widen_the_span(out):
    members, signal = (
        table(out, "signal_variants").query("signal == 3"),
        table(out, "signals").iloc[2],
    )
    assert members.snp.tolist() == [f"sid{TWIN + k}" for k in (1, 2, 3)]
    np.testing.assert_allclose(members.probability, 1 / 3, atol=0.01)
    assert (signal.variants, signal.start, signal.end) == (3, 48_000_000, 54_000_000)
    assert set(members.effect_allele + members.other_allele) == {"A1A2"}
    assert members.position.tolist() == [48_000_000, 51_000_000, 54_000_000]


def test_a_region_too_large_for_memory_keeps_its_strongest_snps(out, monkeypatch, tmp_path):
    monkeypatch.setattr("cggm.findings.genome_scan._MOST_HELD_CALLS", 0)
    monkeypatch.setattr("cggm.findings.genome_scan._FEWEST_HELD_SNPS", 20)
    again = analyse(summary(out)["settings"], tmp_path)
    assert table(again, "signals").lead_snp.tolist() == table(out, "signals").lead_snp.tolist()
