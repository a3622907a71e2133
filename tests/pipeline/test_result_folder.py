"""An outdir holds one finished run, or says that it does not."""

import re
import shutil

import pytest

import cggm
from cggm.pipeline.plan import Plan
from cggm.pipeline.terminal.closing_message import closing_message
from tests.support.helpers import summary
from tests.support.stages import DRAWING, blank_plots, job_order, run_jobs
from tests.support.studies import with_held_out


@pytest.fixture(autouse=True)
def quickly():
    with blank_plots():
        yield


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    config = with_held_out(tmp_path_factory.mktemp("study")) | {"confidence": {"permutations": 1}}
    return config | {"replication": {name: config[name] for name in ("expression", "covariates")}}


@pytest.fixture(scope="module")
def finished(config, tmp_path_factory):
    with blank_plots():
        return run_jobs(config, tmp_path_factory.mktemp("out"), *job_order(Plan(config)), *DRAWING)


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def results(out):
    files = (path for path in out.rglob("*.*") if path.relative_to(out).parts[0] != "work")
    return {str(path.relative_to(out)): path.stat().st_mtime_ns for path in files}


def test_wherever_a_rerun_stops_the_folder_is_one_run_or_says_that_it_is_not(config, out):
    changed, old = config | {"filter": {"top_genes": 20}}, results(out)
    for name in (*job_order(Plan(changed)), *DRAWING):
        now = results(run_jobs(changed, out, name))
        if now == old:
            assert (
                name.startswith(("kernels", "prepare")) and len(cggm.read_results(out).genes) == 30
            )
            continue
        assert ("UNFINISHED.txt" in now) != ("report.html" in now) == (name == "report")
        if "summary.json" in now:
            stale = {path for path in now if now[path] == old.get(path)}
            assert all(path.startswith(("modules/", "loci/")) for path in stale)
            assert len(cggm.read_results(out).genes) == summary(out)["genes"] == 20
        else:
            with pytest.raises(cggm.InputError, match="unfinished run"):
                cggm.read_results(out)
            assert (out / "work/earlier/report.html").exists()
    assert not any(now[path] == old.get(path) for path in now)
    assert not list(out.glob("work/earlier/*"))


@pytest.mark.parametrize("name", ["fit", "tables", "paths", "replicate", "summary"])
def test_a_job_that_is_killed_at_once_has_already_marked_the_folder(config, out, name, monkeypatch):
    def die(job, place):
        raise KeyboardInterrupt

    monkeypatch.setattr(type(Plan(config).jobs[name]), "run", die)
    with pytest.raises(KeyboardInterrupt):
        run_jobs(config, out, name)
    assert {"UNFINISHED.txt", "summary.json", "report.html"} & set(results(out)) == {
        "UNFINISHED.txt"
    }
    assert closing_message(Plan(config | {"outdir": str(out)})) == ("", [])
    with pytest.raises(cggm.InputError, match="the example would replace"):
        Plan({"outdir": str(out)}).protect_results()


def test_results_that_are_open_do_not_take_a_later_runs_tables(config, out):
    opened = cggm.read_results(out)
    assert len(opened.genes) == 30
    run_jobs(config | {"traits": None}, out, "summary")
    for read in (lambda: opened.snps, opened.graph):
        with pytest.raises(cggm.InputError, match="now holds another run"):
            read()


@pytest.mark.parametrize("evidence", ["summary.json", "work/summary/{}.json"])
@pytest.mark.parametrize(
    ("stage", "word"), [("traits", "trait"), ("replication", "replication|interactions")]
)
def test_a_stages_results_go_when_it_does(config, out, stage, word, evidence):
    """Either the earlier summary or the stage's work shows that cggm wrote them."""
    before = results(out)
    (out / evidence.format(stage)).unlink()
    now = results(run_jobs(config | {stage: None}, out, "summary"))
    assert summary(out)[stage] is None and not [path for path in now if re.search(word, path)]
    kept = [
        path for path in before if path.endswith((".tsv", ".npz")) and not re.search(word, path)
    ]
    assert all(now[path] == before[path] for path in kept)


def test_a_file_of_the_users_with_a_stages_name_stays(config, out):
    without = config | {"traits": None}
    run_jobs(without, out, "summary")
    (out / "tables/traits.tsv").write_text("mine")
    assert (run_jobs(without, out, "summary") / "tables/traits.tsv").read_text() == "mine"
