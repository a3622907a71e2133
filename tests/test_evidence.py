"""Slopes, tests of network edges, mediators and the credible files."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from bed_reader import open_bed
from cytoscape_rules import import_cx2, import_graphml
from helpers import ROOT, analyse, inputs, real, summary, table
from scipy import stats
from scipy.spatial.distance import pdist

import cggm
from benchmarks import evidence
from cggm.pipeline import jobs
from cggm.stats.fdr import benjamini_hochberg
from cggm.study.prepared import Study


def raw(config):
    """Genotypes with the mean for a missing call, and expression; both samples × variables."""
    bed = open_bed(config["genotypes"] + ".bed")
    y = pd.read_csv(config["expression"], sep="\t", index_col=0).T
    x = pd.DataFrame(bed.read(dtype="float64"), bed.iid, bed.sid).loc[y.index]
    return x.fillna(x.mean()), y


@pytest.mark.parametrize("adjust", [{}, {"standardize": False}, {"relatedness": True}])
def test_slopes_are_those_of_least_squares(clean, tmp_path, adjust):
    out = analyse(inputs(clean, adjust=adjust), tmp_path)
    x, y = raw(inputs(clean))
    batch = pd.read_csv(clean / "covariates.tsv", sep="\t").batch == "B"
    covariance = np.eye(len(x))
    if h := summary(out)["heritability"]:
        mixed = Study(out / "study").mixed_model()
        covariance = (
            h * (mixed.eigenvectors * mixed.eigenvalues) @ mixed.eigenvectors.T
            + (1 - h) * covariance
        )
    assert bool(h) == ("relatedness" in adjust)
    root = np.linalg.cholesky(covariance)
    for edge in table(out, "snp_edges").itertuples():
        columns = np.column_stack([x[edge.snp], batch, np.ones(len(x)), y[edge.gene]])
        *design, response = scipy.linalg.solve_triangular(root, columns, lower=True).T
        design = np.transpose(design)
        slopes, squares = np.linalg.lstsq(design, response, rcond=None)[:2]
        error = np.sqrt(squares[0] / (len(x) - 3) * np.linalg.inv(design.T @ design)[0, 0])
        p = 2 * stats.t.sf(abs(slopes[0]) / error, len(x) - 3)
        assert (edge.slope, edge.slope_se, edge.p_value) == pytest.approx(
            (slopes[0], error, p), rel=2e-4
        )


def test_network_p_values_are_those_of_partial_correlations(tmp_path):
    cggm.simulate.study(400, 100, 30, seed=2).write(tmp_path)
    config = inputs(tmp_path, covariates=None, penalty={"network": {"value": 2}})
    out, (x, y) = analyse(config, tmp_path / "out"), raw(config)
    pairs, links = table(out, "network_edges"), table(out, "snp_edges")
    wanted = []
    for ends in pairs[["gene_a", "gene_b"]].to_numpy().tolist():
        touching = pairs[pairs.gene_a.isin(ends) | pairs.gene_b.isin(ends)]
        genes = sorted({*touching.gene_a, *touching.gene_b} - {*ends})
        given = np.c_[y[genes], x[links.snp[links.gene.isin(ends)].unique()], np.ones(len(y))]
        r = (y[ends] - given @ np.linalg.lstsq(given, y[ends], rcond=None)[0]).corr().iloc[0, 1]
        dof = len(y) - given.shape[1] - 1
        wanted.append(stats.norm.isf(stats.t.sf(abs(r) * np.sqrt(dof / (1 - r * r)), dof)))
    found = stats.norm.isf(pairs.p_value / 2) * np.sqrt(summary(out)["network_inflation"])
    np.testing.assert_allclose(found, wanted, atol=0.2)  # extreme residuals are clipped
    assert np.abs(found - wanted).mean() < 0.05
    assert (pairs.q_value >= pairs.p_value).all()
    assert summary(out)["credible_network_edges"] == (pairs.q_value <= 0.1).sum() > 10


def test_q_values_count_the_tests_that_are_not_listed():
    p = np.random.default_rng(0).random(50) ** 6
    wanted = stats.false_discovery_control(np.r_[p, np.ones(150)])[:50]
    np.testing.assert_allclose(benjamini_hochberg(p, 200), wanted)


@pytest.mark.parametrize(
    ("name", "recall"), list(zip(evidence.NETWORKS, (0.02, 0.45, 0.9, 0.4), strict=False))
)
def test_few_credible_network_edges_are_false(name, recall):
    scores = [evidence.score_network(evidence.NETWORKS[name](seed=k), k) for k in range(5)]
    _, _, false_share, found = np.mean(scores, 0)
    assert false_share <= 0.12 and found >= recall


def test_independent_genes_with_heavy_tails_give_almost_no_credible_edge():
    studies = [evidence.independent(100, 50, 200, seed=seed) for seed in range(5)]
    assert sum(evidence.score_network(study, 0)[1] for study in studies) <= 2


def test_the_true_mediator_beats_idle_neighbours(tmp_path):
    assert [evidence.mediator_rank(tmp_path, k, 0.6 * (k % 2)) for k in range(10)].count(1) >= 8


def test_the_released_arguments_still_give_the_released_study(tmp_path):
    cggm.simulate.study(80, 200, 30, effect=1.5, seed=3).write(tmp_path)
    for name in ("genotypes.bed", "genes.tsv", "covariates.tsv", "expression.tsv"):
        assert (tmp_path / name).read_bytes() == (
            ROOT / "tests/releases/c5a57bc" / name
        ).read_bytes()


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("judged")
    cggm.simulate.study(200, 600, 90, pathways=True).write(folder)
    config = inputs(folder, gene_sets=str(folder / "gene_sets.gmt"), confidence={"permutations": 3})
    out = analyse(config | {"penalty": {"snp": {"value": 3}}}, folder / "out")
    jobs.graphs(out / "findings", out)
    return out


def test_the_credible_files_hold_just_the_edges_that_pass(judged):
    (_, every, edges), (_, nodes, kept) = (
        import_graphml(judged / f"{name}.graphml") for name in ("combined", "credible")
    )
    assert sorted(kept) == sorted(edge for edge in edges if edge[2]["q_value"] <= 0.1)
    assert {edge[2]["interaction"] for edge in kept} == {"gene-gene", "snp-gene"}
    assert len(kept) < len(edges)
    assert nodes == {name: every[name] for edge in kept for name in edge[:2]}
    aspects = import_cx2(judged / "credible.cx2")
    names = {node["id"]: node["v"]["name"] for node in aspects["nodes"]}
    assert sorted((names[e["s"]], names[e["t"]], e["v"]) for e in aspects["edges"]) == sorted(kept)
    assert pdist([(node["x"], node["y"]) for node in aspects["nodes"]]).min() > 36


def test_doubtful_snp_edges_are_faint_and_labels_reach_cytoscape(judged):
    aspects = import_cx2(judged / "network.cx2")
    mapping = aspects["visualProperties"][0]["edgeMapping"]["EDGE_OPACITY"]["definition"]
    opacity = {entry["v"]: entry["vp"] for entry in mapping["map"]}
    links = [edge["v"] for edge in aspects["edges"] if edge["v"]["interaction"] == "snp-gene"]
    looks = {(data["q_value"] > 0.1, opacity[data[mapping["attribute"]]] < 0.2) for data in links}
    assert looks == {(True, True), (False, False)}
    for kind in ("module", "hotspot"):
        shown = {node["v"].get(f"{kind}_label") for node in aspects["nodes"]} - {None}
        assert shown == set(table(judged, f"{kind}s").label.dropna()) != set()


def test_chance_loci_are_not_credible_hotspots(judged):
    truth, found = (
        pd.read_csv(judged.parent / "true_snp_edges.tsv", sep="\t"),
        table(judged, "hotspots"),
    )
    causes = truth.snp.value_counts().loc[lambda targets: targets >= 5].index.str[3:].astype(int)
    near = np.abs(found.lead_snp.str[3:].astype(int).to_numpy()[:, None] - causes.to_numpy()) <= 10
    credible = found.size_q_value <= 0.1
    assert found.credible[credible].all() and near.any(1)[credible].all() and not near.any(1).all()
    assert summary(judged)["credible_hotspots"] == found.credible.sum() >= credible.sum() >= 3


def test_slopes_and_p_values_are_those_of_qtltools(tmp_path):
    """QTLtools takes covariates out of the expression alone, so they are left out here."""
    config = real("geuvadis_chr22", filter={"top_genes": 60, "max_missing": 0})
    if not all(map(shutil.which, ("QTLtools", "plink2", "bgzip", "tabix"))):
        pytest.skip("needs QTLtools, plink2 and tabix")
    out = analyse(config, tmp_path / "out")
    edges, genes = table(out, "snp_edges"), table(out, "genes").sort_values("start")
    edges.snp.drop_duplicates().to_csv(tmp_path / "snps", index=False, header=False)
    places = {"#chr": "22", "start": genes.start - 1, "end": genes.start, "pid": genes.gene}
    bed = pd.DataFrame(places).assign(gid=genes.gene, strand="+")
    expression = pd.read_csv(config["expression"], sep="\t", index_col=0)
    bed.join(expression, on="pid").to_csv(tmp_path / "y.bed", sep="\t", index=False)
    nominal = "QTLtools cis --vcf x.vcf.gz --bed y.bed.gz --nominal 1 --window 90000000"
    nominal += " --std-err --out theirs"
    for command in (
        ["plink2", "--bfile", config["genotypes"], "--extract", "snps", "--out", "x"]
        + ["--export", "vcf-4.2", "bgz", "id-paste=iid"],
        *map(str.split, ("tabix x.vcf.gz", "bgzip y.bed", "tabix y.bed.gz", nominal)),
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs = pd.read_csv(tmp_path / "theirs", sep=" ", header=None).set_index([0, 7])
    theirs = theirs.loc[list(zip(edges.gene, edges.snp, strict=True)), [13, 14, 11]]
    assert len(edges) > 50
    np.testing.assert_allclose(edges[["slope", "slope_se", "p_value"]], theirs, rtol=2e-3)
