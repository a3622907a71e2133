"""The exported tables, GraphML files and plots."""

import shutil

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from tests.support.cytoscape_rules import import_graphml
from tests.support.helpers import analyse, clashes, inputs, summary, table
from tests.support.spellings import frame, save, substitute
from tests.support.stages import draw

NO_EDGES = {kind: {"by": "lambda", "value": 100} for kind in ("network", "snp")}
# The plots that look otherwise without an annotation, and without edges.
CHANGED_PLOTS = (
    ("snp_gene_positions", "snp_targets", "confidence"),
    (
        "overview",
        "degree",
        "network",
        "snp_gene_positions",
        "snp_targets",
        "confidence",
        "hotspots",
    ),
)


def graphs(out):
    draw(out, "graphs")
    return [
        import_graphml(out / f"{name}.graphml")
        for name in ("gene_network", "snp_gene_map", "combined")
    ]


def test_graphml_obeys_cytoscape_and_agrees_with_the_tables(result):
    network, snp_map, combined = graphs(result)
    assert [graph[0] for graph in (network, snp_map, combined)] == [False, True, True]
    genes, snp_edges, network_edges = (
        table(result, name) for name in ("genes", "snp_edges", "network_edges")
    )
    assert list(network[1]) == list(genes.gene)
    assert set(snp_map[1]) == {*snp_edges.snp, *snp_edges.gene}
    assert (
        len(combined[2]) == len(network[2]) + len(snp_map[2]) == len(snp_edges) + len(network_edges)
    )
    edges = {(a, b): data for a, b, data in combined[2]}
    for edge in snp_edges.itertuples():
        data = edges[edge.snp, edge.gene]
        assert (data["interaction"], data["kind"]) == ("snp-gene", edge.kind)
        assert (data["weight"], data["abs_weight"]) == pytest.approx(
            (edge.effect, abs(edge.effect))
        )
    for edge in network_edges.itertuples():
        ends = (edge.gene_a, edge.gene_b)[:: -1 if edge.source == edge.gene_b else 1]
        assert edges[ends]["weight"] == pytest.approx(edge.partial_correlation)
    for gene in genes.itertuples():
        degree = sum(gene.gene in edge[:2] for edge in network[2])
        wanted = {
            "type": "gene",
            "symbol": gene.symbol,
            "module": gene.module,
            "position": gene.start,
            "degree": degree,
        }
        assert wanted.items() <= combined[1][gene.gene].items()


def test_kind_and_distance_follow_the_positions(result):
    edges = table(result, "snp_edges").merge(
        table(result, "genes"), on="gene", suffixes=("", "_gene")
    )
    assert set(edges.kind) == {"cis", "trans"}
    for edge in edges.itertuples():
        if edge.chrom != edge.chrom_gene:
            assert edge.kind == "trans" and np.isnan(edge.distance)
        else:
            assert edge.distance == abs(
                edge.position - np.clip(edge.position, edge.start, edge.end)
            )
            assert (edge.kind == "cis") == (edge.distance <= 1e6)


@pytest.mark.parametrize("standardize", [True, False])
def test_without_penalties_the_effects_are_those_of_a_regression(tmp_path, standardize):
    from cggm.simulate import study

    study(200, 5, 4, seed=3).write(tmp_path)
    free = {kind: {"by": "lambda", "value": 1e-7} for kind in ("network", "snp")}
    solver = {"tol": 1e-9, "max_violation": None}
    config = inputs(
        tmp_path, covariates=None, penalty=free, solver=solver, adjust={"standardize": standardize}
    )
    out = analyse(config, tmp_path / "out")
    bed = open_bed(tmp_path / "genotypes.bed")
    x = pd.DataFrame(bed.read(dtype="float64"), bed.iid, bed.sid)
    y = pd.read_csv(tmp_path / "expression.tsv", sep="\t", index_col=0).T
    others = pd.concat([x.fillna(x.mean()), y.iloc[:, 1:]], axis=1).assign(intercept=1)
    slopes = pd.Series(np.linalg.lstsq(others, y.G00001, rcond=None)[0], others.columns)
    edges = table(out, "snp_edges").query("gene == 'G00001'")
    assert len(edges) == 5 and set(edges.effect_allele) == set(bed.allele_1)
    np.testing.assert_allclose(edges.effect, slopes[edges.snp], atol=1e-4)

    design = others.drop(columns=y.columns[1])
    rest = y.iloc[:, :2] - design.to_numpy() @ np.linalg.lstsq(design, y.iloc[:, :2], rcond=None)[0]
    (edge,) = (
        table(out, "network_edges").query("gene_a == 'G00001' and gene_b == 'G00002'").itertuples()
    )
    assert edge.partial_correlation == pytest.approx(rest.corr().iloc[0, 1], abs=1e-4)


def test_a_snp_and_a_gene_with_one_id_stay_two_nodes(folder, result, tmp_path):
    edge = table(result, "snp_edges").iloc[0]
    bim = folder / "genotypes.bim"
    bim.write_text(bim.read_text().replace(edge.snp, edge.gene))
    _, nodes, edges = graphs(analyse(inputs(folder), tmp_path / "out"))[2]
    twins = {data["type"]: key for key, data in nodes.items() if data["name"] == edge.gene}
    assert (twins["snp"], twins["gene"]) in [edge[:2] for edge in edges]


@pytest.mark.parametrize("change", [{"penalty": NO_EDGES}, {"annotation": None}])
def test_copes_with_no_edges_or_no_annotation(clean, tmp_path, change):
    out = analyse(inputs(clean, **change), tmp_path)
    assert set(table(out, "snp_edges").kind) == ({"unknown"} if "annotation" in change else set())
    assert len(graphs(out)[0][2]) == summary(out)["network_edges"]
    assert clashes(out, *CHANGED_PLOTS["penalty" in change]) == []


HOSTILE = [
    "<b>&amp;",
    '=HYPERLINK("x")',
    "@SUM(1)",
    "-2+3",
    "+x",
    "$\\frac{$",
    "bell\x07\x1b",
    "it's",
    "基因",
]


@pytest.fixture(scope="module")
def hostile(clean, tmp_path_factory):
    folder = shutil.copytree(clean, tmp_path_factory.mktemp("hostile") / "in")
    names = {f"G{k + 1:05}": name for k, name in enumerate(HOSTILE)}
    save(frame(folder, "expression.tsv").replace(names), folder, "expression.tsv")
    save(
        frame(folder, "genes.tsv").replace(names).assign(symbol="=$<i>\\x$\x01"),
        folder,
        "genes.tsv",
    )
    substitute(folder / "genotypes.bim", "snp", "=$\\\\<\x02$")
    return analyse(inputs(folder), folder / "out")


def test_hostile_names_stay_text(hostile):
    names = {data["name"] for data in graphs(hostile)[0][1].values()}
    assert names >= {name.replace("\x07\x1b", "\\x07\\x1b") for name in HOSTILE}
    clashes(hostile, "network", "hotspots", "overview")  # those with names, which must not be TeX
    for path in (hostile / "tables").glob("*.tsv"):
        for cell in (
            pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False).to_numpy().ravel()
        ):
            assert cell.isprintable() and (
                not cell.startswith(("=", "+", "-", "@")) or float(cell) <= 0
            )
    assert "'-2+3" in set(table(hostile, "genes").gene)


def test_no_text_or_legend_covers_anything(clean, tmp_path):
    config = inputs(clean, confidence={"permutations": 2, "subsamples": 2})
    assert clashes(analyse(config, tmp_path)) == []
