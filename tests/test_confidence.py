import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from helpers import adjusted, analyse, correlated, inputs, prepare, snakemake, summary, table
from oracles import convex_optimum, judge

import cggm
from benchmarks.truth import false_snp_edges
from cggm.findings.snp_edge_fdr import estimate_fdr
from cggm.findings.stability import stability
from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import METHODS, Options, Problem
from cggm.stats.fdr import permutation_q_values
from cggm.study.prepared import Study
from cggm.tuning.edge_count.search import Search

SHUFFLED = {"permutations": 3}


def simulated(tmp_path, effect=0.6, seed=0):
    truth = cggm.simulate.study(200, 1500, 120, effect=effect, seed=seed)
    truth.write(tmp_path)
    return truth


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("near", "far"), [(0.1, 0.6), (0.6, 0.1)])
def test_a_cis_penalty_matches_a_general_convex_solver(method, near, far):
    x, y = correlated(30, 20, 5)
    ranges = np.array([[0, 3], [1, 18], [0, 0], [3, 4], [17, 20]])
    weights = np.where(
        (ranges[:, 0] <= np.arange(20)[:, None]) & (np.arange(20)[:, None] < ranges[:, 1]),
        near,
        far,
    )
    with thread_pool(1) as pool:
        search = Search(Problem(DenseInputs(x, pool), y, ranges), Options(method, 1e-9), pool)
        solution = search.run({"network": 0.15, "snp": far, "cis": near}, {}, 0).solution
    value, _, theta = convex_optimum(x, y, 0.15, weights)
    assert solution.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(solution.theta.toarray(), theta, atol=2e-3)


def test_the_cis_penalty_governs_exactly_the_edges_called_cis(tmp_path):
    truth = simulated(tmp_path)
    penalty = {"cis": {"by": "edges", "value": 150}, "snp": {"by": "edges", "value": 40}}
    out = analyse(inputs(tmp_path, penalty=penalty, cis_window=300_000), tmp_path / "out")
    assert (summary(out)["cis_edges"], summary(out)["trans_edges"]) == pytest.approx(
        (150, 40), rel=0.02
    )
    study, model = Study(out / "study"), cggm.load(out / "model.npz")
    snps = truth.snps.set_index("snp").loc[model.snps]
    at, genes = snps.position.to_numpy()[:, None], {k: v.to_numpy() for k, v in truth.genes.items()}
    near = (
        (snps.chrom.to_numpy()[:, None] == genes["chrom"])
        & (genes["start"] - 3e5 <= at)
        & (at <= genes["end"] + 3e5)
    )
    weights = np.where(near, model.lambda_cis, model.lambda_snp)
    found = judge(
        adjusted(study),
        study.array("expression"),
        model.precision,
        model.theta,
        model.lambda_network,
        weights,
    )
    assert (
        found[0] == pytest.approx(model.objective, rel=1e-7)
        and found[1] < 0.01
        and found[2] < 0.0501
    )


def test_a_cis_penalty_needs_positions(clean, tmp_path):
    with pytest.raises(cggm.InputError, match="penalty.cis is set.*annotation"):
        analyse(
            inputs(clean, annotation=None, penalty={"cis": {"by": "edges", "value": 5}}), tmp_path
        )


def test_a_shuffle_is_a_fit_to_shuffled_genotypes_adjusted_again(clean, tmp_path):
    out = analyse(inputs(clean, confidence={"permutations": 1}), tmp_path)
    study, null = Study(out / "study"), cggm.load(out / "work/refits/permutation_1.npz")
    bed = open_bed(clean / "genotypes.bed")
    x = pd.DataFrame(bed.read(dtype="float64"), columns=bed.sid)[study.snps.snp]
    x = (
        x.fillna(x.mean())
        .iloc[np.random.default_rng([0, 1, 1]).permutation(61)]
        .reset_index(drop=True)
    )
    x -= x.groupby(pd.read_csv(clean / "covariates.tsv", sep="\t").batch).transform("mean")
    found = summary(out)
    penalties = found["lambda_network"], found["lambda_snp"]
    objective, criterion, _ = judge(
        (x / x.std(ddof=0)).to_numpy(),
        study.array("expression"),
        null.precision,
        null.theta,
        *penalties,
    )
    assert objective == pytest.approx(null.objective, rel=1e-6) and criterion < 0.01
    assert found["fdr"]["all"]["null_edges"] == [null.theta.nnz]


