"""Mix-ups: expression that another individual's genotypes explain better than its own."""

import logging

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from cggm._util.arrays import Array
from cggm.stats.transforms import winsorize
from cggm.study.qc.base import CheckResult, QcData, some
from cggm.thresholds import SIGNIFICANT

log = logging.getLogger(__name__)

_MOST_GENES = 1000
_GENES_PER_LOCUS, _LINKED = 3, 0.5  # r²; else a hotspot's targets would outvote the other loci
_WINSOR_SD = 3  # standard deviations; one wild value must not decide
_CHANCE = 0.01  # that a sound study has a flag, were the likelihoods exact


def check_mixups(data: QcData, eqtls: pd.DataFrame) -> CheckResult:
    names, n = np.array(data.names, object), len(data.names)
    observed, predicted = _predictions(data, eqtls)
    # What a wrong individual's genotypes lose, on average, in log likelihood.
    separation = float((predicted**2).sum() / n)
    if separation < np.log(n / _CHANCE):
        return CheckResult(skipped={"mixup": f"too few strong eQTLs ({len(observed):,} genes)"})
    scores = _scores(observed, predicted)
    own = scores.diagonal().copy()
    match, mixed_up = _matches(scores)
    np.fill_diagonal(scores, -np.inf)
    figures = {"best_match": names[match], "own_score": own, "best_other_score": scores.max(1)}
    if mixed_up.any():
        flagged = np.flatnonzero(mixed_up)
        fits = [f"{names[k]} fits {names[match[k]]}" for k in flagged]
        log.warning(
            f"Mix-ups, where expression fits another individual's genotypes: {some(fits)}. Correct "
            f"the labels, or leave the samples out with {data.line_to_paste(flagged)}"
        )
    return CheckResult({"mixup": mixed_up}, figures)


def _predictions(data: QcData, eqtls: pd.DataFrame) -> tuple[Array, Array]:
    """Strongly regulated genes × samples, as observed and as predicted, in units of their noise."""
    near = eqtls.near_p <= eqtls.any_p
    p, snp = eqtls.near_p.where(near, eqtls.any_p), eqtls.near_snp.where(near, eqtls.any_snp)
    genes = p[p < SIGNIFICANT].sort_values(kind="stable").index.to_numpy()[: 3 * _MOST_GENES]
    x = data.store.unit_vectors(snp.to_numpy()[genes], np.float32)
    linked, kept = (x @ x.T) ** 2 > _LINKED, np.zeros(len(genes), bool)
    for k in range(len(genes)):
        kept[k] = (linked[k] & kept).sum() < _GENES_PER_LOCUS
    chosen = np.flatnonzero(kept)[:_MOST_GENES]
    y, x = winsorize(data.profiles[genes[chosen]], _WINSOR_SD), x[chosen]
    predicted = x * np.einsum("ij,ij->i", x, y)[:, None]
    noise = (y - predicted).std(1, keepdims=True).clip(min=0.2)
    return y / noise, predicted / noise


def _scores(observed: Array, predicted: Array) -> Array:
    """Log likelihood of each sample's expression (rows) given each individual's genotypes.

    It is taken against no genotypes at all, and lets each sample have its own noise.
    """
    squares = (observed**2).sum(0).clip(min=1e-6)[:, None]
    scores: Array = observed.T @ predicted
    scores *= -2
    scores += squares + (predicted**2).sum(0)
    np.log(np.maximum(scores / squares, 1e-6), out=scores)
    # Co-expressed genes do not err independently, which makes chance agreement larger.
    residual, sample = observed - predicted, slice(None, None, -(-len(scores) // 500))
    expected = (residual**2).mean() * (predicted**2).sum(0).mean()
    dispersion = max(float(((residual[:, sample].T @ predicted) ** 2).mean() / expected), 1)
    scores *= -len(observed) / 2 / dispersion
    return scores


def _matches(scores: Array) -> tuple[Array, Array]:
    """Each sample's best individual, and whether that beats its own by more than chance allows.

    Samples that pass their tubes round a circle confirm each other, so they are judged together.
    """
    n, own = len(scores), scores.diagonal()
    match = scores.argmax(1)
    mixed_up = scores.max(1) - own > np.log(n * n / _CHANCE)
    doubtful = np.flatnonzero(match != np.arange(n))
    involved = np.union1d(doubtful, match[doubtful])
    toll = np.log(n) * (1 - np.eye(len(involved)))  # for picking one among n
    gains = scores[np.ix_(involved, involved)] - own[involved, None] - toll
    partner = linear_sum_assignment(gains, maximize=True)[1]
    for circle in _circles(partner):
        if gains[circle, partner[circle]].sum() > -np.log(_CHANCE):
            who, whose = involved[circle], involved[partner[circle]]
            better = scores[who, whose] > own[who]  # others are there only to close the circle
            match[who[better]], mixed_up[who[better]] = whose[better], True
    return match, mixed_up


def _circles(partner: Array) -> list[list[int]]:
    circles, unseen = [], set(np.flatnonzero(partner != np.arange(len(partner))).tolist())
    while unseen:
        circle = [min(unseen)]
        while partner[circle[-1]] != circle[0]:
            circle.append(int(partner[circle[-1]]))
        circles.append(circle)
        unseen -= set(circle)
    return circles
