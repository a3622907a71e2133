"""SNP edges among relatives, and where the test for structure misses ancestry."""

from collections import Counter

import numpy as np
import pytest

from cggm.thresholds import CREDIBLE
from tests.support.helpers import prepare, real, summary, table
from tests.support.stages import run_stages
from tests.validation.bounds import at_most
from tests.validation.measures.planted import judge_signals, judge_snp_edges
from tests.validation.measures.planting import PlantedStudy
from tests.validation.measures.shared_studies import need_gemma_examples
from tests.validation.table import share, span

pytestmark = pytest.mark.rates("Relatives")

RATE = 0.1
# The `adjust` settings, the number of studies, and the fewest loci of 100 to find on average.
MICE = {
    "relatedness: false": ({"relatedness": False}, 1, 85),
    "The default": ({}, 5, 65),
    "genotype_pcs: 40": ({"genotype_pcs": 40}, 5, 50),
}


@pytest.mark.parametrize("name", MICE)
def test_the_rate_holds_in_related_mice_or_is_marked_unreliable(name, tool, tmp_path, report):
    need_gemma_examples()
    families, (adjust, studies, least_found), rows = tool("families"), MICE[name], []
    of_signals = []
    config = {
        "genotypes": str(tmp_path / "genotypes"),
        "expression": str(tmp_path / "expression.tsv.gz"),
        "adjust": adjust,
        "penalty": {"snp": {"by": "fdr", "value": RATE}},
    }
    for seed in range(studies):
        families.make(tmp_path, seed)
        out = run_stages(config, tmp_path / "out", 1)
        rows.append(families.judge(tmp_path, out))
        # The judge reads only the edges, so it is given the signals in their place.
        signals = table(out, "signals").rename(columns={"lead_snp": "snp"})
        signals.to_csv(out / "tables/snp_edges.tsv", sep="\t")
        of_signals.append(families.judge(tmp_path, out))
    for noun, judged in (("edges", rows), ("signals", of_signals)):
        counts, false, found = zip(*judged, strict=True)
        report(
            f"{name}: {noun}",
            f"{span(counts)}; false {np.mean(false):.0%} ({span(false, '.0%')}); "
            f"loci found {span(found)}",
        )
        assert np.mean(found) >= least_found
        if adjust.get("relatedness") is False:
            assert not summary(out)["fdr"]["all"]["reliable"]
        else:
            assert at_most(RATE, round(np.dot(counts, false)), sum(counts))


def test_the_rate_where_a_handful_of_genes_follow_ancestry(tmp_path, report):
    files = real("europeans")["genotypes"], real("geuvadis_chr22")["expression"]
    seeds, missed = range(10), Counter()
    for seed in seeds:
        study = PlantedStudy.of(*files, seed)
        study.plant_eqtls()
        study.plant_ancestry(share=0.01)
        config = study.write(tmp_path) | {"seed": seed}
        if prepare(config, tmp_path).info.heritability is None:
            out = run_stages(config, tmp_path / "out", 1)
            missed += judge_snp_edges(study, out) + judge_signals(study, out) + Counter(studies=1)
    report("Studies in which ancestry is missed", share(missed["studies"], len(seeds)))
    for kind in ("cis", "trans", "cis signals", "trans signals"):
        report(f"There, false and credible: {kind}", share(missed[f"false {kind}"], missed[kind]))
    assert missed["studies"]  # or the manual warns of what does not happen
    for kind in ("cis", "trans", "cis signals", "trans signals"):
        assert at_most(CREDIBLE, missed[f"false {kind}"], missed[kind])
