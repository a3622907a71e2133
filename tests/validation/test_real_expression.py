"""Every kind of finding, on real expression with a planted truth, at the default settings."""

from collections import Counter

import pytest

from cggm.thresholds import CREDIBLE, SIGNIFICANT
from tests.support.helpers import real
from tests.validation.bounds import at_least, at_most
from tests.validation.measures.planted import STUDIES, measure
from tests.validation.table import share

SEEDS = range(10)
# Each row: the two counts that it sets against each other, and the bound on their ratio.
ROWS = {
    "Cis signals that are false": ("false cis signals", "cis signals", at_most, CREDIBLE),
    "Trans signals that are false": ("false trans signals", "trans signals", at_most, CREDIBLE),
    "Credible cis edges that are false": ("false cis", "cis", at_most, CREDIBLE),
    "Credible trans edges that are false": ("false trans", "trans", at_most, CREDIBLE),
    "All SNP edges that are false": ("false SNP edges", "SNP edges", None, None),
    "The run's estimate of those": ("estimated", "SNP edges", None, None),
    "Credible hotspots that are false": ("false hotspots", "hotspots", at_most, CREDIBLE),
    "Planted hotspots found": ("found hotspots", "planted hotspots", at_least, 0.95),
    "Intervals that hold the cause": ("covered", "found hotspots", at_least, 0.95),
    "Hotspots wrongly given a mediator": ("given", "direct", at_most, SIGNIFICANT),
    "True mediators named": ("named", "mediated", at_least, 0.8),
    "Credible module loci that are false": ("false module loci", "module loci", at_most, CREDIBLE),
    "Sets of true signals that hold the cause": ("covering sets", "sets", at_least, 0.95),
    "Credible trait edges that are false": ("false trait edges", "trait edges", at_most, CREDIBLE),
    "True trait edges that are credible": ("true trait edges", "trait causes", at_least, 0.75),
    "Credible network edges that are false": (
        "false network edges",
        "network edges",
        at_most,
        CREDIBLE,
    ),
}


@pytest.mark.rates("On real expression")
@pytest.mark.parametrize("name", STUDIES)
def test_the_stated_rates_hold(name, tmp_path, report):
    genotypes, expression, ancestry = STUDIES[name]
    files = real(genotypes)["genotypes"], real(expression)["expression"]
    counts = sum((measure(*files, seed, ancestry, tmp_path) for seed in SEEDS), Counter())
    broken = []
    for row, (part, whole, bound, rate) in ROWS.items():
        report(f"{name}: {row}", share(counts[part], counts[whole]))
        if not counts[whole] or (bound and not bound(rate, counts[part], counts[whole])):
            broken.append(row)
    assert broken == []
    assert counts["false SNP edges"] <= counts["estimated"]
