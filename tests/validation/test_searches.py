"""The search for penalties meets targets that are known to be reachable."""

import pytest

from tests.validation.measures.searches import misses
from tests.validation.table import share

SEEDS = range(120)


@pytest.mark.rates("The search for penalties")
def test_every_search_meets_its_targets(report):
    failed = {seed: found for seed in SEEDS if (found := misses(seed))}
    report("Searches that meet every target", share(len(SEEDS) - len(failed), len(SEEDS)))
    assert failed == {}
