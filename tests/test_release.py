"""Each folder of releases/ was written by that release: a study, its settings and its results."""

import json
import shutil
import tarfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from snakemake.common.configfile import load_configfile

import cggm
from cggm.pipeline.plan import Plan
from cggm.pipeline.terminal.logs import log_file, logged
from cggm.settings.verbatim import restore_verbatim
from tests.support.helpers import ROOT, summary, table
from tests.support.interface import lost, of_package, of_results
from tests.support.stages import DRAWING, blank_plots, job_order, run_jobs


@pytest.fixture(
    scope="module", params=sorted((ROOT / "tests/releases").iterdir()), ids=lambda p: p.name
)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def pinned(release):
    return json.loads((release / "interface.json").read_text())


@pytest.fixture(scope="module")
def rerun(release, tmp_path_factory):
    """With the jobs in this process. tests/pipeline/test_rules.py runs a release by Snakemake."""
    folder, out = (
        shutil.copytree(release, tmp_path_factory.mktemp("release") / "study"),
        Path("results"),
    )
    with chdir(folder), blank_plots():
        config = restore_verbatim(load_configfile("study.yaml"), ["study.yaml"], [])
        for name in (*job_order(Plan(config)), *DRAWING):
            with logged(out / log_file(name)):
                run_jobs(config, out, name)
    return folder / out


def test_every_file_column_attribute_and_field_is_still_there(pinned, rerun):
    assert lost(pinned["results"], of_results(rerun)) == []


def test_every_function_and_argument_is_still_there(pinned):
    assert lost(pinned["package"], of_package()) == []


def test_the_stored_settings_keep_their_values(release, rerun):
    stored = yaml.safe_load((release / "study.yaml").read_text())
    found = summary(rerun)
    changed = {loss.partition(" is now ")[0] for loss in lost(stored, found["settings"])}
    assert changed <= {f"/{name.replace('.', '/')}: auto" for name in found["chosen"]}


def test_the_stored_settings_give_the_same_strongest_edges(release, rerun):
    for name, ends in (("network_edges", ["gene_a", "gene_b"]), ("snp_edges", ["snp", "gene"])):
        then = pd.read_csv(release / f"{name}.tsv", sep="\t").head(20)
        both, weight = then.merge(table(rerun, name), on=ends), then.columns[2]
        assert len(both) == 20
        np.testing.assert_allclose(both[f"{weight}_x"], both[f"{weight}_y"], rtol=0.15)


def test_the_stored_model_opens_whole(release):
    model = cggm.load(release / "model.npz")
    pairs = pd.read_csv(release / "network_edges.tsv", sep="\t")
    links = pd.read_csv(release / "snp_edges.tsv", sep="\t")
    gene, snp = pd.Index(model.genes).get_indexer, pd.Index(model.snps).get_indexer
    precision, theta = model.precision.toarray(), model.theta.toarray()
    np.testing.assert_allclose(precision[gene(pairs.gene_a), gene(pairs.gene_b)], pairs.precision)
    np.testing.assert_allclose(theta[snp(links.snp), gene(links.gene)], links.theta)
    assert (model.precision.nnz, model.theta.nnz) == (len(precision) + 2 * len(pairs), len(links))
    assert model.converged and model.history[-1]["objective"] == model.objective
    assert min(model.lambda_network, model.lambda_snp) > 0
    penalty = yaml.safe_load((release / "study.yaml").read_text())["penalty"]
    assert model.lambda_cis > 0 if penalty["cis"] else model.lambda_cis is None


def test_a_stored_trait_model_opens_whole(release):
    if not (release / "trait_model.npz").exists():
        pytest.skip("this release had no traits")
    genes, traits = (cggm.load(release / name) for name in ("model.npz", "trait_model.npz"))
    links = pd.read_csv(release / "trait_edges.tsv", sep="\t")
    rows, columns = traits.theta.nonzero()
    stored = {(traits.snps[i], traits.genes[j]) for i, j in zip(rows, columns, strict=True)}
    assert stored == set(zip(links.gene, links.trait, strict=True)) != set()
    assert traits.snps == genes.genes


def test_read_results_opens_what_the_release_wrote(release, pinned, tmp_path):
    with tarfile.open(release / "results.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).parent.mkdir(exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    results = cggm.read_results(tmp_path)
    columns = {name: names for name, names in pinned["results"].items() if name.endswith(".tsv")}
    opened = {f"tables/{name}.tsv": list(rows) for name, rows in results.tables.items()}
    assert opened.keys() == columns.keys() and lost(columns, opened) == []
    edges = len(results.network_edges), len(results.snp_edges)
    assert edges == (results.summary["network_edges"], results.summary["snp_edges"])
    kinds = Counter(kind for *_, kind in results.graph().edges(data="interaction"))
    assert edges == (kinds["gene-gene"], kinds["snp-gene"])
    assert results.snp_edges.position.dtype == np.int64 and results.snp_edges.chrom[0].isdigit()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"partial_correlation",', '"correlation",'),
        ('"gene_a", "gene_b"', '"gene_b", "gene_a"'),
        ('"min_maf"', '"maf"'),
        ('"node hub"', '"node is_hub"'),
        ('"tolerance": "0.02"', '"tolerance": "0.05"'),
    ],
)
def test_a_change_of_name_place_or_default_is_noticed(pinned, old, new):
    assert lost(pinned, json.loads(json.dumps(pinned).replace(old, new)))
