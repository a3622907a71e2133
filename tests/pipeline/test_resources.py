"""The memory and time that jobs ask for."""

import cggm
from cggm.pipeline.plan import Plan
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
