"""Shuffles that share a network give the edges that full refits would."""

from functools import partial

import numpy as np
import pytest

from tests.support.helpers import real
from tests.validation.measures.permutations import compare
from tests.validation.measures.real_studies import geuvadis, mouse_liver

STUDIES = {"Yeast": partial(real, "yeast"), "GEUVADIS": geuvadis, "Mouse liver": mouse_liver}


@pytest.mark.rates("Shuffles")
@pytest.mark.parametrize("name", STUDIES)
def test_a_shared_network_changes_little(name, tmp_path, report):
    edges, full, differing = compare(STUDIES[name](), tmp_path, 4)
    report(
        name,
        f"{np.mean(edges):.0f} null edges; of full refits {np.mean(full):.0f} ± "
        f"{np.std(full, ddof=1):.0f}; strength that differs {differing:.1%}",
    )
    assert np.mean(edges) == pytest.approx(np.mean(full), rel=0.05) and differing <= 0.05
