"""The memory and time that jobs ask for."""

import pytest

import cggm
from cggm.pipeline.plan import Plan
from cggm.pipeline.resources import Resources, StudySize
from cggm.settings.resolve import resolve
from tests.support.helpers import inputs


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


FDR = {"penalty": {"snp": {"by": "fdr", "value": 0.1}}}
STAGES = "prepare", "fit", "permutation", "export", "traits", "held_out", "paths"
# Samples, SNPs, genes and unprofiled people; settings; and each stage's peak MB, if measured.
# They are from docs/performance.md and from benchmarks/memory_requests.py.
PEAKS = {
    "human": ((420, 284_253, 15_000, 0), {}, (665, 1905, 1249, 891)),
    "human by fdr": ((420, 284_253, 15_000, 0), FDR, (555, 2329, None, 759)),
    "sequenced": ((420, 2_842_530, 15_000, 0), {}, (705, 2198, 1292, 842)),
    "biobank": ((20_000, 99_780, 2000, 0), {}, (2066, 5507, 1764, 1219)),
    "few-profiled": ((500, 3000, 300, 99_500), {}, (345, 327, 302, 364, 506, 355, 494)),
    "mixed-model": (
        (5000, 3000, 100, 0),
        {"adjust": {"relatedness": True}},
        (704, 524, 741, 555, 1317, 161, 298),
    ),
    "components": (
        (7000, 2000, 100, 0),
        {"adjust": {"expression_pcs": 2}},
        (2194, 392, 338, 382, 361, 168, 304),
    ),
    "many-genes": ((100, 2000, 6000, 0), {}, (257, 515, 461, 488, 461, 150, 376)),
}


@pytest.mark.parametrize("study", PEAKS)
def test_requests_cover_the_recorded_peaks_without_dwarfing_them(study):
    (samples, snps, genes, unprofiled), config, peaks = PEAKS[study]
    size = StudySize(samples, snps, genes, 7 * samples * genes, unprofiled)
    resources = Resources(size, resolve(config))
    for stage, peak in zip(STAGES, peaks, strict=False):
        if peak:
            request = resources.memory(stage)(None, 1) - size.store_bytes / 1e6  # that is cache
            assert 1.25 * peak < request < 5000 + 8 * peak, stage
