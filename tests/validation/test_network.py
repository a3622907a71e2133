"""The network's size and its credible edges, in simulated studies."""

import numpy as np
import pytest

from cggm.thresholds import CREDIBLE
from tests.validation.bounds import at_most
from tests.validation.measures import bic
from tests.validation.measures.network_edges import NETWORKS, score_network

pytestmark = pytest.mark.rates("Network edges")

SEEDS = range(5)
*LINKED, INDEPENDENT = NETWORKS
LEAST_RECALL = dict(zip(LINKED, (0.015, 0.6, 0.9, 0.35), strict=True))


def scores(name):
    return np.array([score_network(NETWORKS[name](seed=seed), seed) for seed in SEEDS]).T


@pytest.mark.parametrize("name", bic.CASES)
def test_bic_comes_near_the_best_size(name, report):
    draw, gamma = bic.CASES[name]
    best, chosen, edges = np.mean([bic.score(draw(seed=seed), gamma) for seed in SEEDS], 0)
    figures = f"best F1 {best:.2f}; BIC's F1 {chosen:.2f}; {edges:.1f} edges per gene"
    report(f"{name}, γ = {gamma}", figures)
    assert chosen >= best - 0.05 and chosen >= 0.5


@pytest.mark.parametrize("name", LINKED)
def test_few_credible_edges_are_false(name, report):
    false_of_all, credible, false, recall = scores(name)
    report(
        name,
        f"false, of all {false_of_all.mean():.2f}; credible {credible.mean():,.0f}; "
        f"false, of those {false.mean():.3f}; recall {recall.mean():.2f}",
    )
    assert at_most(CREDIBLE, round(false @ credible), credible.sum())
    assert recall.mean() >= LEAST_RECALL[name]


def test_independent_genes_seldom_get_a_credible_edge(report):
    false_of_all, credible, _, _ = scores(INDEPENDENT)
    figures = f"false, of all {false_of_all.mean():.2f}; credible {credible.sum():.0f}"
    report(INDEPENDENT, f"{figures}, in {len(SEEDS)} studies")
    assert at_most(CREDIBLE, np.count_nonzero(credible), len(SEEDS)) and credible.mean() <= 1
