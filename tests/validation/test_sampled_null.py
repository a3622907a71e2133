"""Where a sample of the genome is accepted, it is as good as shuffles of all of it."""

import numpy as np
import pytest

from tests.validation.measures.sampled_null import COUNTS, SAMPLES, compare, on_real_genotypes

# The noise's degrees of freedom, and the spread of the genes' slopes on a shared factor.
STUDIES = {
    "Normal noise": (1000, 0),
    "Slightly heavy tails": (20, 0),
    "Heavy tails": (4, 0),
    "Very heavy tails": (2.2, 0),
    "A strong factor": (1000, 1),
}


@pytest.mark.rates("Shuffles")
@pytest.mark.parametrize("name", STUDIES)
def test_an_accepted_sample_gives_the_counts_of_whole_shuffles(name, tmp_path, report):
    ratios = compare(on_real_genotypes(tmp_path, *STUDIES[name]), tmp_path)
    found = f"{len(ratios)} of {SAMPLES} accepted"
    if len(ratios):
        found += f"; estimated over true at {COUNTS.tolist()}: {np.median(ratios, axis=0).round(2)}"
        found += f", least {ratios.min(0).round(2)}"
    report(name, found)
    assert name != "Normal noise" or len(ratios) >= 0.75 * SAMPLES
    # A verdict's true rate is its stated one over this ratio. A refused sample has the true rate.
    inflation = ((1 / ratios).sum(0) + SAMPLES - len(ratios)) / SAMPLES
    assert (inflation < 1.25).all(), inflation
