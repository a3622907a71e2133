"""Hundreds of small random studies, each of which finishes or is refused by `cggm check` too."""

import pytest

from tests.support.random_studies import finishes_or_is_refused
from tests.support.stages import blank_plots


@pytest.mark.parametrize("seed", range(300))
def test_a_random_study_finishes_or_cggm_check_refuses_it(seed, tmp_path):
    with blank_plots():
        finishes_or_is_refused(seed, tmp_path)
