"""Sharing a run out over cores and jobs, which must change no result."""

import pytest

import cggm
from cggm.errors import InputError
from cggm.pipeline.plan import Plan
from cggm.pipeline.scatter import Stretches
from cggm.pipeline.sharing import Work, share_cores
from cggm.pipeline.study_size import StudySize
from cggm.settings.resolve import resolve
from tests.support.helpers import inputs, summary
from tests.support.stages import run_jobs

TIMED = "search.tsv"


def tables(out):
    found = {path.name: path.read_text() for path in (out / "tables").iterdir()}
    return {name: text for name, text in found.items() if name != TIMED}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    cggm.simulate.study(samples=200, snps=800, genes=100, pathways=True).write(folder)
    config = inputs(folder, confidence={"permutations": 7})
    out = run_jobs(config, folder / "out")
    assert summary(out)["signals"]["distant"] and summary(out)["module_loci"]["loci"]
    return config, out


@pytest.mark.parametrize(("threads", "stretches"), [(3, 1), (1, 2), (2, 8)])
def test_neither_cores_nor_stretches_change_a_table(plain, tmp_path, threads, stretches):
    config, out = plain
    run_jobs(config, tmp_path, threads=threads, stretches=stretches)
    assert tables(tmp_path) == tables(out) and summary(tmp_path)["fdr"] == summary(out)["fdr"]
    scans = list(tmp_path.glob("work/stretches/*/distant"))
    assert len(scans) == (stretches if stretches > 1 else 0)


def test_a_small_study_has_no_job_for_a_stretch(plain):
    rules = {job.rule for job in Plan(plain[0]).jobs.values()}
    scattered = {job.rule for job in Plan(plain[0], stretches=2).jobs.values()}
    assert scattered - rules == {"cis_signals", "distant_scan", "module_scan", "permutation_scan"}


@pytest.mark.parametrize(
    ("shape", "permutations", "expected"),
    [
        ((420, 300_000, 15_000), "auto", (1, 1, 1)),
        ((358, 1_900_000, 15_000), "auto", (2, 1, 1)),
        ((700, 10_000_000, 20_000), "auto", (20, 5, 3)),
        ((700, 10_000_000, 20_000), 2, (20, 5, 2)),
        ((700, 10_000_000, 20_000), 0, (20, 5, 1)),
    ],
)
def test_each_scan_is_scattered_by_its_own_work(shape, permutations, expected):
    settings = resolve({"confidence": {"permutations": permutations}})
    assert Stretches.of(StudySize(*shape, 0), settings) == expected


def test_no_stretches_at_all_are_refused(plain):
    with pytest.raises(InputError, match="stretches=0: give 1 or more"):
        Plan(plain[0], stretches=0)


def test_jobs_run_side_by_side_only_where_that_is_quicker():
    even, brief = Work(5, 50), Work(1, 5)
    assert share_cores(even, even, 2) == (55, 1, 1)
    assert share_cores(even, brief, 2) == (33.5, 2, 2)
    assert share_cores(even, brief, 8)[1:] == (7, 1)
    assert share_cores(even, even, 1) == (110, 1, 1)
