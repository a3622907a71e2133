"""The memory and time that jobs ask for."""

import pytest

import cggm
from benchmarks.memory_requests import CASES
from cggm.pipeline.plan import Plan
from cggm.pipeline.resources import Resources, StudySize
from cggm.settings.resolve import resolve
from tests.support.helpers import inputs
from tests.support.recorded import WHOLE_RUNS, manual_table, recorded_run


def test_resources_grow_with_the_study_and_with_each_attempt(clean, tmp_path):
    cggm.simulate.study(200, 30_000, 1500).write(tmp_path)
    small, large = (Plan(inputs(folder)).resources for folder in (clean, tmp_path))
    assert small.threads == 1 < large.threads
    for stage in ("prepare", "fit", "refit", "export"):
        assert (
            small.memory(stage)(None, 1)
            < large.memory(stage)(None, 1)
            < large.memory(stage)(None, 2)
        )
        assert (
            small.minutes(stage)(None, 1)
            <= large.minutes(stage)(None, 1)
            < large.minutes(stage)(None, 2)
        )


def assert_covered(size, config, peaks):
    resources = Resources(size, resolve(config))
    own = "prepare", "fit", "permutation", "traits", "held_out", "paths", "report"
    largest = {}  # of the jobs that share each estimate
    for job, peak in peaks.items():
        estimate = job if job in own else "scan" if job in ("signals", "findings") else "export"
        largest[estimate] = max(peak, largest.get(estimate, 0))
    for estimate, peak in largest.items():
        request = resources.memory(estimate)(None, 1) - size.store_bytes / 1e6  # that is cache
        assert 1.25 * peak < request < 5000 + 8 * peak, estimate


def size_of(samples, snps, genes, unprofiled=0):
    return StudySize(samples, snps, genes, 7 * samples * genes, unprofiled)


# The sequenced study asks for 32 threads, each with its own memory, but was measured on two.
@pytest.mark.parametrize("study", ["Human", "Biobank"])
def test_requests_cover_the_peaks_of_the_manuals_whole_runs_without_dwarfing_them(study):
    assert_covered(size_of(*WHOLE_RUNS[study][0]), {}, recorded_run(study)[1])


@pytest.mark.parametrize("row", range(len(CASES)), ids=CASES)
def test_the_manuals_table_of_requests_is_current_and_covers_its_peaks(row):
    case, cells = (
        list(CASES.values())[row],
        list(manual_table("clusters.md", "Samples × genes").values())[row],
    )
    size = size_of(case.profiled, case.snps, case.genes, case.genotyped - case.profiled)
    assert_covered(size, {"adjust": case.adjust}, {job: peak for job, (peak, _) in cells.items()})
    request = Resources(size, resolve({"adjust": case.adjust})).memory("fit")(None, 1)
    assert request == pytest.approx(cells["fit"][1], rel=0.01)


def test_a_search_by_fdr_asks_for_room_for_two_solvers():
    size, by_fdr = (
        size_of(*WHOLE_RUNS["Human"][0]),
        {"penalty": {"snp": {"by": "fdr", "value": 0.1}}},
    )
    request = Resources(size, resolve(by_fdr)).memory("fit")(None, 1)
    assert request > 2 * 1.25 * recorded_run("Human")[1]["fit"]
