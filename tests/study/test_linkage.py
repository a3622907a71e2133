"""`cis_window: auto`, and the warning if a window stops short of linkage."""

import numpy as np
import pytest

from tests.support.helpers import analyse, prepare, summary, table
from tests.support.studies import backcross, two_populations, write_study


@pytest.mark.parametrize("spacing", [10_000, 3_000_000])
def test_the_window_of_a_cross_is_as_far_as_markers_correlate_at_about_a_half(spacing, tmp_path):
    random = np.random.default_rng(0)
    config = write_study(tmp_path, *backcross(random, spacing=spacing), random.random((200, 30)))
    markers = np.log(0.5) / np.log(0.94)
    assert 1 <= prepare(config, tmp_path).info.linkage.window / (markers * spacing) <= 1.8


def test_unlinked_people_keep_the_usual_window(tmp_path):
    random = np.random.default_rng(0)
    config = write_study(tmp_path, *two_populations(random)[:3], random.random((240, 30)))
    linkage = prepare(config, tmp_path).info.linkage
    assert (linkage.reach, linkage.window) == (0, 1_000_000)


def test_cis_effects_in_a_cross_are_not_called_trans_unless_the_window_is_short(tmp_path):
    random = np.random.default_rng(1)
    calls, chrom, position = backcross(random)
    homes = random.integers(len(chrom), size=100)
    y = random.standard_normal((200, 100)) + 1.5 * calls[:, homes]
    config = write_study(tmp_path, calls, chrom, position, y, homes)
    config["confidence"] = {"permutations": 20}

    out = analyse(config, tmp_path / "auto")
    found, credible = summary(out), table(out, "snp_edges").query("q_value <= 0.1")
    assert (credible.kind == "trans").sum() == found["credible_hotspots"] == 0
    assert found["caveats"] == {} and "linkage reaches" in found["chosen"]["cis_window"]

    found = summary(analyse(config | {"cis_window": 1_000_000}, tmp_path / "short"))
    assert found["fdr"]["cis"]["reliable"] and not found["fdr"]["trans"]["reliable"]
    assert any(warning.endswith("Set cis_window to auto.") for warning in found["warnings"])
    assert found["settings"]["cis_window"] == 1_000_000 and "cis_window" not in found["chosen"]
