"""The jobs: which settings each depends on, and what the example's give."""

import pandas as pd
import pytest

import cggm
from cggm._util.records import as_plain
from cggm.pipeline import jobs
from cggm.pipeline.plan import Plan
from cggm.pipeline.terminal.closing_message import closing_message
from cggm.settings.definitions import Settings
from tests.support.helpers import analyse, inputs, summary, table
from tests.support.stages import run_jobs

PREPARING = {"prepare", "prepare_second"}
LATER = {"replicate", "conditions"}
FITTING = {"fit", "permutation", "subsample_1"}
RULE = {"by": "lambda", "value": 0.3}
FILE = object()  # stands for the path of another file
# For each setting: another value, and the jobs that it changes, besides the summary.
CHANGES = {
    "expression": (FILE, {"prepare"}),
    "annotation": (FILE, PREPARING),
    "covariates": (FILE, {"prepare"}),
    "sample_map": (FILE, {"prepare"}),
    "gene_sets": (FILE, {"gene_sets"}),
    "traits": (FILE, {"traits"}),
    "outdir": ("elsewhere", set()),
    "seed": (1, FITTING | {"signals", "findings", "tables", "traits"} | LATER),
    "cis_window": (5, {"signals", "findings", "tables", "interactions"} | LATER),
    "summary_statistics": (True, {"summary_statistics"}),
    "interactions": (["sex"], {"interactions"}),
    "missing.expression": ([7], PREPARING),
    "missing.covariates": ([7], PREPARING),
    "missing.traits": ([7], {"traits"}),
    "sample_column.expression": ("id", PREPARING),
    "sample_column.covariates": ("id", PREPARING),
    "sample_column.traits": ("id", {"traits"}),
    "filter.min_maf": (0.2, PREPARING),
    "filter.top_genes": (5, {"prepare"}),
    "adjust.transform": ("log2", PREPARING),
    "adjust.relatedness": (True, PREPARING | {"tables"}),
    "penalty.network": (RULE, FITTING | {"tables"}),
    "penalty.snp": (RULE, FITTING | {"tables"}),
    "penalty.cis": (RULE, FITTING | {"tables"}),
    "penalty.tolerance": (0.5, FITTING | {"tables", "traits"}),
    "penalty.trait": (RULE, {"traits"}),
    "penalty.trait_network": (RULE, {"traits"}),
    "solver.tol": (0.5, FITTING),
    "solver.memory_mb": (900, FITTING | {"traits"}),
    "confidence.permutations": (7, {"permutation", "tables"}),
    "confidence.subsamples": (2, {"subsample_2", "tables"}),
    "replication.expression": (FILE, {"prepare_second"}),
    "replication.covariates": (FILE, {"prepare_second"}),
    "replication.sample_map": (FILE, {"prepare_second"}),
    "replication.exclude_samples": (["S0001"], {"prepare_second"}),
    "replication.adjust": ({"transform": "log2"}, {"prepare_second"}),
    "replication.missing": ({"expression": [7]}, {"prepare_second"}),
    "replication.sample_column": ({"expression": "id"}, {"prepare_second"}),
}


def changed_jobs(config, name, value):
    heading, _, key = name.partition(".")
    other = config | {heading: config.get(heading, {}) | {key: value} if key else value}
    before, after = Plan(config).jobs, Plan(other).jobs
    return {name for name, job in after.items() if job != before.get(name)}


@pytest.fixture
def config(clean):
    table = str(clean / "covariates.tsv")  # no job runs, so any file will do
    more = {"replication": {"expression": table}, "confidence": {"subsamples": 1}}
    return inputs(clean, traits=table, gene_sets=table, **more)


@pytest.mark.parametrize("name", CHANGES)
def test_a_setting_changes_only_the_jobs_that_depend_on_it(config, clean, name):
    value, expected = CHANGES[name]
    value = str(clean / "true_snp_edges.tsv") if value is FILE else value
    assert changed_jobs(config, name, value) == expected | {"summary"}


def test_every_setting_is_tried_above_or_goes_to_its_jobs_with_its_whole_section():
    names = set()
    for name, value in as_plain(Settings()).items():
        is_split = isinstance(value, dict) and name not in ("filter", "adjust", "solver")
        names |= {f"{name}.{key}" for key in value} if is_split else {name}
    untried = {"genotypes", "replication.genotypes", "filter", "adjust", "solver"}
    assert names - set(CHANGES) == untried


def test_another_gwas_is_read_by_itself(config):
    config["gwas"] = {"height": config["covariates"]}
    changed = changed_jobs(config, "gwas.weight", config["expression"])
    assert changed == {"read_gwas_2", "colocalise", "summary"}


def test_the_fit_depends_on_the_window_and_the_permutations_only_if_it_uses_them(config):
    config["penalty"] = {"snp": {"by": "fdr", "value": 0.1}}
    assert "fit" in changed_jobs(config, "cis_window", 5)
    assert "fit" in changed_jobs(config, "confidence.permutations", 7)


def test_a_job_survives_the_way_through_snakemakes_params(config):
    for job in Plan(config).jobs.values():
        assert jobs.from_params(jobs.as_params(job)) == job


def test_the_example_finds_its_true_edges(tmp_path):
    out = run_jobs({}, tmp_path)
    found = summary(out)
    assert found["converged"] and 0 < found["snp_fdr"] < 0.2
    assert (found["network_edges"], found["snp_edges"]) == pytest.approx((1500, 300), rel=0.02)
    assert cggm.load(out / "model.npz").theta.nnz == found["snp_edges"]
    assert "simulated example" in closing_message(Plan({"outdir": str(out)}))[0]
    assert closing_message(Plan({"outdir": str(out), "seed": 1})) == ("", [])

    truth = pd.read_csv(out / "example/true_network_edges.tsv", sep="\t")
    both = truth.merge(table(out, "network_edges"), on=["gene_a", "gene_b"])
    assert len(both) > 0.6 * len(truth)  # by chance, 0.03
    assert (both.precision_x * both.partial_correlation < 0).mean() > 0.99
    truth = pd.read_csv(out / "example/true_snp_edges.tsv", sep="\t")
    both = truth.merge(table(out, "snp_edges"), on=["snp", "gene"])
    assert len(both) > 0.6 * len(truth) and (both.theta_x * both.effect < 0).all()


def test_a_fit_that_does_not_converge_says_so_everywhere(clean, tmp_path, caplog):
    penalty = {kind: {"by": "lambda", "value": 0.4} for kind in ("network", "snp")}
    config = inputs(clean, penalty=penalty, solver={"tol": 1e-30}, outdir=str(tmp_path))
    config["confidence"] = {"permutations": 1, "subsamples": 1}
    found = summary(analyse(config, tmp_path))
    message, warnings = closing_message(Plan(config))
    assert not found["converged"] and "DID NOT CONVERGE" in message
    assert all("raise tol" in text for text in (caplog.text, str(warnings), str(found["warnings"])))
    assert "A refit to shuffled genotypes did not converge" in str(warnings)
    assert "subsample_1 did not converge" in str(warnings)
