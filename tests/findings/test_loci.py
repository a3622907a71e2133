"""Hotspots and their mediators, in simulated studies."""

import pytest

import cggm
from benchmarks import evidence
from tests.support.helpers import analyse, inputs, table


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


@pytest.mark.slow
def test_the_true_mediator_beats_idle_neighbours(tmp_path):
    assert [evidence.mediator_rank(tmp_path, k, 0.6 * (k % 2)) for k in range(10)].count(1) >= 8
