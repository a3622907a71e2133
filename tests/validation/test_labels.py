"""How many of yeast's modules get a label, from the real gene sets and from shuffled ones."""

import numpy as np
import pytest

from cggm.thresholds import SIGNIFICANT
from tests.support.helpers import analyse, real, shared, summary
from tests.validation.bounds import at_least, at_most
from tests.validation.measures.real_studies import read_expression, shuffled, written
from tests.validation.table import share

pytestmark = pytest.mark.rates("Labels")


def labelled(folder, **changes):
    sets = str(shared("data", "gene_sets", "yeast_goslim_process.gmt"))
    found = summary(analyse(real("yeast", gene_sets=sets, **changes), folder / "out"))
    return found["labelled_modules"], found["modules"]


def test_many_modules_get_a_label(tmp_path, report):
    counts = labelled(tmp_path)
    report("Yeast's modules with a label", share(*counts))
    assert at_least(1 / 3, *counts)


def test_few_modules_get_one_by_chance(tmp_path, report):
    expression, counts = read_expression(real("yeast")["expression"]), np.zeros(2, int)
    for seed in range(3):
        mixed = written(shuffled(expression, 0, np.random.default_rng(seed)), tmp_path / "y.tsv")
        counts += labelled(tmp_path, expression=mixed)
    report("The same, with the genes' names shuffled", share(*counts))
    assert counts[1] and at_most(SIGNIFICANT, *counts)
