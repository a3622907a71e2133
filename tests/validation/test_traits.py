"""Gene → trait edges: in simulated studies, where the model is wrong, and in real mice."""

from collections import Counter

import numpy as np
import pytest

from cggm.thresholds import CREDIBLE
from tests.support.helpers import analyse, real, shared, summary, table
from tests.validation.bounds import agrees, at_most
from tests.validation.measures import traits
from tests.validation.measures.planted import STUDIES, judge_traits
from tests.validation.measures.planting import PlantedStudy
from tests.validation.measures.real_studies import mouse_liver, read_expression
from tests.validation.table import share, span

pytestmark = pytest.mark.rates("Traits")

SEEDS = range(5)


@pytest.mark.parametrize("name", traits.SCENARIOS)
def test_few_edges_are_false_unless_the_rate_is_marked_unreliable(name, tmp_path, report):
    scenario, rows, reliable = traits.SCENARIOS[name], [], set()
    for seed in SEEDS:
        rows.append(traits.score(tmp_path, scenario, seed))
        reliable.add(summary(tmp_path / "out")["traits"]["fdr"]["reliable"])
    edges, false, recall, right = np.array(rows).T
    report(
        name,
        f"{edges.mean():.0f} edges; false {false.mean():.2f}; recall {recall.mean():.2f}; "
        f"right locus and sign {right.mean():.2f}",
    )
    assert recall.mean() >= 0.9 and right.mean() >= 0.85
    if scenario.related and not scenario.relatedness:
        assert reliable == {False}
    else:
        assert at_most(CREDIBLE, round(false @ edges), edges.sum())


def one_gene_absent(study):
    study.plant_traits(of_modules=0)
    study.hide_a_gene_of_each_trait()


def dozens_of_genes(study):
    study.plant_traits(of_modules=0, genes_each=36)


@pytest.mark.parametrize(("plant", "stated"), [(one_gene_absent, 0.2), (dozens_of_genes, 0.5)])
def test_the_rate_where_a_trait_breaks_the_model(plant, stated, tmp_path, report):
    counts = Counter()
    for name, (genotypes, expression, _) in STUDIES.items():
        files, found = (real(genotypes)["genotypes"], real(expression)["expression"]), Counter()
        for seed in range(3):
            study = PlantedStudy.of(*files, seed)
            plant(study)
            out = analyse(study.write(tmp_path) | {"seed": seed}, tmp_path / "out")
            found += judge_traits(study, out)
        label = plant.__name__.replace("_", " ").capitalize()
        report(f"{label}, {name}: false", share(found["false trait edges"], found["trait edges"]))
        counts += found
    report(f"{label}, in all: false", share(counts["false trait edges"], counts["trait edges"]))
    assert agrees(stated, counts["false trait edges"], counts["trait edges"])


@pytest.mark.parametrize(("min_variance", "fewest"), [(0.01, 10), (0, 5)])
def test_real_traits_of_mice(min_variance, fewest, tmp_path, report):
    """Without the filter there are twice as many genes to tell apart."""
    config = mouse_liver(traits=str(shared("data", "mouse_liver", "traits.tsv")))

    def edges_of(seed=0, left_out=()):
        filters = {"min_variance": min_variance, "exclude_samples": list(left_out)}
        out = analyse(config | {"seed": seed, "filter": filters}, tmp_path)
        return table(out, "trait_edges").set_index(["gene", "trait"])

    edges, found = edges_of(), summary(tmp_path)["traits"]
    label = f"Mice, {summary(tmp_path)['genes']:,} genes"
    credible, check = edges.index[edges.q_value <= CREDIBLE], found["check"]
    report(f"{label}: credible edges", share(len(credible), len(edges)))
    report(f"{label}: the estimated rate of all edges", f"{found['fdr']['rate']:.0%}")
    report(
        f"{label}: the independent check",
        f"r = {check['correlation']:.2f}, p = {check['p_value']:.1g}, in {check['individuals']}",
    )

    moved = (edges_of(seed=1).probability - edges.probability).abs().max()
    report(f"{label}: a probability's largest change with the seed", f"{moved:.2f}")

    mice, lost = read_expression(config["expression"]).columns, []
    for seed in range(3):
        left_out = np.random.default_rng(seed).choice(mice, 3, replace=False).tolist()
        again = edges_of(left_out=left_out).query(f"q_value <= {CREDIBLE}")
        lost.append(len(credible.difference(again.index)))
    report(f"{label}: credible edges lost without three", f"{span(lost)} of {len(credible)}")
    assert len(credible) >= fewest and found["chance_rate"] <= CREDIBLE
    assert moved <= 0.5 and np.mean(lost) <= 0.7 * len(credible)
