"""Whole runs through Snakemake."""

import re
import shutil

import pandas as pd
import pytest

import cggm
from tests.support.cytoscape_rules import import_graphml
from tests.support.helpers import ROOT, inputs, snakemake, summary, table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    return folder / "results", snakemake(folder)


def test_the_example_finds_its_true_edges(example):
    out, printed = example
    found = summary(out)
    assert found["converged"] and 0 < found["snp_fdr"] < 0.2
    assert all(warning in printed for warning in found["warnings"])
    assert (found["network_edges"], found["snp_edges"]) == pytest.approx((1500, 300), rel=0.02)
    assert f"{found['network_edges']:,} edges" in printed and "combined.graphml" in printed
    assert len(printed.splitlines()) <= 40 and "Fitting the model" in printed
    assert cggm.load(out / "model.npz").theta.nnz == found["snp_edges"]

    truth = pd.read_csv(out / "example/true_network_edges.tsv", sep="\t")
    both = truth.merge(table(out, "network_edges"), on=["gene_a", "gene_b"])
    assert len(both) > 0.6 * len(truth)  # by chance, 0.03
    assert (both.precision_x * both.partial_correlation < 0).mean() > 0.99
    truth = pd.read_csv(out / "example/true_snp_edges.tsv", sep="\t")
    both = truth.merge(table(out, "snp_edges"), on=["snp", "gene"])
    assert len(both) > 0.6 * len(truth) and (both.theta_x * both.effect < 0).all()


def test_the_same_seed_gives_the_same_files(example, tmp_path):
    snakemake(tmp_path)
    first, second = example[0], tmp_path / "results"
    files = [path.relative_to(first) for path in first.rglob("*.*")]
    timed = [
        path for path in files if path.parts[0] in ("logs", "work") or path.name == "search.tsv"
    ]
    assert len(files) - len(timed) > 25
    assert [
        p for p in files if p not in timed and (first / p).read_bytes() != (second / p).read_bytes()
    ] == []


def test_a_new_penalty_reruns_the_fit_but_not_the_preparation(example, tmp_path):
    folder = shutil.copytree(example[0].parent, tmp_path / "copy")
    assert "Nothing to be done" in snakemake(folder, "-n")
    planned = snakemake(folder, "-n", config={"penalty": {"snp": {"value": 2}}})
    assert "rule fit:" in planned and "rule prepare:" not in planned


def test_a_second_study_neither_reruns_nor_alters_the_first(folder, tmp_path):
    config, out = inputs(folder, confidence={"permutations": 3}), tmp_path / "results"
    snakemake(tmp_path, "results/summary.json", config=config)
    first = {path: path.stat().st_mtime_ns for path in (out / "model.npz", *out.glob("tables/*"))}
    second = {"replication": {name: config[name] for name in ("expression", "covariates")}}
    printed = snakemake(tmp_path, config=config | second)
    assert first == {path: path.stat().st_mtime_ns for path in first}
    assert "Fitting the model" not in printed and "no independent replication" in printed
    assert 'id="replication"' in (out / "report.html").read_text()
    assert (out / "plots/replication.png").exists() and summary(out)["replication"]["samples"] == 61
    planned = snakemake(tmp_path, "-n", config=config)
    assert "rule tables:" in planned and "rule fit:" not in planned


def test_a_fit_that_does_not_converge_says_so_everywhere(folder, tmp_path):
    penalty = {kind: {"by": "lambda", "value": 0.4} for kind in ("network", "snp")}
    config = inputs(folder, penalty=penalty, solver={"tol": 1e-30}, outdir="my results (1)")
    printed = snakemake(tmp_path, "my results (1)/summary.json", config=config)
    out = tmp_path / "my results (1)"
    assert not summary(out)["converged"] and "DID NOT CONVERGE" in printed
    for text in (
        printed,
        (out / "logs/fit.log").read_text(),
        str(summary(out)["warnings"]),
    ):
        assert "raise tol" in text


def test_a_misspelt_setting_stops_before_any_job(tmp_path):
    printed = snakemake(tmp_path, config={"sead": 1}, ok=False)
    assert (
        printed.splitlines()[-1] == "ERROR: Settings: there is no setting sead. Did you mean seed?"
    )
    assert "Error" not in printed
    assert not (tmp_path / "results").exists()


def test_snakemakes_own_report(example):
    snakemake(example[0].parent, "--report", "snakemake.html")
    assert "snp_gene_positions.png" in (example[0].parent / "snakemake.html").read_text()


def test_every_column_and_summary_field_is_documented(example):
    manual = (ROOT / "docs/outputs.md").read_text()
    names = {
        column
        for path in (example[0] / "tables").iterdir()
        for column in pd.read_csv(path, sep="\t")
    }
    _, nodes, edges = import_graphml(example[0] / "combined.graphml")
    names |= {key for data in (*nodes.values(), *(edge[2] for edge in edges)) for key in data}
    names = {name for name in names if not re.fullmatch(r"module_\d+", name)}
    assert [name for name in names | set(summary(example[0])) if f"`{name}`" not in manual] == []


def test_the_example_never_replaces_a_studys_results(result, tmp_path):
    shutil.copytree(result, tmp_path / "results")
    assert "the example would replace" in snakemake(tmp_path, ok=False)
    assert summary(tmp_path / "results") == summary(result)
