"""The stated rates, on real expression with a planted truth. Nothing is set but the inputs."""

import json

import pytest

from tests.support.helpers import real, shared, shared_tool, summary, table
from tests.support.stages import run_stages

pytestmark = pytest.mark.slow

# The known causes of hotspots in the yeast cross: chromosome, and position in kb.
LOCI = {
    "IRA2": ("15", 175),
    "MKT1": ("14", 468),
    "HAP1": ("12", 648),
    "AMN1": ("2", 557),
    "LEU2": ("3", 92),
    "GPA1": ("8", 114),
}


@pytest.fixture
def judged(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(shared("tools"))
    monkeypatch.chdir(tmp_path)
    planted = shared_tool("planted")

    def run(kind, **changes):
        planted.make(kind, tmp_path, 0)
        settings = json.loads((tmp_path / "study.yaml").read_text()) | changes
        run_stages(settings, tmp_path / "results", 1)
        return planted.judge(kind, tmp_path)

    return run


@pytest.mark.parametrize(("kind", "cis_genes"), [("ancestry", 150), ("cross", 200)])
def test_cis_effects_alone_give_no_trans_edges(judged, kind, cis_genes):
    found = judged(kind)
    assert found["false_trans"] <= 2 and found["false_hotspots"] == 0
    assert found["cis_genes"] >= cis_genes


def test_credible_edges_name_the_right_genes_for_traits(judged):
    found = judged("traits-mouse_liver", confidence={"permutations": 0})
    assert found["true"] >= 17 and found["false"] <= 3


def test_each_known_yeast_locus_is_one_credible_hotspot(tmp_path):
    out = run_stages(real("yeast"), tmp_path, 1)
    assert summary(out)["caveats"] == {} and summary(out)["heritability"] is None
    hotspots, mediators = table(out, "hotspots"), table(out, "mediators")
    for gene, (chrom, kb) in LOCI.items():
        near = (hotspots.start <= (kb + 30) * 1000) & (hotspots.end >= (kb - 30) * 1000)
        (hotspot,) = hotspots[near & (hotspots.chrom == chrom)].itertuples()
        assert hotspot.credible and hotspot.interval_end - hotspot.interval_start < 100_000
        if gene in ("AMN1", "HAP1", "GPA1"):
            assert gene in list(mediators.symbol[mediators.hotspot == hotspot.hotspot][:3])
