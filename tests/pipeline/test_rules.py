"""Real runs through Snakemake: what each rule reads, writes and reruns, and what a run prints.

Starting a job takes over a second, so all these tests share one study. It is run to its summary,
and then to its end with every optional stage added.
"""

import json
import re
import shutil
from itertools import islice
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pandas as pd
import pytest
import yaml
from matplotlib.image import imread

import cggm
from cggm.export.captions import captions_of_run
from cggm.export.layers import Layers
from cggm.export.plots import _plots, write_plots
from cggm.pipeline.plan import Plan
from cggm.summary import ConditionScan, Summary
from tests.support.cytoscape_rules import import_cx2, import_graphml
from tests.support.helpers import ROOT, summary
from tests.support.interface import lost, of_results
from tests.support.stages import DRAWING, blank_plots, job_order, run_jobs
from tests.support.studies import change_unseen
from tests.support.workflow import dry_run, snakemake

RELEASE = ROOT / "tests/releases/aef0783"
WHOLE = yaml.safe_load((RELEASE / "study.yaml").read_text())
WHOLE["confidence"]["subsamples"] = 1
WHOLE["filter"]["exclude_samples"] = ["nobody"]
WHOLE |= {"gwas": {"height": "gwas.tsv"}, "interactions": ["batch"], "summary_statistics": True}
OFF = dict.fromkeys(["gene_sets", "traits", "replication", "gwas", "interactions"])
OFF |= {"summary_statistics": False}
PLAIN = WHOLE | OFF
CLOSING = {"summary", *DRAWING, "all"}


def stamps(out, *patterns):
    return {path: path.stat().st_mtime_ns for pattern in patterns for path in out.glob(pattern)}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = shutil.copytree(RELEASE, tmp_path_factory.mktemp("rules") / "my study (1)")
    out = folder / "results"
    with (folder / "gene_sets.gmt").open("a") as sets:  # the release's own sets label nothing
        print("a module", "", *(f"SIM{k}" for k in (12, 3, 34, 21, 28)), sep="\t", file=sets)
    headings = "chr", "snp", "cm", "bp", "a1", "a2"
    bim = pd.read_csv(folder / "genotypes.bim", sep=r"\s+", names=headings)
    bim.assign(z=bim.index % 7 - 1.01).to_csv(folder / "gwas.tsv", sep="\t", index=False)
    first_printed = snakemake(folder, "results/summary.json", config=PLAIN)
    first = shutil.copytree(out, folder.parent / "first")
    analysed = stamps(out, "model.npz", "work/study/*", "work/refits/*", "work/gene_layer/*")
    printed = snakemake(folder, config=WHOLE)
    return SimpleNamespace(**locals())


def planned(folder, config, *flags):
    """The jobs of a dry run: each one's rule, and its `input`, `output` and `log` files."""
    printed = dry_run(folder, *flags, config=config)
    jobs = []
    for rule, body in re.findall(r"^(?:local)?rule (\w+):\n((?: .*\n)+)", printed, re.M):
        listed = dict(re.findall(r"^ +(input|output|log): (.*)", body, re.M))
        jobs.append((rule, {name: paths.split(", ") for name, paths in listed.items()}))
    return jobs


def rerun(folder, config):
    return {rule for rule, _ in planned(folder, config)}


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run.folder, tmp_path / "copy")


def test_a_run_tells_its_stages_and_its_findings_briefly(run):
    found, printed = summary(run.out), run.printed
    assert f"{found['network_edges']:,} edges" in printed and "overview.cx2" in printed
    assert "Gene to trait" in printed and "network edges replicate" in printed
    assert "  Second study: Kept " in printed and "Building DAG" not in printed
    assert "serve both studies" not in printed  # no warning names a setting that they share
    assert all(warning in printed for warning in found["warnings"])
    assert len(printed.splitlines()) <= 50 and not (run.out / "UNFINISHED.txt").exists()


def test_warnings_about_the_samples_come_before_the_fit(run):
    printed = run.first_printed
    assert printed.index("WARNING: filter.exclude_samples") < printed.index("Fitting the model")


def test_a_run_to_the_summary_names_only_files_that_exist(run):
    named = re.findall(r"results/([\w./]*\w)", run.first_printed)
    assert "tables" in named and all((run.first / name).exists() for name in named)
    assert "Not finished" in run.first_printed and (run.first / "UNFINISHED.txt").exists()
    assert len(cggm.read_results(run.first).genes) == summary(run.out)["genes"]


def test_adding_the_stages_reruns_no_analysis_and_changes_only_labels(run):
    assert {path: path.stat().st_mtime_ns for path in run.analysed} == run.analysed
    assert "Fitting the model" not in run.printed and "Fine-mapping" not in run.printed
    changed = {
        path.stem
        for path in (run.first / "tables").iterdir()
        if path.read_bytes() != (run.out / "tables" / path.name).read_bytes()
    }
    assert "enrichment" in changed <= {"enrichment", "modules", "hotspots", "module_loci"}
    assert b"gene-trait" in (run.out / "credible.cx2").read_bytes()
    assert 'id="replication"' in (run.out / "report.html").read_text()


