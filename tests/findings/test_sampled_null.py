"""The null of a large study's SNP edges, from a sample of the genome."""

from types import SimpleNamespace

import numpy as np
import pytest

import cggm
from cggm.findings.sampled_null import chance_counts, has_light_tail, stands_for_genome
from cggm.pipeline.job import Workplace
from cggm.tuning.null_edges import NullEdges
from cggm.tuning.permutation_count import Design, run_of, samples_genome
from tests.support.cohorts import cohort
from tests.support.helpers import inputs, prepare, summary
from tests.support.stages import run_jobs

SNPS, EDGES = 30_000, 10_000
STUDY = SimpleNamespace(info=SimpleNamespace(snps=SNPS, standardize=False), genes=[])
STUDY.snp_sd = np.ones(SNPS)


def null_edges(snps, strengths):
    zeros = np.zeros(len(snps), int)
    return NullEdges(np.ones(3, bool), zeros, snps, zeros, strengths, zeros + 1.0, 1 / 3)


def accepted(kind):
    """The share of many samples."""

    def draw(random):
        snps, strengths = random.integers(SNPS, size=EDGES), random.exponential(size=EDGES)
        if kind == "clumps":
            snps[:1000] = snps[0]
        elif kind == "clumps in the tail":
            snps[np.argsort(strengths)[-20:]] = snps[0]
        return null_edges(snps, strengths)

    return np.mean([stands_for_genome(STUDY, draw(np.random.default_rng(k))) for k in range(100)])


def test_a_sample_of_independent_edges_is_accepted():
    assert accepted("plain") >= 0.95


@pytest.mark.parametrize("kind", ["clumps", "clumps in the tail"])
def test_a_sample_that_could_mislead_is_refused(kind):
    assert accepted(kind) <= 0.05


@pytest.mark.parametrize(("outlier", "is_light"), [(0, True), (30, False)])
def test_one_outlying_value_rules_a_sample_out(tmp_path, outlier, is_light):
    study = cohort(samples=400)
    study.expression.iloc[3, 7] += outlier
    assert has_light_tail(prepare(study.write(tmp_path), tmp_path), 0.4) == is_light


@pytest.mark.parametrize("share", [1, 0.001], ids=["all pairs", "cis"])
def test_counts_are_right_beyond_the_strongest_null_edge(share):
    expected = np.array([300, 10, 1, 0.1])
    samples = np.random.default_rng(0).exponential(0.01, (200, EDGES))
    counts = np.array(
        [
            chance_counts(0.01 * np.log(EDGES / expected), edges[: int(share * EDGES)], edges, 1)
            for edges in samples
        ]
    )
    ratios = np.median(counts, axis=0) / (share * expected)
    assert (ratios > 0.85).all() and (ratios < 1.4).all()


def test_only_a_large_study_at_auto_is_sampled():
    human, yeast = Design(420, 284_253, 15_000), Design(109, 1245, 4448)
    assert samples_genome("auto", human) and not samples_genome("auto", yeast)
    assert not samples_genome(3, human) and not samples_genome("auto", human._replace(by_fdr=True))


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.setattr("cggm.tuning.permutation_count._MOST_TO_SAMPLE", 100)
    monkeypatch.setattr("cggm.findings.sampled_null.has_light_tail", lambda *_: True)
    cggm.simulate.study(samples=150, snps=1500, genes=100).write(tmp_path)
    return inputs(
        tmp_path, penalty={"snp": {"by": "edges_per_gene", "value": 1.5}}, solver={"tol": 0.05}
    )


def test_the_shuffles_share_the_genome_out_and_their_counts_are_scaled(
    config, tmp_path, monkeypatch
):
    monkeypatch.setattr("cggm.findings.sampled_null.stands_for_genome", lambda *_: True)
    monkeypatch.setattr("cggm.tuning.permutations.MIN_SAMPLED_EDGES", 0)
    whole = summary(run_jobs(config | {"confidence": {"permutations": 30}}, tmp_path / "whole"))
    out, scattered = (run_jobs(config, tmp_path / f"out{k}", stretches=k) for k in (1, 2))
    nulls, found = NullEdges.load(out / "work/refits/permutations.npz"), summary(out)
    snps = Workplace(out).study().info.snps
    assert (run_of(nulls.snps, snps) % 3 == nulls.permutation).all()
    assert found["fdr"]["all"]["null_edges"] == (3 * np.bincount(nulls.permutation)).tolist()
    low, high = found["fdr"]["all"]["interval"]
    assert low < whole["snp_fdr"] < high and found["fdr"] == summary(scattered)["fdr"]
    assert "part of the genome" in found["chosen"]["confidence.permutations"]


def test_a_sample_with_too_few_edges_gives_way_to_whole_shuffles(config, tmp_path, monkeypatch):
    tried = summary(run_jobs(config, tmp_path / "tried"))
    monkeypatch.setattr("cggm.tuning.permutation_count._MOST_TO_SAMPLE", 0)
    assert tried["fdr"] == summary(run_jobs(config, tmp_path / "plain"))["fdr"]
    assert len(tried["fdr"]["all"]["null_edges"]) > 3
