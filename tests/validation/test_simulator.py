"""On cggm's own simulator: the estimated rate beside the true one, and cggm beside others."""

import numpy as np
import pytest

from cggm import simulate
from tests.support.helpers import summary
from tests.support.stages import result_table, run_stages, simulated_inputs
from tests.support.truth import false_snp_edges
from tests.validation.bounds import at_most
from tests.validation.measures.accuracy import compare
from tests.validation.table import span

pytestmark = pytest.mark.rates("On the simulator")

SEEDS = range(10)
RATE = 0.1
RULES = {"by fdr": {"snp": {"by": "fdr", "value": RATE}}, "1 edge per gene": {}}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("effect", [0.6, 0])
def test_the_estimated_rate_is_not_too_low(effect, rule, tmp_path, report):
    rows = []
    for seed in SEEDS:
        truth = simulate.study(250, 4000, 240, effect=effect, seed=seed)
        config = simulated_inputs(truth, tmp_path) | {"penalty": RULES[rule], "seed": seed}
        out = run_stages(config, tmp_path / "out", 1)
        edges = result_table(out, "snp_edges")
        rows.append((len(edges), summary(out)["snp_fdr"], false_snp_edges(truth, edges).sum()))
    edges, estimated, false = np.array(rows).T
    realised = false / edges.clip(min=1)
    report(
        f"{'Some' if effect else 'No'} effects, {rule}",
        f"{edges.mean():.1f} edges; estimated {estimated.mean():.3f}; "
        f"realised {realised.mean():.3f} ({span(realised, '.2f')})",
    )
    if rule != "by fdr":
        assert realised.mean() <= estimated.mean() + 0.1
    elif effect:
        assert at_most(RATE, false.sum(), edges.sum()) and edges.min() >= 100
    else:  # every edge is false, so the rate is the share of studies that have any
        assert at_most(RATE, np.count_nonzero(edges), len(SEEDS)) and edges.mean() <= 1


def test_cggm_does_as_well_as_simpler_methods(tmp_path, report):
    runs = [compare(simulate.study(300, 2000, 120, seed=seed), tmp_path) for seed in SEEDS]
    means = {key: np.nanmean([run[key] for run in runs], 0) for key in runs[0]}
    for (edges, method), (precision, recall) in means.items():
        report(f"{edges}: {method}", f"precision {precision:.2f}; recall {recall:.2f}")
    for (edges, method), scores in means.items():
        if not method.startswith("cggm"):
            assert all(means[edges, "cggm"] >= scores - 0.02), method
    for edges in ("network", "direct SNP"):
        assert means[edges, "cggm, stability ≥ 0.5"][0] > means[edges, "cggm"][0]
        assert means[edges, "cggm"][1] >= 0.75
