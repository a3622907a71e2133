"""Checks of the cis-eQTL signal, which reveal mismatched genome builds or sample labels."""

from scipy.special import bdtr, bdtrc

from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.study.qc.eqtls import NEAR_WINDOW
from cggm.thresholds import SIGNIFICANT

_MIN_GENES = 20
_WIDE_WINDOW_FACTOR = 10  # a SNP within this many cis windows of a gene is "just outside"
_MIN_NEAR_SHARE = 0.25  # of the genes with an eQTL, whose best SNP must be in that wide window
_ALPHA = 0.01  # the significance level of both tests


def cis_signal_warnings(study: Study, window: int) -> list[str]:
    """Return a warning if cis-eQTLs are displaced or absent, and otherwise an empty list.

    It uses each gene's best single SNP, so the fit and its penalties play no part.
    """
    return _build_mismatch_warnings(study, window) or no_signal_warnings(study)


def _build_mismatch_warnings(study: Study, window: int) -> list[str]:
    """Return a warning if the genes' best SNPs are denser just outside the cis window than in it.

    LD puts signals outside the window too, but never more densely than inside. The test is
    binomial, against the share of nearby SNP-gene pairs that are inside.
    """
    strong = study.frame("eqtls").query("any_p < @SIGNIFICANT")
    genes, wide_window = strong.index.to_numpy(), _WIDE_WINDOW_FACTOR * window
    distance = classify_pairs(study, strong.any_snp.to_numpy(), genes, window)[1].dropna()
    inside, near = int((distance <= window).sum()), int((distance <= wide_window).sum())
    pairs_inside, pairs_near = [
        study.places.cis_snps(w).sizes()[genes].sum() for w in (window, wide_window)
    ]
    mostly_near = near >= max(len(strong) * _MIN_NEAR_SHARE, 1)
    if not (mostly_near and bdtr(inside, near, pairs_inside / pairs_near) < _ALPHA):
        return []
    return [
        f"{near - inside:,} genes have their best SNP just outside cis_window on their own "
        f"chromosome, and {inside:,} within it. The genes' positions may be on another genome "
        "build than the SNPs'. Check both, and lift one over."
    ]


def no_signal_warnings(study: Study) -> list[str]:
    """Return a warning if no more genes have an eQTL nearby than would by chance."""
    p_values = study.frame("eqtls").near_p.dropna()
    significant = int((p_values < SIGNIFICANT).sum())
    has_strong_eqtl = p_values.min() * len(p_values) < _ALPHA
    if len(p_values) < _MIN_GENES or has_strong_eqtl:
        return []
    if bdtrc(significant - 1, len(p_values), SIGNIFICANT) < _ALPHA:
        return []
    return [
        f"There is no cis signal: {significant:,} of {len(p_values):,} genes are associated with "
        f"a SNP within {NEAR_WINDOW / 1e6:g} Mb, as by chance. Nearly every study has some, so "
        "check the sample labels: expression and genotypes may not be matched."
    ]
