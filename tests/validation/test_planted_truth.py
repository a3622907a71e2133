"""The stated rates, on real expression with a planted truth. Nothing is set but the inputs."""

import numpy as np
import pandas as pd
import pytest

from cggm.thresholds import CREDIBLE, SIGNIFICANT
from tests.support.helpers import analyse, real, summary, table
from tests.validation.bounds import at_most
from tests.validation.measures.shared_studies import run_study
from tests.validation.table import share, span

SEEDS = range(5)
# The known causes of hotspots in the yeast cross: chromosome, and position in kb.
LOCI = {
    "IRA2": ("15", 175),
    "MKT1": ("14", 468),
    "HAP1": ("12", 648),
    "AMN1": ("2", 557),
    "LEU2": ("3", 92),
    "GPA1": ("8", 114),
    "MAT": ("3", 201),
    "URA3": ("5", 117),
}


@pytest.fixture
def judged(tmp_path, tool):
    planted = tool("planted")

    def run(kind, seed=0, **changes):
        planted.make(kind, tmp_path, seed)
        out = run_study(tmp_path, **changes)
        loci = table(out, "module_loci").query(f"q_value <= {CREDIBLE} and hotspot != hotspot")
        return planted.judge(kind, tmp_path) | {
            "loci": loci.locus.nunique() + summary(out)["credible_hotspots"],
            "distant": summary(out)["signals"]["distant"],
        }

    return run


@pytest.mark.rates("Module loci")
@pytest.mark.parametrize(("kind", "cis_genes"), [("ancestry", 150), ("cross", 200)])
def test_cis_effects_alone_give_no_trans_edges(judged, kind, cis_genes, report):
    runs = pd.DataFrame(judged(kind, seed) for seed in SEEDS)
    with_loci = np.count_nonzero(runs.loci)
    report(f"Only cis effects, {kind}: distant signals", runs.distant.sum())
    report(f"Only cis effects, {kind}: studies with a locus", share(with_loci, len(runs)))
    found = runs.iloc[0]
    assert found["false_trans"] <= 2 and found["false_hotspots"] == 0
    assert found["cis_genes"] >= cis_genes
    assert runs.false_trans.mean() <= 2 and runs.cis_genes.mean() >= cis_genes
    assert at_most(CREDIBLE, with_loci, len(runs)) and runs.loci.mean() <= 0.3
    assert runs.distant.mean() <= 2


def test_credible_edges_name_the_right_genes_for_traits(judged):
    found = judged("traits-mouse_liver", confidence={"permutations": 0})
    assert found["true"] >= 17 and found["false"] <= 3


def hotspots_at(out, gene):
    (chrom, kb), hotspots = LOCI[gene], table(out, "hotspots")
    near = (hotspots.start <= (kb + 30) * 1000) & (hotspots.end >= (kb - 30) * 1000)
    return hotspots[near & (hotspots.chrom == chrom)]


@pytest.mark.rates("Hotspots")
def test_each_known_yeast_locus_is_one_credible_hotspot(tmp_path, report):
    runs = [analyse(real("yeast", seed=seed), tmp_path / str(seed), 1) for seed in SEEDS]
    once = [list(hotspots_at(out, gene).credible) == [True] for out in runs for gene in LOCI]
    report("Yeast: credible hotspots", span([summary(out)["credible_hotspots"] for out in runs]))
    report("Yeast: known loci that are one of them", share(sum(once), len(once)))
    out = runs[0]
    assert summary(out)["caveats"] == {} and summary(out)["heritability"] is None
    for gene in LOCI:
        (hotspot,) = hotspots_at(out, gene).itertuples()
        assert hotspot.credible and hotspot.interval_end - hotspot.interval_start < 100_000
        if gene in ("AMN1", "HAP1", "GPA1"):
            candidates = table(out, "mediators").query(f"hotspot == {hotspot.hotspot}")
            assert gene in list(candidates.symbol[:3])
            place = list(candidates.symbol).index(gene)
            named = "named" if candidates.p_value.iloc[place] <= SIGNIFICANT else "not named"
            report(f"Yeast: {gene}'s rank", f"{place + 1}, {named}")
    assert all(once)


@pytest.mark.rates("Hotspots")
def test_the_outliers_of_arabidopsis_follow_its_two_hotspots(tmp_path, report):
    out = analyse(real("arabidopsis"), tmp_path)
    (warning,) = (text for text in summary(out)["warnings"] if text.startswith("Outliers"))
    signals, hotspots = table(out, "signals"), table(out, "hotspots").query("credible")
    report("Arabidopsis: signals that are marked", share(signals.few_samples.sum(), len(signals)))
    report(
        "Arabidopsis: hotspots that are marked", share(hotspots.few_samples.sum(), len(hotspots))
    )
    assert "together with" in warning and "exclude_samples" not in warning
    assert hotspots.few_samples[hotspots.signal_genes.idxmax()]