def test_q_values_by_hand():
    # From the strongest down, (null edges + 1) / 2 shuffles / edges: 1/2, 1/4, 2/6, 2/8, 5/10.
    found = permutation_q_values(np.array([3.0, 5, 1, 4, 2]), np.array([3.5, 1.5, 1.2, 1, 0.5]), 2)
    np.testing.assert_allclose(found, [0.25, 0.25, 0.5, 0.25, 0.25])


def test_the_interval_covers_the_null_mean_even_when_null_edges_clump():
    counts = np.random.default_rng(0).negative_binomial(10, 0.2, (1000, 3))  # mean 40
    intervals = np.array([estimate_fdr(400, row).interval for row in counts.tolist()])
    assert 0.93 < ((intervals[:, 0] <= 0.1) & (intervals[:, 1] >= 0.1)).mean() < 0.995


def test_the_stated_rate_is_met_and_is_about_right(tmp_path):
    false = []
    for seed in range(3):
        truth = simulated(tmp_path, seed=seed)
        config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.1}}, confidence=SHUFFLED)
        out = analyse(config, tmp_path / f"out{seed}")
        assert summary(out)["snp_fdr"] > 0.05
        assert max(found["rate"] for found in summary(out)["fdr"].values()) <= 0.1
        assert list(table(out, "search"))[3:5] == ["network_edges", "snp_edges"]
        false.extend(false_snp_edges(truth, table(out, "snp_edges")))
    assert len(false) > 100 and np.mean(false) < 0.15


def test_without_genetic_effects(tmp_path):
    simulated(tmp_path, effect=0)
    out = analyse(inputs(tmp_path, confidence=SHUFFLED), tmp_path / "count")
    assert summary(out)["snp_fdr"] > 0.75 and table(out, "snp_edges").q_value.min() > 0.05
    assert "by: fdr" in summary(out)["warnings"][0]
    assert table(out, "hotspots").q_value.min() > 0.2 and table(out, "modules").loci.isna().all()
    config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.1}}, confidence=SHUFFLED)
    found = summary(analyse(config, tmp_path / "rate"))
    assert found["snp_edges"] == 0 and "No penalty gave" in found["warnings"][0]


def test_stable_edges_are_true_more_often(tmp_path):
    truth = simulated(tmp_path)
    out = analyse(
        inputs(tmp_path, confidence={"permutations": 0, "subsamples": 8}), tmp_path / "out"
    )
    pairs, links = table(out, "network_edges"), table(out, "snp_edges")
    index = pd.Index(truth.genes.gene_id).get_indexer
    true_pairs = truth.precision.toarray()[index(pairs.gene_a), index(pairs.gene_b)] != 0
    for edges, true in ((pairs, true_pairs), (links, ~false_snp_edges(truth, links))):
        assert set(edges.stability * 8) <= set(range(9))
        assert true[edges.stability >= 0.75].mean() > true[edges.stability <= 0.25].mean() + 0.15


def test_a_linked_snp_counts_for_its_neighbour_but_only_with_the_same_direction(
    clean, result, tmp_path
):
    study, half = prepare(inputs(clean), tmp_path), cggm.load(result / "model.npz")
    r = np.corrcoef(study.store.centred(slice(None)))
    i, j = np.unravel_index(np.triu(r, 1).argmax(), r.shape)
    assert r[i, j] ** 2 > 0.8
    half.theta = type(half.theta)(
        ([1.0, -1, 1], ([j, j, abs(r[i]).argmin()], [0, 1, 2])), half.theta.shape
    )
    edges = pd.DataFrame({"i": i, "j": [0, 1, 2, 3], "theta": 1.0})
    assert list(stability(pd.DataFrame(), edges, [half], study)[1]) == [1, 0, 0, 0]


