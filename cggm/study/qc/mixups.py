"""Sample mix-ups: expression that another individual's genotypes explain better than its own."""

import logging

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from cggm._util.arrays import Array, thinned
from cggm.stats.transforms import winsorize
from cggm.study.qc.base import CheckResult, QcData, abridged_list
from cggm.thresholds import SIGNIFICANT

log = logging.getLogger(__name__)

_MAX_GENES = 1000  # the most genes with strong eQTLs that samples are matched by
_MAX_CANDIDATE_GENES = 3 * _MAX_GENES
# Few genes are used per locus, or a hotspot's targets would outweigh all the other loci.
_MAX_GENES_PER_LOCUS = 3
_LINKED_R2 = 0.5  # SNPs in stronger LD than this are one locus
_WINSOR_SD = 3  # so that one extreme value cannot decide a match
_MIN_RESIDUAL_SD = 0.2  # limits the weight of a gene that its SNP predicts almost exactly
_MAX_DISPERSION_SAMPLES = 500  # the overdispersion is estimated from at most this many
# The chance of any flag in a study without mix-ups, if the likelihoods were exact.
_FAMILYWISE_ALPHA = 0.01


def check_mixups(data: QcData, eqtls: pd.DataFrame) -> CheckResult:
    """Flag the samples whose expression fits another individual, judged by the strongest eQTLs.

    The check is skipped if the eQTLs are too few to tell individuals apart.
    """
    names, n = np.array(data.names, object), len(data.names)
    observed, predicted = _predict_expression(data, eqtls)
    # The expected loss of log likelihood when a sample is paired with the wrong genotypes.
    separation = float((predicted**2).sum() / n)
    if separation < np.log(n / _FAMILYWISE_ALPHA):
        return CheckResult(skipped={"mixup": f"too few strong eQTLs ({len(observed):,} genes)"})
    scores = _log_likelihood_ratios(observed, predicted)
    own = scores.diagonal().copy()
    match, mixed_up = _best_matches(scores)
    np.fill_diagonal(scores, -np.inf)
    columns = {"best_match": names[match], "own_score": own, "best_other_score": scores.max(1)}
    if mixed_up.any():
        flagged = np.flatnonzero(mixed_up)
        fitted = partners(names[match], columns["best_other_score"], mixed_up[match])
        fits = [f"{names[k]} fits {fitted[k]}" for k in flagged]
        log.warning(
            f"Mix-ups, where expression does not fit the sample's own genotypes: "
            f"{abridged_list(fits)}. Correct the labels, or leave the samples out with "
            f"{data.exclusion_advice(flagged)}"
        )
    return CheckResult(flags={"mixup": mixed_up}, columns=columns)


def partners(best_match: Array, score: Array, is_mixed_up_too: Array) -> Array:
    """Whom each mixed-up sample fits. Its own individual may not have been genotyped at all."""
    is_convincing = is_mixed_up_too | (score > np.log(len(score)))  # for the best of so many
    return np.where(is_convincing, best_match, "nobody well")


def _predict_expression(data: QcData, eqtls: pd.DataFrame) -> tuple[Array, Array]:
    """Return the observed expression of genes with strong eQTLs, and that predicted by the SNPs.

    Both are genes × samples, in units of each gene's residual standard deviation.
    """
    near = eqtls.near_p <= eqtls.any_p
    p_values, snp = eqtls.near_p.where(near, eqtls.any_p), eqtls.near_snp.where(near, eqtls.any_snp)
    strongest_first = p_values[p_values < SIGNIFICANT].sort_values(kind="stable")
    genes = strongest_first.index.to_numpy()[:_MAX_CANDIDATE_GENES]
    x = data.store.unit_vectors(snp.to_numpy()[genes], np.float32)
    linked, kept = (x @ x.T) ** 2 > _LINKED_R2, np.zeros(len(genes), bool)
    for k in range(len(genes)):
        kept[k] = (linked[k] & kept).sum() < _MAX_GENES_PER_LOCUS
    chosen = np.flatnonzero(kept)[:_MAX_GENES]
    y, x = winsorize(data.profiles[genes[chosen]], _WINSOR_SD), x[chosen]
    predicted = x * np.einsum("ij,ij->i", x, y)[:, None]
    residual_sd = (y - predicted).std(1, keepdims=True).clip(min=_MIN_RESIDUAL_SD)
    return y / residual_sd, predicted / residual_sd


def _log_likelihood_ratios(observed: Array, predicted: Array) -> Array:
    """Score each sample's expression (rows) against each individual's genotypes (columns).

    A score is the log likelihood ratio against a model without genotypes. Each sample has its own
    residual variance, so the score is −(genes / 2) · log(RSS / RSS₀) / dispersion.
    """
    squares = (observed**2).sum(0).clip(min=1e-6)[:, None]
    # The matrix is large, so it becomes the RSS, and then its log ratio, in place.
    scores: Array = observed.T @ predicted
    scores *= -2
    scores += squares + (predicted**2).sum(0)
    np.log(np.maximum(scores / squares, 1e-6), out=scores)
    # Co-expressed genes have correlated residuals, which overdisperses the scores.
    residual = observed - predicted
    expected = (residual**2).mean() * (predicted**2).sum(0).mean()
    dispersion = max(
        float(((thinned(residual.T, _MAX_DISPERSION_SAMPLES) @ predicted) ** 2).mean() / expected),
        1,
    )
    scores *= -len(observed) / 2 / dispersion
    return scores


def _best_matches(scores: Array) -> tuple[Array, Array]:
    """Return each sample's best-matching individual, and a mask of the significant mix-ups.

    Samples that were swapped, in a pair or a longer cycle, support each other's mix-ups. So each
    cycle of the best one-to-one assignment is also tested as a whole.
    """
    n, own = len(scores), scores.diagonal()
    match = scores.argmax(1)
    mixed_up = scores.max(1) - own > np.log(n * n / _FAMILYWISE_ALPHA)
    mismatched = np.flatnonzero(match != np.arange(n))
    involved = np.union1d(mismatched, match[mismatched])
    penalty = np.log(n) * (1 - np.eye(len(involved)))  # for choosing one of n
    gains = scores[np.ix_(involved, involved)] - own[involved, None] - penalty
    partner = linear_sum_assignment(gains, maximize=True)[1]
    for cycle in _cycles(partner):
        if gains[cycle, partner[cycle]].sum() > -np.log(_FAMILYWISE_ALPHA):
            samples, individuals = involved[cycle], involved[partner[cycle]]
            better = scores[samples, individuals] > own[samples]  # the rest only close the cycle
            match[samples[better]], mixed_up[samples[better]] = individuals[better], True
    return match, mixed_up


def _cycles(partner: Array) -> list[list[int]]:
    """Return the cycles of the permutation `partner`, leaving out its fixed points."""
    cycles, unseen = [], set(np.flatnonzero(partner != np.arange(len(partner))).tolist())
    while unseen:
        cycle = [min(unseen)]
        while partner[cycle[-1]] != cycle[0]:
            cycle.append(int(partner[cycle[-1]]))
        cycles.append(cycle)
        unseen -= set(cycle)
    return cycles
