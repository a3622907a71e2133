"""Hotspots and their mediators, in simulated studies."""

import numpy as np
import pytest

import cggm
from tests.support.helpers import analyse, inputs, table
from tests.support.studies import backcross, two_populations, write_study
from tests.validation.measures.simulated import mediators_named


def test_hotspots_and_their_modules_are_the_simulated_ones(tmp_path):
    truth = cggm.simulate.study(400, 1500, 180, seed=4)
    truth.write(tmp_path)
    out = analyse(inputs(tmp_path, penalty={"snp": {"value": 1.5}}), tmp_path / "out")
    hotspots, causes = table(out, "hotspots"), truth.snps[truth.theta.getnnz(axis=1) >= 15]
    assert hotspots.trans_genes.is_monotonic_decreasing and len(causes) == 3
    for cause in causes.itertuples():
        assert (
            len(
                hotspots.head(3).query(
                    "chrom == @c and start <= @at <= end",
                    local_dict={"c": str(cause.chrom), "at": cause.position},
                )
            )
            == 1
        )
    edges = table(out, "snp_edges").merge(table(out, "snps")[["snp", "hotspot"]])
    assert edges.query("hotspot == 1 and kind == 'trans'").gene.nunique() == hotspots.trans_genes[0]
    modules, genes = table(out, "modules"), table(out, "genes").set_index("gene")
    assert set(hotspots.lead_snp.head(3)) <= set(";".join(modules.loci.dropna()).split(";"))
    assert genes.degree[modules.hubs[0].split(";")[0]] == genes.degree[genes.module == 1].max()


def with_hotspots(folder, causes, seed=0, untyped=False):
    """A cross in which each of these markers moves 40 genes of its own. Returns the results."""
    random = np.random.default_rng(seed)
    calls, chrom, position = backcross(random, samples=150, recombination=0.05)
    y = random.standard_normal((150, 200))
    for k, cause in enumerate(causes):
        y[:, 40 * k : 40 * k + 40] += 1.3 * calls[:, [cause]]
    typed = np.abs(np.arange(240) - causes[0]) > (2 if untyped else -1)
    homes = random.integers(40, typed.sum(), size=200)
    config = write_study(folder, calls[:, typed], chrom[typed], position[typed], y, homes)
    config |= {"penalty": {"snp": {"by": "fdr", "value": 0.1}}, "confidence": {"permutations": 20}}
    out = analyse(config, folder / "out")
    return table(out, "hotspots").query("credible and chrom == '1'"), position[causes]


def test_one_cause_between_loosely_linked_markers_is_one_hotspot(tmp_path):
    found, (cause,) = with_hotspots(tmp_path, [15], untyped=True)
    assert len(found) == 1 and found.trans_genes.item() >= 20
    assert found.start.item() < cause < found.end.item()
    assert found.interval_start.item() < cause < found.interval_end.item()


def test_two_linked_causes_stay_apart(tmp_path):
    found, causes = with_hotspots(tmp_path, [8, 18])
    found = found.sort_values("interval_start")
    assert len(found) == 2
    assert ((found.interval_start <= causes) & (causes <= found.interval_end)).all()
    assert (found.interval_end - found.interval_start <= 12_000_000).all()


def test_a_few_strong_targets_keep_a_locus_apart_among_many_weak_ones(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, position = backcross(random, samples=150, recombination=0.05)
    y = random.standard_normal((150, 200))
    y[:, :80] += 1.5 * calls[:, [8]]
    y[:, 80:134] += calls[:, [13]] * np.r_[[4] * 4, [0.7] * 50]
    config = write_study(tmp_path, calls, chrom, position, y, random.integers(40, 240, size=200))
    found = table(analyse(config, tmp_path / "out"), "hotspots").query("credible and chrom == '1'")
    assert found.lead_snp.tolist() == ["sid9", "sid14"]


def test_a_mediator_is_named_and_a_co_expressed_neighbour_is_not(tmp_path):
    counts = mediators_named(tmp_path, seed=0)
    assert (counts["direct"], counts["given"], counts["mediated"], counts["named"]) == (1, 0, 1, 1)


def test_edges_that_only_cancel_a_cis_effect_are_not_credible(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, samples=3000, snps=200)
    modules = np.repeat(random.standard_normal((3000, 6)), 5, axis=1)
    y = 1.5 * modules + random.standard_normal((3000, 30))
    homes = np.arange(30) % 10 * 20 + np.arange(30) // 10
    y[:, ::5] += 2 * calls[:, homes[::5]]
    penalty = {kind: {"by": "lambda", "value": 0.1} for kind in ("network", "snp")}
    config = write_study(tmp_path, calls, chrom, position, y, homes)
    config |= {"penalty": penalty, "confidence": {"permutations": 5}}
    edges = table(analyse(config, tmp_path / "out"), "snp_edges")
    cancelling = edges[(edges.kind == "trans") & edges.snp.isin(edges.snp[edges.kind == "cis"])]
    assert len(cancelling) >= 15 and (cancelling.q_value <= 0.1).sum() <= 1


def test_a_locus_is_listed_once_even_without_positions(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, _ = backcross(random, samples=150, recombination=0.05)
    y = random.standard_normal((150, 200))
    y[:, :60] += 1.3 * calls[:, [15]]
    order = random.permutation(len(chrom))
    config = write_study(tmp_path, calls[:, order], 0 * chrom, 0 * chrom, y)
    config |= {"penalty": {"snp": {"by": "fdr", "value": 0.1}}, "confidence": {"permutations": 20}}
    (hotspot,) = table(analyse(config, tmp_path / "out"), "hotspots").query("credible").itertuples()
    assert hotspot.snps > 1 and hotspot.trans_genes >= 25


@pytest.mark.parametrize(
    ("sizes", "credible"), [([3] * 3, True), ([8, 0.2, 0.2], False), ([3] * 2, False)]
)
def test_a_few_strong_targets_make_a_hotspot_but_one_does_not(tmp_path, sizes, credible):
    random = np.random.default_rng(0)
    calls, chrom, position = backcross(random, samples=150)
    y = random.standard_normal((150, 100))
    y[:, : len(sizes)] += calls[:, [15]] * sizes
    config = write_study(tmp_path, calls, chrom, position, y, random.integers(40, 240, size=100))
    found = table(
        analyse(config | {"penalty": {"snp": {"value": 0}}}, tmp_path / "out"), "hotspots"
    )
    assert found.lead_snp[found.credible].tolist() == ["sid16"] * credible
    assert found.signal_genes[found.credible].tolist() == [3] * credible