def test_total_effects_match_dense_algebra(result):
    model, study = cggm.load(result / "model.npz"), Study(result / "study")
    dense = -model.theta.toarray() @ np.linalg.inv(model.precision.toarray())
    np.testing.assert_allclose(
        model.total_effects(model.snps[::-1]).toarray(), dense[::-1], atol=1e-12
    )
    np.testing.assert_allclose(model.total_effects([5]).toarray(), dense[[5]], atol=1e-12)
    with pytest.raises(cggm.InputError, match="nobody"):
        model.total_effects("nobody")

    listed = table(result, "total_effects")
    where = (
        pd.Index(model.snps).get_indexer(listed.snp),
        pd.Index(model.genes).get_indexer(listed.gene),
    )
    per_copy = dense * study.genes.sd.to_numpy() / study.snps.sd.to_numpy()[:, None]
    np.testing.assert_allclose(listed.total, per_copy[where], rtol=1e-8)
    large = abs(dense) >= np.maximum(0.005, 0.05 * abs(dense).max(1, keepdims=True))
    assert set(zip(*where, strict=True)) == set(
        zip(*np.nonzero(large | (model.theta.toarray() != 0)), strict=True)
    )
    direct = listed[listed.direct != 0].merge(table(result, "snp_edges"))
    assert len(direct) == model.theta.nnz < len(listed) and (direct.direct == direct.effect).all()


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


def test_resources_grow_with_the_study_and_with_each_attempt(clean, tmp_path):
    cggm.simulate.study(200, 30_000, 1500).write(tmp_path)
    small, large = (Plan(inputs(folder)).resources for folder in (clean, tmp_path))
    assert small.threads == 1 < large.threads
    for stage in ("prepare", "fit", "refit", "export"):
        assert (
            small.memory(stage)(None, 1)
            < large.memory(stage)(None, 1)
            < large.memory(stage)(None, 2)
        )
        assert (
            small.minutes(stage)(None, 1)
            <= large.minutes(stage)(None, 1)
            < large.minutes(stage)(None, 2)
        )


@pytest.mark.parametrize("cis", [None, {"by": "fdr", "value": 0.05}])
def test_genes_without_a_position_do_not_pay_for_false_trans_edges(tmp_path, cis):
    cggm.simulate.study(200, 1500, 240, seed=2).write(tmp_path)
    genes = pd.read_csv(tmp_path / "genes.tsv", sep="\t")
    genes[genes.index % 3 > 0].to_csv(tmp_path / "genes.tsv", sep="\t", index=False)
    penalty = {"snp": {"by": "fdr", "value": 0.1}, "cis": cis}
    out = analyse(inputs(tmp_path, penalty=penalty, confidence=SHUFFLED), tmp_path / "out")
    found = summary(out)
    assert found["snp_edges"] > 100 and 0.03 < found["fdr"]["trans"]["rate"] <= 0.1
    assert not any("penalty.snp" in warning for warning in found["warnings"])


def test_no_message_advises_what_is_already_set(folder, tmp_path):
    genes = pd.read_csv(folder / "genes.tsv", sep="\t")
    genes[:4].to_csv(folder / "genes.tsv", sep="\t", index=False)
    penalty = {"snp": {"by": "fdr", "value": 0.8}, "cis": {"by": "fdr", "value": 0.8}}
    out = analyse(inputs(folder, penalty=penalty, confidence=SHUFFLED), tmp_path / "out")
    jobs.plots(out / "findings", out / "plots")
    jobs.report(out / "findings", out / "study", out / "summary.json")
    page = (out / "report.html").read_text()
    assert summary(out)["snp_fdr"] > 0.2 and "lack a position" in page
    assert "Set <code>annotation" not in page and "Set penalty.snp" not in page


def test_a_search_by_fdr_hands_on_the_refits_that_jobs_would_make(tmp_path):
    simulated(tmp_path)
    config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.3}}, confidence=SHUFFLED)
    out = analyse(config, tmp_path / "out")
    params, again = Plan(config).params("fit"), tmp_path / "again.npz"
    jobs.refit(params, out / "study", out / "model.npz", ("permutation", 2), again, 1, None)
    kept = cggm.load(out / "work/refits/shuffle_2.npz").theta
    assert kept.nnz > 5 and (kept != cggm.load(again).theta).nnz == 0
    planned = snakemake(tmp_path, "-n", config=config)
    assert "shuffle_3.npz" in planned and "rule permutation" not in planned