def test_every_plot_is_drawn(run):
    for name in captions_of_run(traits=True, replication=True):
        assert imread(run.out / "plots" / f"{name}.png").std() > 0
        assert (run.out / "plots" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_every_attribute_and_summary_field_is_documented(run):
    _, nodes, edges = import_graphml(run.out / "combined.graphml")
    names = {key for data in (*nodes.values(), *(edge[2] for edge in edges)) for key in data}
    for path in (run.out / "overview.cx2", *run.out.glob("*/*.cx2")):
        for declared in import_cx2(path)["attributeDeclarations"][0].values():
            names |= set(declared)
    found, manual = summary(run.out), (ROOT / "docs/outputs.md").read_text()
    names |= {*found, *found["traits"], *found["replication"], *(found["traits"]["check"] or ())}
    names |= {*found["gwas"]["height"], *found["summary_statistics"], *found["interactions"]}
    names |= {*ConditionScan.__annotations__, *found["interactions"]["covariates"]["batch"]}
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_run_has_all_that_its_release_wrote(run):
    pinned = json.loads((RELEASE / "interface.json").read_text())
    assert lost(pinned["results"], of_results(run.out)) == []


def test_a_copied_project_reruns_nothing_but_a_replaced_input_does(copy):
    assert "Nothing to be done" in snakemake(copy, config=WHOLE)
    change_unseen(copy / "genotypes.bed")
    assert {"prepare", "prepare_second", "fit"} <= rerun(copy, WHOLE)


@pytest.mark.parametrize(
    "stages", [["traits"], ["replication", "interactions"], ["gwas", "summary_statistics"]]
)
def test_removing_stages_reruns_no_other(copy, stages):
    assert rerun(copy, WHOLE | {stage: OFF[stage] for stage in stages}) == CLOSING


def test_new_gene_sets_and_subsamples_rerun_only_the_writing_of_the_tables(copy):
    change_unseen(copy / "gene_sets.gmt")
    config = WHOLE | {"confidence": WHOLE["confidence"] | {"subsamples": 2}}
    assert rerun(copy, config) == {"gene_sets", "subsample", "tables", *CLOSING}


def test_a_search_by_fdr_reruns_the_fit_and_needs_no_job_of_permutations(copy):
    rules = rerun(copy, WHOLE | {"penalty": {"snp": {"by": "fdr", "value": 0.1}}})
    assert {"fit", "findings"} <= rules and not {"prepare", "permutation", "traits"} & rules


def test_bad_gene_sets_and_traits_leave_the_finished_run_whole(copy):
    for name in ("gene_sets.gmt", "traits.tsv"):
        (copy / name).write_text("nonsense\n")
    before = stamps(copy / "results", "*.*", "tables/*", "plots/*")
    printed = snakemake(copy, "--keep-going", config=WHOLE, ok=False)
    assert "ERROR: gene_sets.gmt: there is no gene set" in printed and "ERROR: traits" in printed
    assert stamps(copy / "results", "*.*", "tables/*", "plots/*") == before


def test_each_job_gives_the_same_files_from_only_its_rules_inputs(run, tmp_path, monkeypatch):
    """So the same seed gives the same files, and the tests' way of running jobs is the rules'."""
    jobs = {Path(files["log"][0]).stem: files for _, files in planned(run.folder, WHOLE, "-F")[:-1]}
    monkeypatch.chdir(run.folder)
    assert set(jobs) == {*job_order(Plan(WHOLE)), *DRAWING}
    for name, files in jobs.items():
        without_results = shutil.ignore_patterns("results", ".*")
        folder = shutil.copytree(run.folder, tmp_path / name, ignore=without_results)
        files.setdefault("input", [])  # the compiling has none
        for path in files["input"]:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(run.folder / path, folder / path)
        monkeypatch.chdir(folder)
        with blank_plots():
            run_jobs(WHOLE, Path("results"), name)
        timed = {"results/work/search.json"}
        blank = set(files["output"]) if name == "plots" else set()
        for path in set(files["output"]) - timed - blank:
            assert (folder / path).read_bytes() == (run.folder / path).read_bytes(), (name, path)
        written = {str(path) for path in Path("results").rglob("*.*")} - set(files["input"])
        undeclared = (
            r"results/((logs|modules|loci|summary_statistics)/.*|UNFINISHED.txt|.*_files.json)"
        )
        assert {p for p in written if not re.fullmatch(undeclared, p)} == set(files["output"])


def test_a_plot_is_rendered_to_the_same_files_again(run, tmp_path):
    found = Summary.load(run.out / "summary.json")
    with patch("cggm.export.plots._plots", lambda *args: dict(islice(_plots(*args).items(), 2))):
        write_plots(Layers.load(run.out, found), found, tmp_path)
    again = list(tmp_path.iterdir())
    assert len(again) == 4
    assert all(path.read_bytes() == (run.out / "plots" / path.name).read_bytes() for path in again)


def test_snakemakes_own_report(copy):
    snakemake(copy, "--report", "snakemake.html", config=WHOLE)
    assert "snp_gene_positions.png" in (copy / "snakemake.html").read_text()


def test_the_example_never_replaces_a_studys_results(copy):
    before = summary(copy / "results")
    assert "the example would replace" in snakemake(copy, ok=False)
    assert summary(copy / "results") == before


def test_no_output_is_a_folder():
    assert not any("directory(" in p.read_text() for p in (ROOT / "workflow/rules").iterdir())
