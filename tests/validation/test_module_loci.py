"""Loci that move modules: planted on real human genotypes, and absent from shuffled yeast."""

import numpy as np
import pytest

from cggm.thresholds import CREDIBLE
from tests.support.helpers import analyse, real, summary
from tests.validation.bounds import at_least, at_most
from tests.validation.measures.real_studies import read_expression, shuffled, written
from tests.validation.measures.shared_studies import need_gemma_examples, run_study
from tests.validation.table import share, span

pytestmark = pytest.mark.rates("Module loci")

SEEDS = range(5)


@pytest.fixture
def human(tool):
    need_gemma_examples()
    return tool("human")


def test_planted_loci_are_found_in_the_whole_study(human, tmp_path, report):
    human.make(tmp_path)
    out = run_study(tmp_path, confidence={"permutations": 0})
    reported, false, found = human.judge(tmp_path, out)
    false = round(false * reported)
    report("15,000 genes", f"found {found} of {human.LOCI}; false {share(false, reported)}")

    assert at_most(CREDIBLE, false, reported) and found >= 15
    assert summary(out)["warnings"] == []


def test_planted_loci_are_found_in_smaller_studies(human, tmp_path, report):
    rows = []
    for seed in SEEDS:
        human.make(tmp_path, genes=3000, thin=10, seed=seed)
        rows.append(human.judge(tmp_path, run_study(tmp_path, confidence={"permutations": 0})))
    reported, false, found = zip(*rows, strict=True)
    false = round(np.dot(reported, false))
    report(
        "3,000 genes",
        f"found {span(found)} (mean {np.mean(found):.1f}); false {share(false, sum(reported))}",
    )
    assert at_most(CREDIBLE, false, sum(reported))
    assert at_least(0.85, sum(found), human.LOCI * len(SEEDS))


def test_shuffled_yeast_has_none(tmp_path, report):
    config, loci = real("yeast"), []
    expression = read_expression(config["expression"])
    for seed in SEEDS:
        mixed = written(shuffled(expression, 1, np.random.default_rng(seed)), tmp_path / "y.tsv")
        out = analyse(config | {"expression": mixed}, tmp_path / "out")
        loci.append(summary(out)["module_loci"]["loci"])
    report("Shuffled yeast: studies with a locus", share(np.count_nonzero(loci), len(loci)))
    assert at_most(CREDIBLE, np.count_nonzero(loci), len(loci)) and np.mean(loci) <= 1
