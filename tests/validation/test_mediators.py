"""Whether the true mediator ranks first, and how often a gene that only mimics one is named."""

import pytest

from tests.validation.bounds import agrees, at_least
from tests.validation.measures.mediators import hub_is_named, mediator_rank
from tests.validation.table import share

pytestmark = pytest.mark.rates("Mediators")

SEEDS = range(10)


def test_the_true_mediator_ranks_first(tmp_path, report):
    ranks = [mediator_rank(tmp_path, seed, error) for error in (0, 0.6) for seed in SEEDS]
    report("True mediators that rank first", share(ranks.count(1), len(ranks)))
    assert at_least(0.95, ranks.count(1), len(ranks))


def test_the_rate_at_which_a_hub_passes_for_a_mediator(tmp_path, report):
    named = [hub_is_named(tmp_path, seed) for seed in SEEDS]
    report("Hubs that carry nothing, but are named", share(sum(named), len(named)))
    assert agrees(0.8, sum(named), len(named))
