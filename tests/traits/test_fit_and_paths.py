"""The trait layer, and the paths from SNPs through it."""

import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from bed_reader import open_bed
from scipy import stats
from scipy.spatial.distance import pdist

import cggm
from cggm.study.prepared_study import Study
from tests.support.cytoscape_rules import import_cx2, import_graphml
from tests.support.helpers import ROOT, analyse, inputs, summary, table
from tests.support.spellings import frame, save
from tests.support.stages import draw
from tests.validation.measures import traits as simulated

HOSTILE = {"trait1": "=1+<b>&", "trait2": "G00001"}
SPARE = 100


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The last individuals have no expression."""
    folder = tmp_path_factory.mktemp("traits")
    cggm.simulate.study(400, 300, 60, traits=5, pathways=True).write(folder)
    save(frame(folder, "expression.tsv").iloc[:, :-SPARE], folder, "expression.tsv")
    save(frame(folder, "traits.tsv").rename(columns=HOSTILE), folder, "traits.tsv")
    return folder


def with_traits(folder, **changes):
    return inputs(folder, traits=str(folder / "traits.tsv"), **changes)


@pytest.fixture(scope="module", params=[{}, {"standardize": False}, {"relatedness": True}], ids=str)
def out(request, files, tmp_path_factory):
    config = with_traits(files, adjust=request.param, confidence={"permutations": 2})
    return analyse(config, tmp_path_factory.mktemp("out"))


def named(found):
    return found.assign(trait=found.trait.str.removeprefix("'"))


def scores(values):
    normal = stats.norm.ppf((values.rank() - 0.5) / len(values))
    return normal / normal.std()


def test_totals_and_their_carriers_follow_from_dense_algebra(out):
    genes, traits = cggm.load(out / "model.npz"), cggm.load(out / "trait_model.npz")
    assert traits.snps == genes.genes and traits.converged
    first, second = (
        -m.theta.toarray() @ np.linalg.inv(m.precision.toarray()) for m in (genes, traits)
    )
    if summary(out)["settings"]["adjust"]["standardize"]:
        first /= Study(out / "work/study").snp_sd[:, None]
    wanted = pd.DataFrame(first @ second, genes.snps, traits.genes).stack()
    found = named(table(out, "snp_traits")).set_index(["snp", "trait"])
    assert set(found.index) >= set(wanted.index[wanted.abs() > 1e-5]) != set()
    np.testing.assert_allclose(found.total, wanted[found.index], rtol=1e-6, atol=1e-12)

    modules = table(out, "genes").module.to_numpy()
    for (snp, trait), row in found.loc[found.total.abs().nlargest(20).index].iterrows():
        parts = first[genes.snps.index(snp)] * second[:, traits.genes.index(trait)] / row.total
        parts = pd.Series(parts, genes.genes)
        listed = row.genes.split(";")
        assert listed == list(parts.nlargest(len(listed)).index)
        assert parts[listed].sum() >= 0.8 * parts.clip(lower=0).sum() or len(listed) == 5
        assert str(row.modules).split(";")[0] == str(parts.groupby(modules).sum().idxmax())


def test_slopes_are_those_of_least_squares_among_those_with_the_trait(out, files):
    y = pd.read_csv(files / "expression.tsv", sep="\t", index_col=0).T
    traits = pd.read_csv(files / "traits.tsv", sep="\t", index_col=0).loc[y.index]
    batch = pd.read_csv(files / "covariates.tsv", sep="\t", index_col=0).batch[y.index] == "B"
    covariance = np.eye(len(y))
    if h := summary(out)["traits"]["heritability"]:
        mixed = Study(out / "work/study").mixed_model()
        covariance = (
            h * (mixed.eigenvectors * mixed.eigenvalues) @ mixed.eigenvectors.T
            + (1 - h) * covariance
        )
    edges = named(table(out, "trait_edges"))
    assert len(edges) >= 8
    for edge in edges.itertuples():
        has = traits[edge.trait].notna().to_numpy()
        columns = [
            y[edge.gene][has],
            batch[has],
            np.ones(has.sum()),
            scores(traits[edge.trait][has]),
        ]
        root = np.linalg.cholesky(covariance[np.ix_(has, has)])
        whitened = scipy.linalg.solve_triangular(root, np.column_stack(columns), lower=True)
        design, dof = whitened[:, :3], has.sum() - 3
        slopes, squares = np.linalg.lstsq(design, whitened[:, 3], rcond=None)[:2]
        error = np.sqrt(squares[0] / dof * np.linalg.inv(design.T @ design)[0, 0])
        p = 2 * stats.t.sf(abs(slopes[0]) / error, dof)
        assert (edge.slope, edge.slope_se) == pytest.approx((slopes[0], error), rel=1e-3)
        rivals = edges.gene[(edges.trait == edge.trait) & (edges.gene != edge.gene)]
        others = scipy.linalg.solve_triangular(root, y[rivals][has].to_numpy(), lower=True)
        given, ends = np.c_[others, design[:, 1:]], whitened[:, [0, 3]]
        left = ends - given @ np.linalg.lstsq(given, ends, rcond=None)[0]
        r, spare = (
            left[:, 0] @ left[:, 1] / np.linalg.norm(left, axis=0).prod(),
            dof - len(rivals),
        )
        joint = 2 * stats.t.sf(abs(r) * np.sqrt(spare / (1 - r * r)), spare)
        assert np.log(edge.joint_p_value) == pytest.approx(np.log(joint), rel=1e-2)
        assert np.log(edge.p_value) == pytest.approx(np.log(p), rel=1e-2)


def test_without_penalties_the_model_is_the_regression_in_natural_units(tmp_path):
    """Gaps are fitted as 0, and must not thin the effects."""
    random = np.random.default_rng(0)
    cggm.simulate.study(4000, 20, 3).write(tmp_path)
    y = pd.read_csv(tmp_path / "expression.tsv", sep="\t", index_col=0).T
    trait = 2 * y.G00001 + 3 * random.standard_normal(len(y))
    trait.where(random.random(len(y)) < 0.5).to_csv(tmp_path / "traits.tsv", header=["height"])
    config = with_traits(tmp_path, penalty={"trait": {"by": "lambda", "value": 1e-4}})
    out = analyse(config, tmp_path / "out")
    edge = table(out, "trait_edges").iloc[0]
    batch = pd.read_csv(tmp_path / "covariates.tsv", sep="\t", index_col=0).batch
    signal = 4 * (y.G00001 - y.G00001.groupby(batch).transform("mean")).var()
    assert table(out, "traits").explained[0] == pytest.approx(signal / (signal + 9), abs=0.05)
    assert edge.gene == "G00001" and edge.effect == pytest.approx(2 / trait.std(), rel=0.1)


def test_the_check_is_a_correlation_among_those_without_expression(out, files):
    bed, totals = open_bed(files / "genotypes.bed"), named(table(out, "snp_traits"))
    x = pd.DataFrame(bed.read(dtype="float64"), bed.iid, bed.sid)
    x = x.fillna(x[:-SPARE].mean())[-SPARE:]
    traits = pd.read_csv(files / "traits.tsv", sep="\t", index_col=0)[-SPARE:]
    batch = pd.read_csv(files / "covariates.tsv", sep="\t", index_col=0).batch[-SPARE:]
    checked = named(table(out, "traits")).dropna(subset="check_samples")
    for row in checked.itertuples():
        own, observed = totals[totals.trait == row.trait], traits[row.trait].dropna()
        both = pd.DataFrame({"predicted": x[own.snp] @ own.total.to_numpy()}).loc[observed.index]
        both["observed"] = scores(observed)
        r = (both - both.groupby(batch).transform("mean")).corr().iloc[0, 1]
        assert row.check_samples == len(observed)
        assert row.check_correlation == pytest.approx(r, abs=0.01)
    check = summary(out)["traits"]["check"]
    assert (check["individuals"], check["traits"]) == (SPARE, len(checked))
    assert all(f"`{name}`" in (ROOT / "docs/outputs.md").read_text() for name in check)
    assert check["correlation"] > 0.2 and check["p_value"] < 0.001 and check["caveat"] is None


def test_the_check_fails_where_the_spare_traits_are_others(files, tmp_path):
    folder = shutil.copytree(files, tmp_path / "in")
    traits = frame(folder, "traits.tsv")
    traits.iloc[-SPARE:, 0] = np.roll(traits.iloc[-SPARE:, 0], 1)
    traits.iloc[-5, 1] = "<0.1"  # which must not cost the fitted individuals their trait
    traits["noise"] = np.random.default_rng(0).random(len(traits)).astype(str)
    save(traits, folder, "traits.tsv")
    save(frame(folder, "covariates.tsv")[:-SPARE], folder, "covariates.tsv")
    config = with_traits(folder, filter={"exclude_samples": ["S0400"]})
    out = analyse(config | {"confidence": {"permutations": 2}}, tmp_path)
    check, totals = summary(out)["traits"]["check"], table(out, "snp_traits")
    assert summary(out)["traits"]["traits"] == 6 and "covariates" in check["caveat"]
    assert totals.credible_total.any() and not totals.credible_total[totals.trait == "noise"].any()
    assert check["p_value"] > 0.05 and check["individuals"] == SPARE - 1


def test_traits_are_nodes_of_their_own_and_their_names_stay_text(out):
    draw(out, "graphs")
    edges, pairs = table(out, "trait_edges"), table(out, "trait_network")
    assert "'=1+<b>&" in set(edges.trait) and len(pairs) == 5
    for graphml, cx2 in (("combined", "network"), ("credible", "credible")):
        _, nodes, links = import_graphml(out / f"{graphml}.graphml")
        kinds = {"gene-trait": [], "trait-trait": []}
        for source, target, data in links:
            kinds.get(data["interaction"], []).append((nodes[source], nodes[target]))
        assert {(a["name"], b["name"], a["type"], b["type"]) for a, b in kinds["gene-trait"]} == {
            (edge.gene, edge.trait, "gene", "trait") for edge in named(edges).itertuples()
        }
        assert len(kinds["trait-trait"]) == (5 if graphml == "combined" else 0)
        aspects = import_cx2(out / f"{cx2}.cx2")
        assert [node["v"] for node in aspects["nodes"]] == list(nodes.values())
        assert pdist([(node["x"], node["y"]) for node in aspects["nodes"]]).min() > 36
        shapes = aspects["visualProperties"][0]["nodeMapping"]["NODE_SHAPE"]["definition"]["map"]
        assert len({entry["vp"] for entry in shapes}) == 3
    for name in ("gene_network", "snp_gene_map"):
        assert "trait" not in {
            n["type"] for n in import_graphml(out / f"{name}.graphml")[1].values()
        }


def test_relatives_without_the_mixed_model_make_the_rate_unreliable(tmp_path):
    simulated.score(tmp_path, simulated.Scenario(related=True, samples=160), 0)
    assert not summary(tmp_path / "out")["traits"]["fdr"]["reliable"]


def test_one_extreme_value_makes_no_edge(folder, tmp_path):
    expression = frame(folder, "expression.tsv")
    expression.iloc[:6, 1] = "1000"
    save(expression, folder, "expression.tsv")
    values = np.random.default_rng(0).standard_normal((61, 4))
    values[0] = 1e6
    pd.DataFrame(values, expression.columns[1:], list("abcd")).to_csv(folder / "traits.tsv")
    assert table(analyse(with_traits(folder), tmp_path / "out"), "trait_edges").empty


def test_a_signal_total_is_its_joint_slope_times_its_genes_credible_effect(out):
    signals, totals = table(out, "signals"), table(out, "snp_traits")
    model, edges = cggm.load(out / "trait_model.npz"), table(out, "trait_edges")
    # `effect` holds the other traits fixed; the path lets them answer, without their edges.
    precision = model.precision.toarray()
    gain = pd.Series(np.linalg.inv(precision).diagonal() * precision.diagonal(), model.genes)
    paths = named(edges[edges.q_value <= 0.1]).merge(signals, on="gene")
    parts = paths.joint_slope * paths.effect * gain[paths.trait].to_numpy()
    expected = parts.groupby([paths.lead_snp, paths.trait]).sum()
    found = named(totals).set_index(["snp", "trait"]).signal_total
    assert set(found.index[found != 0]) == set(expected.index) != set()
    np.testing.assert_allclose(found[expected.index], expected, rtol=0.03)
