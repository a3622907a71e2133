"""Whether genes are regulated where they should be. If not, the files may not belong together."""

import numpy as np
from scipy.special import bdtr, bdtrc

from cggm.study.cis import cis_ranges, classify_pairs
from cggm.study.prepared import Study
from cggm.study.qc.eqtls import WINDOW
from cggm.thresholds import SIGNIFICANT

_FEWEST_GENES = 20
_JUST_OUTSIDE = 10  # windows
_CHANCE = 0.01


def cis_signal_warnings(study: Study, window: int) -> list[str]:
    """By each gene's best single SNP, so that the penalties play no part."""
    return _another_build(study, window) or _no_cis_signal(study)


def _another_build(study: Study, window: int) -> list[str]:
    """Linkage puts signals outside the window too, but never more densely than inside it."""
    strong = study.frame("eqtls").query("any_p < @SIGNIFICANT")
    genes, reach = strong.index.to_numpy(), _JUST_OUTSIDE * window
    distance = classify_pairs(study, strong.any_snp.to_numpy(), genes, window)[1].dropna()
    inside, near = int((distance <= window).sum()), int((distance <= reach).sum())
    pairs = [
        np.diff(cis_ranges(study.genes, study.snp_positions, w)[genes]).sum()
        for w in (window, reach)
    ]
    mostly_near = near >= max(len(strong) / 4, 1)
    if not (mostly_near and bdtr(inside, near, pairs[0] / pairs[1]) < _CHANCE):
        return []
    return [
        f"{near - inside:,} genes have their best SNP just outside cis_window on their own "
        f"chromosome, and {inside:,} within it. The genes' positions may be on another genome "
        "build than the SNPs'. Check both, and lift one over."
    ]


def _no_cis_signal(study: Study) -> list[str]:
    p = study.frame("eqtls").near_p.dropna()
    found = int((p < SIGNIFICANT).sum())
    strong = p.min() * len(p) < _CHANCE
    if len(p) < _FEWEST_GENES or strong or bdtrc(found - 1, len(p), SIGNIFICANT) < _CHANCE:
        return []
    return [
        f"There is no cis signal: {found:,} of {len(p):,} genes are associated with a SNP within "
        f"{WINDOW / 1e6:g} Mb, as by chance. Nearly every study has some, so check the sample "
        "labels: expression and genotypes may not be matched."
    ]
