"""Inputs and modules under a storage provider. tests/manual/storage.sh uses a real one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from snakemake.io import is_flagged

from cggm import InputError
from cggm.pipeline.closing_jobs import WriteGraphs
from cggm.pipeline.input_places import locate_input
from cggm.pipeline.job import Workplace
from cggm.pipeline.module_delivery import deliver_modules, store_modules
from cggm.pipeline.plan import Plan
from cggm.pipeline.terminal.closing_message import closing_message
from tests.pipeline.fakes import storage_in
from tests.support.helpers import inputs


@pytest.fixture(params=["store", "bucket://store/"])
def storage(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return storage_in(tmp_path, request.param)


def located(storage, folder):
    return {name: locate_input(name, path, str, storage) for name, path in inputs(folder).items()}


def test_inputs_are_found_under_the_prefix_or_here(storage, clean):
    shutil.copytree(clean, "store/data")
    Path("data").mkdir()
    shutil.move("store/data/genes.tsv", "data")
    shutil.copy("store/data/covariates.tsv", "data")
    files = Plan(located(storage, Path("data")), lambda path: path, storage).inputs("prepare")
    assert len(files) == 6 and all(is_flagged(path, "local") for path in files)
    assert all(Path(path).read_bytes() == (clean / Path(path).name).read_bytes() for path in files)
    in_full = locate_input("expression", f"{storage.prefix}data/expression.tsv", str, storage)
    assert in_full in files

    Path("store/data/covariates.tsv").write_text("changed")
    with pytest.raises(InputError, match=f"data/covariates.tsv or {storage.prefix}data/cov"):
        located(storage, Path("data"))


def test_part_of_a_stored_fileset_is_named(storage, clean):
    shutil.copytree(clean, "store/data", ignore=shutil.ignore_patterns("*.fam"))
    with pytest.raises(InputError, match="needs .*genotypes.fam"):
        Plan(located(storage, Path("data")), storage=storage)


def test_stored_results_are_protected_and_reported(storage, result, clean):
    shutil.copytree(result, "store/results")
    with pytest.raises(InputError, match=f"would replace .* in {storage.prefix}results"):
        Plan({}, storage=storage).protect_results()
    shutil.copytree(result, f"store/{result}")
    Path(f"store/{result}/report.html").touch()
    plan = Plan(inputs(clean, outdir=str(result)), storage=storage)
    assert f"{storage.prefix}{result}/report.html" in closing_message(plan)[0]


@pytest.fixture(scope="module")
def archive(result, tmp_path_factory):
    out = shutil.copytree(result, tmp_path_factory.mktemp("graphs") / "out")
    WriteGraphs(packs_modules=True).run(Workplace(out))
    return out / "work/modules.zip"


def test_modules_are_delivered_and_the_users_files_stay(storage, archive, tmp_path):
    modules = tmp_path / "store/results/modules"
    deliver_modules(storage, archive, "results", "record.json")
    assert {"module_0001.graphml", "module_0002.graphml"} <= {p.name for p in modules.iterdir()}
    views = [modules / "module_0001.cx2", modules.parent / "loci/locus_0001.cx2"]
    assert all(path.exists() for path in views)

    (modules / "notes.txt").write_text("mine")
    with (modules / "module_0002.graphml").open("a") as file:
        file.write("<!-- edited -->")
    (tmp_path / "none").mkdir()
    empty = Path(shutil.make_archive("empty", "zip", "none"))
    deliver_modules(storage, empty, "results", "record.json")
    assert {path.name for path in modules.iterdir()} == {"notes.txt", "module_0002.graphml"}
    assert not any(path.exists() for path in views)

    (modules / "module_0001.graphml").write_text("mine")
    with pytest.raises(
        InputError, match=f"{storage.prefix}results/modules/module_0001.graphml was not"
    ):
        deliver_modules(storage, archive, "results", "record.json")
    assert (modules / "module_0001.graphml").read_text() == "mine"


def test_stale_trait_results_leave_the_storage(storage, archive):
    stale = [
        Path("store/results", name) for name in ("work/summary/traits.json", "trait_model.npz")
    ]
    stale[0].parent.mkdir(parents=True)
    for path in stale:
        path.touch()
    store_modules(Plan({}, storage=storage), str(archive), [], "job.log")
    assert not any(path.exists() for path in stale)


def test_the_summary_statistics_are_delivered_and_later_removed(storage, archive, result, clean):
    out = shutil.copytree(result, Path("job/results"))
    plan = Plan(inputs(clean, summary_statistics=True), storage=storage)
    plan.jobs["summary_statistics"].run(Workplace(out))
    store_modules(plan, str(archive), [str(out / "work/summary_statistics.zip")], "job.log")
    field = json.loads((out / "work/summary/summary_statistics.json").read_text())["fields"]
    stored = [Path("store/results", name) for name in field["summary_statistics"]["files"]]
    assert (
        sum(len(pd.read_parquet(path)) for path in stored) == field["summary_statistics"]["pairs"]
    )
    Path("store/results/summary.json").write_text(json.dumps(field))
    Plan(inputs(clean), storage=storage).finish_in_storage()
    assert stored and not any(path.exists() for path in stored)


def test_the_storage_is_marked_unfinished_from_the_fit_until_the_modules(storage, result, archive):
    out, plan = shutil.copytree(result, Path("store/results")), Plan({}, storage=storage)
    (out / "UNFINISHED.txt").unlink()
    plan.before_job("prepare")
    assert not (out / "UNFINISHED.txt").exists()
    plan.before_job("fit")
    assert (out / "UNFINISHED.txt").exists() and not (out / "summary.json").exists()
    store_modules(plan, str(archive), [], "job.log")
    assert not (out / "UNFINISHED.txt").exists() and not list(out.glob("work/earlier/*"))


def test_a_failed_delivery_does_not_exit_snakemakes_thread(storage, archive):
    Path("store/results/modules").mkdir(parents=True)
    Path("store/results/modules/module_0001.graphml").write_text("mine")
    with pytest.raises(RuntimeError):
        store_modules(Plan({}, storage=storage), str(archive), [], "job.log")
    assert "ERROR: " in Path("job.log").read_text()
