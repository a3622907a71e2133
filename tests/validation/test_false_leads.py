"""What should not be found: a mediator that carries nothing, and genes for shuffled traits."""

from collections import Counter

import numpy as np
import pandas as pd

import cggm
from cggm.pipeline.stages.traits import FITTED_MODEL
from tests.support.helpers import shared
from tests.support.stages import run_jobs
from tests.validation.measures.real_studies import mouse_liver
from tests.validation.measures.simulated import mediators_named


def test_a_mediator_is_named_and_a_co_expressed_neighbour_is_not(tmp_path):
    counts = sum((mediators_named(tmp_path, seed) for seed in range(5)), Counter())
    assert counts["direct"] == counts["mediated"] == 5
    assert counts["given"] <= 1 and counts["named"] >= 4


def test_mouse_liver_has_edges_and_its_shuffled_traits_have_none(tmp_path):
    traits, counts = pd.read_csv(shared("data", "mouse_liver", "traits.tsv"), sep="\t"), []
    run_jobs(mouse_liver(), tmp_path, "prepare")
    for seed in range(3):
        mice = (
            np.random.default_rng(seed).permutation(traits["sample"]) if seed else traits["sample"]
        )
        traits.assign(sample=mice).to_csv(tmp_path / "t.tsv", sep="\t", index=False)
        run_jobs(mouse_liver(traits=str(tmp_path / "t.tsv")), tmp_path, "traits")
        counts.append(cggm.load(tmp_path / FITTED_MODEL).theta.nnz)
    assert counts[0] >= 50 and np.mean(counts[1:]) <= 3
