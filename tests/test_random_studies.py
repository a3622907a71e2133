"""No valid study crashes. tests/validation/ tries hundreds more."""

import numpy as np
import pytest

from tests.support.cytoscape_rules import import_cx2
from tests.support.helpers import analyse, table
from tests.support.random_studies import assert_consistent, finishes_or_is_refused
from tests.support.stages import blank_plots, draw
from tests.support.studies import two_populations, write_study


@pytest.fixture(autouse=True)
def quickly():
    with blank_plots():
        yield


@pytest.mark.parametrize("seed", range(4))
def test_a_random_study_finishes_or_cggm_check_refuses_it(seed, tmp_path):
    finishes_or_is_refused(seed, tmp_path)


def test_a_study_may_have_credible_findings_but_no_credible_edge(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, 60, 30)
    y = random.standard_normal((60, 40)) + 0.7 * calls[:, [3]]
    config = write_study(tmp_path, calls, chrom, position, y)
    out = draw(analyse(config | {"penalty": {"snp": {"value": 0}}}, tmp_path / "out"))
    assert_consistent(out)
    kinds = {edge["v"]["interaction"] for edge in import_cx2(out / "credible.cx2")["edges"]}
    assert kinds == {"snp-module", "signal"}


@pytest.mark.parametrize("samples", [12, 20])
def test_unplaced_snps_in_few_samples(tmp_path, samples):
    random = np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, samples, 30)
    y = random.standard_normal((samples, 12)) + 3 * calls[:, [3]]
    config = write_study(tmp_path, calls, 0 * chrom, 0 * position, y)
    out = draw(analyse(config | {"confidence": {"permutations": 3}}, tmp_path / "out"))
    assert_consistent(out)
    assert table(out, "hotspots").lead_snp[0] == "sid4"
